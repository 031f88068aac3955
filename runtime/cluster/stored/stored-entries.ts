import type { Entry, Snapshot } from '../../../monitor/entries.js';
import { plainEntry } from '../../../monitor/records.js';
import { describeError, reviveError, type ErrorData } from '../../core/error-data.js';
import { decode } from '../../core/values.js';
import { HISTORY } from './unit.js';

/** A row `history/ROLE/N`. It replaces whatever earlier rows have from the position `from` on. */
export interface HistoryRow {
  /** When it was written, in milliseconds since 1970. Earlier formats do not have it. */
  readonly at?: number;
  /** How many records of the log its writer knew, which places it among them. Earlier formats do not have it. */
  readonly seen?: number;
  readonly from: number;
  readonly entries: Entry[];
  readonly snapshots: Snapshot[];
}

interface StoredHistory extends Pick<HistoryRow, 'entries' | 'snapshots'> {
  /** The rows that it is made of, in order. */
  readonly parts: { readonly number: number; readonly end: number }[];
}

/** The history rows of a role with their numbers, in the order in which they were written. */
export function historyRowsIn(rows: ReadonlyMap<string, string>, role: string): [number: number, row: HistoryRow][] {
  const prefix = `${HISTORY}${role}/`;
  const numbers = [...rows.keys()].filter((key) => key.startsWith(prefix)).map((key) => +key.slice(prefix.length));
  return numbers.sort((a, b) => a - b).map((number) => [number, decode(rows.get(prefix + number)!)]);
}

/** The history of a role from the position `base` on. */
export function historyIn(rows: ReadonlyMap<string, string>, role: string, base: number): StoredHistory {
  const history: StoredHistory = { entries: [], snapshots: [], parts: [] };
  const { entries, snapshots, parts } = history;
  for (const [number, row] of historyRowsIn(rows, role)) {
    entries.length = Math.max(0, row.from - base);
    for (const entry of row.entries.slice(Math.max(0, base - row.from))) entries.push(loadedEntry(entry));
    while ((snapshots.at(-1)?.position ?? -1) > row.from) snapshots.pop();
    for (const snapshot of row.snapshots) if (snapshot.position >= base) snapshots.push(snapshot);
    parts.push({ number, end: row.from + row.entries.length });
  }
  return history;
}

/** An entry as plain data. Of the error that an effect threw, it has what can leave a process. */
export function storedEntry(entry: Entry): Entry {
  return entry.kind === 'outcome' && entry.threw
    ? { ...entry, result: describeError(entry.result) }
    : plainEntry(entry);
}

export function loadedEntry(entry: Entry): Entry {
  return entry.kind === 'outcome' && entry.threw ? { ...entry, result: reviveError(entry.result as ErrorData) } : entry;
}
