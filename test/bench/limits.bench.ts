// Compiles input past the limits, and the largest that must work, each in a process of its own with a 512 MB heap.
// The figures are that process's CPU time in `compile` and its peak resident memory.
import { execFileSync } from 'node:child_process';
import { compile } from '../../compiler/index.js';
import { printTable } from './measure.js';

const inProtocol = (body: string, roles = 'role A, role B') => `protocol P(${roles}) {\n${body}\n}`;
const lines = (count: number, line: (at: number) => string) =>
  Array.from({ length: count }, (_, at) => line(at)).join('\n');

const INPUTS: Record<string, () => string> = {
  '50,000 nested blocks': () => inProtocol(`${'rec X {'.repeat(50_000)} m() from A to B; ${'}'.repeat(50_000)}`),
  '40 protocols that each call the next twice': () =>
    lines(
      41,
      (at) => `protocol P${at}(role A, role B) { ${at < 40 ? `do P${at + 1}(A, B);`.repeat(2) : 'm() from A to B;'} }`,
    ),
  'W[1..1000000000]': () => inProtocol('m() from A to W[1..1000000000];', 'role A, role W[1..1000000000]'),
  '15 MB of semicolons': () => ';'.repeat(15_000_000),
  '100,000 interactions in a row': () =>
    inProtocol(lines(50_000, (at) => `m${at}(int) from A to B; n${at}(int) from B to A;`)),
};

const chosen = process.env.LIMITS_INPUT;
if (chosen) {
  const source = INPUTS[chosen]!();
  const before = process.cpuUsage();
  const { diagnostics } = compile(source);
  const { user, system } = process.cpuUsage(before);
  const row = { input: chosen, 'CPU ms': (user + system) / 1000, MB: process.resourceUsage().maxRSS / 1024 };
  console.log(JSON.stringify({ ...row, result: diagnostics[0]?.message ?? 'compiled' }));
} else {
  const command = [...process.execArgv, '--max-old-space-size=512', process.argv[1]!];
  const run = (input: string) =>
    execFileSync(process.execPath, command, { env: { ...process.env, LIMITS_INPUT: input }, encoding: 'utf8' });
  printTable(
    'Input at and past the limits',
    Object.keys(INPUTS).map((input) => JSON.parse(run(input))),
  );
}
