import { isBytes, localPrototypeOf } from '../../monitor/realms.js';
import { UsageError } from './errors.js';
import { base64Of, byteLengthOf, bytesOf } from './platform.js';
import { addressWithId, Reference, referenceTo } from './reference.js';

const DEEPEST = 256;

/**
 * Gives JSON for plain data. What JSON lacks becomes an object with one key that starts with `$`. Parts that need no
 * such tag are shared with the value, not copied.
 */
export function pack(value: unknown, depth = 0): unknown {
  switch (typeof value) {
    case 'string':
    case 'boolean':
      return value;
    case 'number':
      if (Object.is(value, -0)) return { $number: '-0' };
      return Number.isFinite(value) ? value : { $number: String(value) };
    case 'undefined':
      return { $undefined: true };
    case 'bigint':
      return { $bigint: String(value) };
    case 'object':
      return value === null ? null : packObject(value, depth + 1);
    default:
      throw new UsageError(`a ${typeof value} is not data`);
  }
}

function packObject(value: object, depth: number): unknown {
  if (depth > DEEPEST) throw new UsageError(`it holds itself, or is nested more than ${DEEPEST} deep`);
  if (Array.isArray(value)) return packList(value, depth);
  const prototype = localPrototypeOf(value);
  if (prototype === Object.prototype || prototype === null) {
    const fields = value as Record<string, unknown>;
    const keys = Object.keys(fields);
    let packed = fields;
    for (const key of keys) {
      const part = pack(fields[key], depth);
      if (part === fields[key]) continue;
      // Spreading makes `__proto__` an own key, which assignment then leaves alone.
      if (packed === fields) packed = { ...fields };
      packed[key] = part;
    }
    return isTag(keys) ? { $object: packed } : packed;
  }
  if (isBytes(value)) {
    const text = base64Of(value);
    return globalThis.Buffer?.isBuffer(value) ? { $bytes: text } : { $uint8array: text };
  }
  if (value instanceof Date || prototype === Date.prototype) return { $date: (value as Date).toJSON() };
  if (prototype === Map.prototype) return { $map: packList([...(value as Map<unknown, unknown>)], depth) };
  if (prototype === Set.prototype) return { $set: packList([...(value as Set<unknown>)], depth) };
  if (value instanceof Reference) return value.toJSON();
  throw new UsageError(`an instance of ${value.constructor?.name || 'a class'} is not plain data`);
}

function packList(list: readonly unknown[], depth: number): readonly unknown[] {
  let packed: unknown[] | undefined;
  for (let index = 0; index < list.length; index++) {
    const part = pack(list[index], depth);
    if (part !== list[index]) (packed ??= list.slice())[index] = part;
  }
  return packed ?? list;
}

const isTag = (keys: readonly string[]): boolean => keys.length === 1 && keys[0]!.startsWith('$');

/** The inverse of `pack`, for freshly parsed JSON, which it changes in place. It throws for a bad tag. */
export function unpack(json: unknown, depth = 0): unknown {
  if (typeof json !== 'object' || json === null) return json;
  if (depth > 2 * DEEPEST) throw new RangeError('a value is nested too deeply');
  if (Array.isArray(json)) {
    for (let index = 0; index < json.length; index++) json[index] = unpack(json[index], depth + 1);
    return json;
  }
  const keys = Object.keys(json);
  const fields = json as Record<string, unknown>;
  return isTag(keys) ? untag(keys[0]!, fields[keys[0]!], depth + 1) : unpackFields(fields, keys, depth);
}

function unpackFields(fields: Record<string, unknown>, keys: readonly string[], depth: number): object {
  for (const key of keys) fields[key] = unpack(fields[key], depth + 1);
  return fields;
}

function untag(tag: string, content: unknown, depth: number): unknown {
  if (tag === '$undefined') return undefined;
  if (tag === '$date' && (typeof content === 'string' || content === null)) return new Date(content ?? NaN);
  if (typeof content === 'string') {
    if (tag === '$number') return Number(content);
    if (tag === '$actor' && content.indexOf('/') > 0) return referenceTo(addressWithId(content));
    if (tag === '$bigint') return BigInt(content);
    if (tag === '$bytes') return bytesOf(content);
    if (tag === '$uint8array') return new Uint8Array(bytesOf(content));
  } else if (Array.isArray(content)) {
    if (tag === '$set') return new Set(unpack(content, depth) as unknown[]);
    if (tag === '$map') return new Map(unpack(content, depth) as [unknown, unknown][]);
  } else if (tag === '$object' && typeof content === 'object' && content !== null) {
    return unpackFields(content as Record<string, unknown>, Object.keys(content), depth);
  }
  throw new TypeError(`${JSON.stringify(tag.slice(0, 40))} is not a tag, or holds the wrong kind of value`);
}

export const encode = (value: unknown): string => JSON.stringify(pack(value));

export const decode = <Value>(text: string): Value => unpack(JSON.parse(text)) as Value;

/** Encodes something of the user's that has to leave the process. `describe` names it, for the error. */
export function encodeWithin(value: unknown, limit: number, describe: () => string): string {
  let text;
  try {
    text = encode(value);
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    throw new UsageError(`${describe()} cannot leave this process: ${error.message}.`);
  }
  if (text.length * 3 <= limit || byteLengthOf(text) <= limit) return text;
  throw new UsageError(`${describe()} takes ${byteLengthOf(text)} bytes, and maxFrameSize is ${limit}.`);
}
