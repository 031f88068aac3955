import { execFileSync } from 'node:child_process';
import type * as Compiler from '../../compiler/index.js';
import type * as Runtime from '../../runtime/index.js';

type Work = () => unknown;

const LOADED = process.memoryUsage.rss();

/** Milliseconds of the quickest of several runs of each piece of work. They take turns, so noise hits all alike. */
export async function race<Name extends string>(works: Record<Name, Work>, rounds = 5, before = globalThis.gc as Work) {
  const best = {} as Record<Name, number>;
  for (let round = 0; round < rounds; round++) {
    for (const name of Object.keys(works) as Name[]) {
      before?.();
      const start = performance.now();
      await works[name]();
      best[name] = Math.min(best[name] ?? Infinity, performance.now() - start);
    }
  }
  return best;
}

/** The same at full speed, as in a process that stays busy. It forces no collection, which would throw optimised code away. */
export const warmRace = <Name extends string>(works: Record<Name, Work>, rounds: number) =>
  race(works, rounds, () => {});

export const quickest = async (work: Work, runs: number) => (await warmRace({ work }, runs)).work;

export const quantile = (values: ArrayLike<number>, share: number) =>
  Float64Array.from(values).sort()[Math.floor((values.length - 1) * share)]!;

/** Runs this benchmark again with these arguments, and gives the JSON that it prints. */
export function inOwnProcess<Result>(...args: string[]): Result {
  const command = [...process.execArgv, process.argv[1]!, ...args];
  return JSON.parse(execFileSync(process.execPath, command, { encoding: 'utf8' }));
}

interface EntryPoints {
  compiler: typeof Compiler;
  runtime: typeof Runtime;
}

/** An entry point of the built package. The name is computed, or the sources would be bundled in its place. */
export const built = <Name extends keyof EntryPoints>(name: Name): Promise<EntryPoints[Name]> =>
  import(`scribble-ts/${name}`);

/** Bytes of live heap. */
export function heapUsed() {
  if (!globalThis.gc) throw new Error('Run the benchmark with `npm run bench`, or give Node --expose-gc.');
  globalThis.gc();
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}

export function printTable(title: string, rows: Record<string, string | number>[]) {
  const columns = [...new Set(rows.flatMap((row) => Object.keys(row)))];
  const show = (cell: string | number = '') =>
    typeof cell === 'number' ? cell.toLocaleString('en', { maximumFractionDigits: cell < 100 ? 2 : 0 }) : cell;
  const lines = [columns, ...rows.map((row) => columns.map((column) => show(row[column])))];
  const widths = columns.map((_, index) => Math.max(...lines.map((line) => line[index]!.length)));
  console.log(`\n${title}`);
  for (const line of lines) console.log(`  ${line.map((cell, i) => cell.padEnd(widths[i]!)).join('  ')}`.trimEnd());
  // To compare with a run at another scale.
  if (process.env['SCRIBBLE_SCALE']) {
    const megabytes = (1024 * process.resourceUsage().maxRSS - LOADED) / 1e6;
    console.log(`  So far this process has taken up to ${megabytes.toFixed(0)} MB more than at its start.`);
  }
}
