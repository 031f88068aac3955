import { isError } from '../../monitor/realms.js';
import { messageOf } from '../core/errors.js';
import { ClusterError } from '../core/incidents.js';
import { StoreRefusal } from '../durability/refusal.js';

type Cause = 'lock' | 'disk' | 'data' | 'store';

/** SQLite's primary result codes. Any that is not here is a fault of the store. */
const RESULTS: readonly (readonly [code: number, name: string, cause: Cause])[] = [
  [5, 'BUSY', 'lock'],
  [6, 'LOCKED', 'lock'],
  [15, 'PROTOCOL', 'lock'],
  [10, 'IOERR', 'disk'],
  [13, 'FULL', 'disk'],
  [14, 'CANTOPEN', 'disk'],
  [18, 'TOOBIG', 'data'],
  [19, 'CONSTRAINT', 'data'],
  [20, 'MISMATCH', 'data'],
];

/** node:sqlite gives the number of an extended result code, and better-sqlite3 its name. */
function causeOf(error: unknown): Cause {
  // Both throw these for a value that they cannot bind.
  if (isError(error) && ['RangeError', 'TypeError'].includes(error.name)) return 'data';
  const { errcode = 0, code } = Object(error) as { errcode?: number; code?: unknown };
  const primary = /^SQLITE_([A-Z]+)/.exec(String(code))?.[1];
  return RESULTS.find(([number, name]) => number === (errcode & 0xff) || name === primary)?.[2] ?? 'store';
}

export const isLocked = (error: unknown): boolean => causeOf(error) === 'lock';

export function unreachable(file: string, error: unknown): Error {
  if (error instanceof ClusterError) return error;
  const hint = isLocked(error) ? '. Another process holds its lock, and may be paused.' : '';
  return new ClusterError('store-unreachable', `Cannot use the SQLite store ${file}: ${messageOf(error)}${hint}`);
}

/** For a call about units, which is repeated only if the cause may pass by itself. */
export function refusedOrUnreachable(file: string, error: unknown): Error {
  if (error instanceof StoreRefusal) return error;
  const cause = causeOf(error);
  if (cause === 'lock' || cause === 'disk') return unreachable(file, error);
  const what = cause === 'data' ? 'refuses the data' : 'needs repair';
  return new StoreRefusal(`The SQLite store ${file} ${what}: ${messageOf(error)}`, cause);
}
