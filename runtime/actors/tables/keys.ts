// The rows of an actor's tables, the entries of their indexes and their followers share one ordered space of keys.
import { isDate } from '../../../monitor/realms.js';
import { UsageError } from '../../core/errors.js';
import { Reference } from '../../core/reference.js';
import type { Range } from '../transactions/claims.js';

/** Ends each part of a key. It sorts before all that a part can hold, and keeps one key from starting another. */
const END = '\u0001';
const ESCAPE = 2;
const LAST = '\u{10ffff}\u{10ffff}';
/** Two such texts and the actor's own key fit into an entry of PostgreSQL's index. */
const LONGEST_TEXT = 200;

export const isKey = (key: unknown): key is string =>
  typeof key === 'string' && key.length <= LONGEST_TEXT && /^[^\p{Cc}\p{Cs}]+$/u.test(key);

export const rowsPrefix = (table: string): string => `row/${table}/`;
export const rowKey = (table: string, key: string): string => rowsPrefix(table) + key + END;
export const indexPrefix = (table: string, field: string): string => `index/${table}/${field}/`;
export const followersPrefix = (table: string, key: string): string => `follower/${table}/${key}${END}`;
export const followerKey = (table: string, key: string, hash: string): string =>
  followersPrefix(table, key) + hash + END;

/** A row has such an entry for each unnamed actor that it refers to. */
export const REFERENCES = 'refers/';
export const referenceKey = (actor: string, table: string, key: string): string =>
  `${REFERENCES}${actor}${END}${table}/${key}${END}`;

export function referenceIn(key: string): [actor: string, row: string] | undefined {
  return key.startsWith(REFERENCES) ? (key.slice(REFERENCES.length, -1).split(END) as [string, string]) : undefined;
}

/** The user's key of a row, from its own key in the store or from that of its entry in an index. */
export const keyIn = (stored: string, prefix: string): string => stored.slice(prefix.length, -1).split(END).at(-1)!;

export const startingWith = (prefix: string): Range => [prefix, prefix + LAST];

export const INDEXABLE: string = `a string of at most ${LONGEST_TEXT} characters, a number other than NaN, a bigint, a boolean, a valid date or a reference`;

/** A text that sorts as the value does among those of its type. Nothing, for a value that no index can hold. */
export function sortable(value: unknown): string | undefined {
  if (typeof value === 'string')
    return value.length > LONGEST_TEXT || /\p{Cs}/u.test(value) ? undefined : `s${escaped(value)}`;
  if (typeof value === 'boolean') return `b${Number(value)}`;
  if (typeof value === 'bigint') return sortableDigits(value);
  if (value instanceof Reference) return `a${String(value)}`;
  const number = isDate(value) ? value.getTime() : value;
  return typeof number === 'number' && !Number.isNaN(number)
    ? (isDate(value) ? 'd' : 'n') + sortableBits(number)
    : undefined;
}

const escaped = (text: string): string =>
  text.replace(/\p{Cc}/gu, (control) =>
    control.charCodeAt(0) > ESCAPE ? control : String.fromCharCode(ESCAPE, control.charCodeAt(0) + ESCAPE),
  );

/** By sign, length and digits. In a negative one, each digit is turned over. */
function sortableDigits(value: bigint): string | undefined {
  const digits = String(value < 0n ? -value : value);
  if (digits.length > LONGEST_TEXT) return undefined;
  const text = String(digits.length).padStart(3, '0') + digits;
  return value < 0n ? `i0${text.replace(/\d/g, (digit) => String(9 - Number(digit)))}` : `i1${text}`;
}

const bits = new DataView(new ArrayBuffer(8));

/** Floats sort by their bits, once the sign is turned over, and with it all else in a negative one. */
function sortableBits(number: number): string {
  bits.setFloat64(0, number === 0 ? 0 : number);
  const mask = number < 0 ? 2n ** 64n - 1n : 2n ** 63n;
  return (bits.getBigUint64(0) ^ mask).toString(16).padStart(16, '0');
}

export const fieldOf = (row: unknown, field: string): unknown =>
  typeof row === 'object' && row !== null && Object.hasOwn(row, field) ? Reflect.get(row, field) : undefined;

/** Nothing, for a row that the index leaves out. */
export function indexKey(table: string, field: string, key: string, row: unknown): string | undefined {
  const value = sortable(fieldOf(row, field));
  return value === undefined ? undefined : indexPrefix(table, field) + value + END + key + END;
}

export interface Bounds {
  readonly from?: unknown;
  readonly to?: unknown;
  readonly prefix?: unknown;
}

export function keyRange(table: string, { from = '', to, prefix }: Bounds): Range {
  const base = rowsPrefix(table);
  const bound = (key: unknown): string => {
    if (key === '' || isKey(key)) return base + key;
    throw new UsageError(`A range of ${table} with no index goes by keys, and ${String(key).slice(0, 40)} is no key.`);
  };
  return prefix === undefined ? [bound(from), to === undefined ? base + LAST : bound(to)] : startingWith(bound(prefix));
}

/** A range that is open at one end has only values of the type of its other end. */
export function indexRange(table: string, field: string, { from, to, prefix }: Bounds): Range {
  const base = indexPrefix(table, field);
  const [least, most, start] = [from, to, prefix].map((value) =>
    value === undefined ? undefined : lookedUp(table, field, value),
  );
  if (start !== undefined) return startingWith(base + start);
  const type = (least ?? most ?? '').slice(0, 1);
  return [base + (least ?? type), base + (most ?? type + LAST)];
}

export const valueRange = (table: string, field: string, value: unknown): Range =>
  startingWith(indexPrefix(table, field) + lookedUp(table, field, value) + END);

function lookedUp(table: string, field: string, value: unknown): string {
  const text = sortable(value);
  if (text !== undefined) return text;
  throw new UsageError(`The index ${field} of ${table} can be searched only for ${INDEXABLE}.`);
}
