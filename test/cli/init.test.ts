import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { cli, cliIn } from '../support/cli.js';

const manifestIn = (folder: string) => JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'));

test('writes a project whose protocol is formatted and whose stubs are fresh', async () => {
  const { status, folder } = await cli(['init', 'My App']);
  const project = `${folder}/My App`;
  expect([status, manifestIn(project).name]).toEqual([0, 'my-app']);
  expect((await cliIn(project, 'compile protocols --out src/generated --check')).status).toBe(0);
  expect((await cliIn(project, 'fmt protocols --check')).status).toBe(0);
});

test('keeps what `npm install` and `git init` have left', async () => {
  const old = { name: 'mine', scripts: { start: 'echo' }, devDependencies: { 'scribble-ts': 'file:s.tgz' } };
  const { folder } = await cli('init', { 'package.json': JSON.stringify(old), '.gitignore': 'mine' });
  expect(manifestIn(folder)).toMatchObject({ ...old, type: 'module' });
  expect(manifestIn(folder).dependencies).toEqual({});
  expect(readFileSync(`${folder}/.gitignore`, 'utf8')).toBe('mine');
});

test.each(['src/main.ts', 'clock.js', 'package.json'])(
  'changes nothing in a folder with a strange %s',
  async (file) => {
    const { status, folder } = await cli('init', { [file]: 'mine' });
    expect([status, readdirSync(folder).length, readFileSync(`${folder}/${file}`, 'utf8')]).toEqual([2, 1, 'mine']);
  },
);
