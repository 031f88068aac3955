const presets = [['@babel/preset-env', { targets: { node: 'current' } }], '@babel/preset-typescript'];
const babel = { transform: { '\\.[jt]s$': ['babel-jest', { presets }] }, roots: ['spec'] };

module.exports = {
  projects: [
    { displayName: 'babel', ...babel },
    { displayName: 'jsdom', ...babel, testEnvironment: 'jsdom', testPathIgnorePatterns: ['server'] },
    { displayName: 'ts-jest', preset: 'ts-jest', roots: ['spec'] },
  ],
};
