import { messageOf } from '../core/errors.js';
import { StoreRefusal } from '../durability/refusal.js';
import type { Change, Commit, Edits, Outcome, Verdict } from '../durability/store.js';

/** What `commit_trip` gives: a verdict for each commit, and a log for each change. */
export interface TripResult {
  readonly verdicts: Verdict[];
  readonly logs: string[][];
}

type Add = (list: string, item: object) => void;

const MOST_BYTES_IN_JSONB = 2 ** 28 - 1;

/**
 * The argument of `commit_trip`. It has one flat list for each thing that a change can do, so that one statement does
 * it for the whole trip. Each item names its unit, and its commit by a number from 1. An empty list is left out.
 */
export function encodeTrip(commits: readonly Commit[]): string {
  const lists: Record<string, object[]> = {};
  const add: Add = (list, item) => void (lists[list] ??= []).push(item);
  commits.forEach((changes, index) => changes.forEach((change) => addChange(add, index + 1, change)));
  try {
    const text = JSON.stringify({ commits: commits.length, ...lists });
    // PostgreSQL answers a much larger message by hanging up, which would be taken for an outage.
    if (Buffer.byteLength(text) > MOST_BYTES_IN_JSONB) throw new RangeError('it is larger than 256 MB');
    return text;
  } catch (error) {
    throw new StoreRefusal(`A commit cannot be sent to PostgreSQL: ${messageOf(error)}`);
  }
}

function addChange(add: Add, commit: number, change: Change): void {
  const { unit, create, remove, seen, append = [], barrier, owns = [], owners } = change;
  add('changes', { commit, unit, seen, creates: create && true });
  for (const key of owns) add('owns', { commit, unit, key });
  if (create) add('creates', { commit, unit, kind: create.kind, name: create.name });
  else if (owners) addEdits((_, item) => add('handovers', item), commit, unit, 'owners', owners);
  if (remove) return add('removes', { commit, unit });
  if (append.length > 0) add('appends', { commit, unit, records: append, barrier });
  for (const table of ['rows', 'inbox', 'owners', 'timers'] as const) addEdits(add, commit, unit, table, change[table]);
}

function addEdits(add: Add, commit: number, unit: string, table: string, edits?: Edits<string | number>): void {
  if (!edits) return;
  for (const key of edits.drop ?? []) add(`${table}.drop`, { commit, unit, key });
  // One statement cannot put a key twice.
  for (const [key, value] of new Map(edits.put)) add(`${table}.put`, { commit, unit, key, value });
}

export function outcomesOf(commits: readonly Commit[], { verdicts, logs }: TripResult): Outcome[] {
  let next = 0;
  return commits.map((commit, index) => ({ verdict: verdicts[index]!, logs: commit.map(() => logs[next++]!) }));
}
