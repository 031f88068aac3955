// Runs each benchmark in a process of its own, from the root of the project. `npm run bench -- NAME…` picks some,
// and `NAME:PART,PART` some parts of one that has parts.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { buildSync } from 'esbuild';

const wanted = process.argv.slice(2).map((argument) => argument.split(':'));
const names = readdirSync('test/bench')
  .filter((file) => file.endsWith('.bench.ts'))
  .map((file) => file.replace('.bench.ts', ''));

const unknown = wanted.map(([name]) => name).filter((name) => !names.includes(name));
if (unknown.length > 0) {
  console.error(`There is no benchmark ${unknown.join(', ')}. Pick from: ${names.join(', ')}.`);
  process.exit(2);
}

for (const [name, parts] of wanted.length > 0 ? wanted : names.map((name) => [name])) {
  // tsx wraps every closure to keep its name, which the built package does not do, and which would be measured.
  const outfile = `test/.scratch/${name}.bench.js`;
  const entryPoints = [`test/bench/${name}.bench.ts`];
  buildSync({ entryPoints, outfile, bundle: true, packages: 'external', platform: 'node', format: 'esm' });
  const env = { ...process.env, ...(parts && { SCRIBBLE_PARTS: parts }) };
  const { status } = spawnSync(process.execPath, ['--expose-gc', outfile], { stdio: 'inherit', env });
  if (status !== 0) process.exitCode = 1;
}
