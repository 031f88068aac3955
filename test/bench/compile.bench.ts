// Compiles a master with its workers, and a ring, at 100 and at 1,000 roles. Each is written out in full and written
// with families. The time is that of the whole `compile`, from text to compiled protocol, as the best of several runs.
// Linear growth gives a ratio of 10, and the target is at most 20.
import { compile } from '../../compiler/index.js';
import { printTable, race } from './measure.js';

const each = (count: number, line: (i: number) => string, separator = '\n') =>
  Array.from({ length: count }, (_, index) => line(index + 1)).join(separator);

const rounds = (body: string, again: string, stop: string, at: string) =>
  `rec Round { ${body} choice at ${at} { ${again} continue Round; } or { ${stop} } }`;

const protocols: Record<string, (n: number) => string> = {
  'master and workers, written out': (n) => {
    const tell = (label: string) => each(n, (i) => `${label} from M to W${i};`);
    const body = tell('job(int)') + each(n, (i) => `result(int) from W${i} to M;`);
    return `global protocol P(role M, ${each(n, (i) => `role W${i}`, ', ')}) { ${rounds(body, tell('more()'), tell('stop()'), 'M')} }`;
  },
  'master and workers, families and par': (n) => {
    const body = `par[i:1..${n}] { job(int) from M to W[i]; result(int) from W[i] to M; }`;
    const tell = (label: string) => `${label}() from M to W[1..${n}];`;
    return `global protocol P(role M, role W[1..${n}]) { ${rounds(body, tell('more'), tell('stop'), 'M')} }`;
  },
  'ring, written out': (n) => {
    const pass = (label: string) => each(n, (i) => `${label} from R${i} to R${(i % n) + 1};`);
    return `global protocol P(${each(n, (i) => `role R${i}`, ', ')}) { ${rounds('', pass('token(int)'), pass('stop()'), 'R1')} }`;
  },
  'ring, families': (n) => {
    const pass = (label: string) => `${label} from R[i:1..${n - 1}] to R[i+1]; ${label} from R[${n}] to R[1];`;
    return `global protocol P(role R[1..${n}]) { ${rounds('', pass('token(int)'), pass('stop()'), 'R[1]')} }`;
  },
};

const compiling = (source: string) => () => {
  const { diagnostics } = compile(source);
  if (diagnostics.length > 0) throw new Error(diagnostics[0]!.message);
};

const rows = [];
for (const [protocol, sourceFor] of Object.entries(protocols)) {
  const { small, large } = await race({ small: compiling(sourceFor(100)), large: compiling(sourceFor(1000)) }, 9);
  rows.push({ protocol, '100 roles, ms': small, '1,000 roles, ms': large, ratio: large / small });
}
printTable('Compiling', rows);
