// Builds dist/: the library, file by file, with tsc, and then the command as a bundle.
import { spawnSync } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { build } from 'esbuild';
import { tsImport } from 'tsx/esm/api';

process.chdir(import.meta.dirname);
const { peerDependencies = {} } = JSON.parse(readFileSync('package.json', 'utf8'));

rmSync('dist', { recursive: true, force: true });
const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
if (spawnSync(process.execPath, [tsc, '-p', 'tsconfig.build.json'], { stdio: 'inherit' }).status !== 0) process.exit(1);
rmSync('dist/compiler/cli', { recursive: true });

const { inlinePage } = await tsImport('./compiler/emit/report/bundle.ts', import.meta.url);
await build({
  entryPoints: ['compiler/cli/main.ts'],
  outdir: 'dist/cli',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20.19',
  external: [...Object.keys(peerDependencies), 'json-schema-to-typescript'],
  // Bundled CommonJS packages call `require` for Node's own modules.
  banner: {
    js: "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);",
  },
  plugins: [inlinePage],
  logLevel: 'warning',
});
