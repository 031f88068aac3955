import { compareText } from '../../durability/order.js';
import { isWithin, type Range } from '../transactions/claims.js';

export type Item = readonly [key: string, text: string];

/** By key, a new text, or nothing for one that is deleted. */
export type Edits = ReadonlyMap<string, string | undefined>;

/** By table, the fields that have an index. */
export type Indexes = ReadonlyMap<string, readonly string[]>;

/** The committed items of one actor's tables. A write is seen at once, although a store may not have it yet. */
export interface RowStore {
  /** The indexes that have every row. A table that is not in it has never had one. */
  complete: Indexes;
  /** The actor has left memory, and may be in another process. */
  readonly isClosed: boolean;
  get(key: string): string | undefined | Promise<string | undefined>;
  /** The first so many, in the order of their keys. */
  scan(range: Range, limit: number): Promise<Item[]>;
  write(edits: Edits): void;
}

/** A scan as it would be with these edits made. They are read at once. */
export async function scanWith(edits: Edits, scan: RowStore['scan'], range: Range, limit: number): Promise<Item[]> {
  const own = [...edits].filter(([key]) => isWithin(key, range));
  const found = await scan(range, limit + own.filter(([, text]) => text === undefined).length);
  if (own.length === 0) return found;
  const merged = [...new Map([...found, ...own])].filter((item): item is [string, string] => item[1] !== undefined);
  return merged.sort(([a], [b]) => compareText(a, b)).slice(0, limit);
}
