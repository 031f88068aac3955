// Starts a master with 1,000 workers from a stub that has never had that size, against compiling the protocol at that
// size. A start ends when the code of every role has begun. Each figure is the best of several runs. It is measured in
// one warm process, and as whole new processes with the built package.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { transformSync } from 'esbuild';
import { analyse } from '../../compiler/analyse.js';
import { parameterise, stubFiles } from '../../compiler/emit/stubs/index.js';
import { compile } from '../../compiler/index.js';
import { readTemplate } from '../../compiler/sizes/index.js';
import { createSystem, untyped, type CompiledProtocol } from '../../runtime/index.js';
import { parameterisedProtocol, type ParameterisedProtocol } from '../../runtime/typed/index.js';
import type { Sized } from '../support/sizes.js';
import { printTable, race } from './measure.js';

type Stub = ParameterisedProtocol<Sized>;

const params = { N: 1000 };
const HEAD = 'const N = 3; global protocol P(role M, role W[1..N])';
const sources = {
  'one job each': `${HEAD} { job(int) from M to W[1..N]; result(int) from W[1..N] to M; }`,
  'rounds of jobs in a par': `${HEAD} { rec Round {
    par[i:1..N] { job(int) from M to W[i]; result(int) from W[i] to M; }
    choice at M { more() from M to W[1..N]; continue Round; } or { stop() from M to W[1..N]; } } }`,
};

async function start(protocol: Stub | CompiledProtocol, options: { params?: typeof params }) {
  const system = createSystem();
  await new Promise<void>((begun) => {
    let waiting = params.N + 1;
    const role = untyped(() => (--waiting === 0 && begun(), new Promise(() => {})));
    system.start(protocol as Stub, { M: role, W: role }, options).done.catch(() => {});
  });
  systems.push(system);
}

const FOLDER = 'test/.scratch/sizes';
const node = (...args: string[]) => void execFileSync(process.execPath, args, { stdio: 'pipe' });
const command = (...args: string[]) => node('dist/cli/main.js', 'compile', `${FOLDER}/P.scr`, ...args);

function inNewProcesses(source: string) {
  mkdirSync(FOLDER, { recursive: true });
  writeFileSync(`${FOLDER}/P.scr`, source);
  command('--runtime-param', 'N', '--out', FOLDER);
  writeFileSync(`${FOLDER}/P.js`, transformSync(readFileSync(`${FOLDER}/P.ts`), { loader: 'ts' }).code);
  writeFileSync(
    `${FOLDER}/main.js`,
    `import { createSystem, untyped } from 'scribble-ts/runtime';
    import { P } from './P.js';
    let waiting = ${params.N + 1};
    const role = untyped(() => (--waiting === 0 && process.exit(), new Promise(() => {})));
    createSystem().start(P, { M: role, W: role }, { params: { N: ${params.N} } });`,
  );
  return race({
    start: () => node(`${FOLDER}/main.js`),
    compile: () => command('--param', `N=${params.N}`, '--out', `${FOLDER}/fixed`),
  });
}

const cold = [];
const systems: { close(): Promise<void> }[] = [];
const rows = [];
for (const [protocol, source] of Object.entries(sources)) {
  const { protocols, resolution } = analyse(source);
  const json = JSON.stringify(parameterise(protocols[0]!, resolution, { ranges: { N: { min: 1 } } })!.template);
  const load = (): Stub => parameterisedProtocol(protocols[0]!.compiled, readTemplate(JSON.parse(json)));
  const warm = load();
  const times = await race(
    {
      first: () => start(load(), { params }),
      again: () => start(warm, { params }),
      verifying: () => load().compiledFor(params),
      library: () => compile(source, { params }),
      command: () => stubFiles(analyse(source, { params }).protocols[0]!, { folder: '.' }),
      tidying: () => Promise.all(systems.splice(0).map((system) => system.close())),
    },
    5,
  );
  rows.push({
    protocol,
    'first start, ms': times.first,
    'of it verifying': times.verifying,
    'later start': times.again,
    'compile to a stub': times.command,
    ratio: times.first / times.command,
    'compile()': times.library,
    'ratio to compile()': times.first / times.library,
  });
  const whole = await inNewProcesses(source);
  cold.push({
    protocol,
    'program, ms': whole.start,
    'scribble-ts compile': whole.compile,
    ratio: whole.start / whole.compile,
  });
}
printTable('Starting 1,000 workers, in a warm process', rows);
printTable('Starting 1,000 workers, in a new process', cold);
