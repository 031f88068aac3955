type Work = () => unknown;

/** Milliseconds of the quickest of several runs of each piece of work. They take turns, so noise hits all alike. */
export async function race<Name extends string>(works: Record<Name, Work>, rounds = 5) {
  const best = {} as Record<Name, number>;
  for (let round = 0; round < rounds; round++) {
    for (const name of Object.keys(works) as Name[]) {
      globalThis.gc?.();
      const start = performance.now();
      await works[name]();
      best[name] = Math.min(best[name] ?? Infinity, performance.now() - start);
    }
  }
  return best;
}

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
}
