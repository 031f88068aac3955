import type { RowRecord } from '../../actors/tables/committed.js';
import { isKey, keyIn, rowKey, rowsPrefix } from '../../actors/tables/keys.js';
import { UsageError } from '../../core/errors.js';
import { atLeast, checkNames } from '../../core/options.js';
import { decode, pack } from '../../core/values.js';
import type { Store } from '../../durability/store.js';
import { INDEXES, KIND, tablesOf } from '../actors/unit.js';
import { actorId } from './actor-listing.js';
import { reading } from './search.js';

/** A table of a stored actor. It is in the store from its first row. */
export interface ActorTable {
  /** Its name. */
  readonly name: string;
  /** The fields whose index has been built. */
  readonly indexes: readonly string[];
}

/** A row of such a table. */
export interface ListedRow {
  /** Its key. */
  readonly key: string;
  /** As it was last committed. */
  readonly row: unknown;
  /** The row that it follows, if any. */
  readonly leader?: {
    /** `Type/key`. */
    readonly actor: string;
    /** The name of its table. */
    readonly table: string;
    /** Its key. */
    readonly key: string;
  };
}

/** The options of `listRows`. */
export interface ListRowsOptions {
  /** The most rows that it gives. By default it gives all. */
  readonly limit?: number;
  /** The key of the last row of the page before. */
  readonly after?: string;
  /** Gives rows as the wire format has them, so that `JSON.stringify` loses nothing. */
  readonly json?: boolean;
}

export function tablesIn(rows: ReadonlyMap<string, string>): ActorTable[] {
  return decode<[string, string[]][]>(rows.get(INDEXES) ?? '[]').map(([name, indexes]) => ({ name, indexes }));
}

/** The rows of an actor's table, in the order of their keys. Nothing, if the store has no such actor or table. */
export async function listRows(
  store: Store,
  type: string,
  key: string,
  table: string,
  options: ListRowsOptions = {},
): Promise<ListedRow[] | undefined> {
  const id = actorId(type, key);
  checkNames('listRows', options, ['limit', 'after', 'json']);
  const { after, json } = options;
  const limit = options.limit === Infinity ? undefined : options.limit;
  if (limit !== undefined && !Number.isSafeInteger(atLeast(1, 'limit', limit)))
    throw new UsageError(`The option limit must be a whole number, and is ${limit}.`);
  if (after !== undefined && !isKey(after)) throw new UsageError('The option after must be the key of a row.');
  return reading(store, async (connection) => {
    const unit = await connection.find(KIND, id);
    const own = unit && (await connection.read(unit.unit, { rows: { keys: [INDEXES] } }));
    if (!own || !tablesIn(own.rows).some(({ name }) => name === table)) return undefined;
    const prefix = rowsPrefix(table);
    const stored = await connection.read(tablesOf(id), {
      rows: { prefix, limit, after: after && rowKey(table, after) },
    });
    return [...(stored?.rows ?? [])].map(([at, text]) => {
      const { row, leader } = decode<RowRecord>(text);
      const followed = leader && { leader: { actor: leader.actor, table: leader.table, key: leader.key } };
      return { key: keyIn(at, prefix), row: json ? pack(row) : row, ...followed };
    });
  });
}
