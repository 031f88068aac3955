// Runs each benchmark in a process of its own, from the root of the project. `npm run bench -- NAME…` picks some.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { buildSync } from 'esbuild';

const wanted = process.argv.slice(2);
const names = readdirSync('test/bench')
  .filter((file) => file.endsWith('.bench.ts'))
  .map((file) => file.replace('.bench.ts', ''));

const unknown = wanted.filter((name) => !names.includes(name));
if (unknown.length > 0) {
  console.error(`There is no benchmark ${unknown.join(', ')}. Pick from: ${names.join(', ')}.`);
  process.exit(2);
}

for (const name of wanted.length > 0 ? wanted : names) {
  // tsx wraps every closure to keep its name, which the built package does not do, and which would be measured.
  const outfile = `test/.scratch/${name}.bench.js`;
  const entryPoints = [`test/bench/${name}.bench.ts`];
  buildSync({ entryPoints, outfile, bundle: true, packages: 'external', platform: 'node', format: 'esm' });
  const { status } = spawnSync(process.execPath, ['--expose-gc', outfile], { stdio: 'inherit' });
  if (status !== 0) process.exitCode = 1;
}
