// Lays out text from a store, none of which may pass for a line of ours.
import { printable } from '../printable.js';

export const indented = (lines: readonly string[]): string[] => lines.map((line) => `  ${line}`);

/** All lines of the error but the first are marked as its own. */
export function errorLines(heading: string, error: string): string[] {
  const [first, ...rest] = error.split(/\r?\n/);
  return [`${heading}: ${first}`, ...rest.map((line) => `  | ${line}`)].map(printable);
}

/** Lines up printable columns, and leaves the empty ones out. */
export function table(rows: readonly (readonly string[])[]): string[] {
  const cells = rows.map((row) => row.map(printable));
  const widths = (cells[0] ?? []).map((_, at) => cells.reduce((most, row) => Math.max(most, row[at]!.length), 0));
  const padded = (cell: string, at: number): string => (at < widths.length - 1 ? cell.padEnd(widths[at]!) : cell);
  return cells.map((row) =>
    row
      .flatMap((cell, at) => (widths[at] ? padded(cell, at) : []))
      .join('  ')
      .trimEnd(),
  );
}
