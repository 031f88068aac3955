// The data of actors is what a store can hold, also where there is none, so that code which works in memory works there.
import { isBytes, isThenable, localPrototypeOf } from '../../monitor/realms.js';
import { ActorError } from '../core/errors.js';
import { isSameActor, Reference, referenceTo, type Holder } from '../core/reference.js';

/** A little less than the codec's limit, as a value is stored inside a record. */
const DEEPEST = 200;
const LONGEST_PATH_SHOWN = 8;

type Fields = Record<string, unknown>;
type Referrer = Pick<Holder, 'refer'>;

/** Gathers its path on its way out of a copy. */
class NotPlain extends Error {
  readonly path: string[] = [];
}

/** A copy that shares nothing with the value. Its references are those of the holder, or of nobody. */
export function copyData<Value>(value: Value, holder?: Referrer): Value {
  return isPrimitive(value) ? value : (copyPart(value, holder, 0) as Value);
}

/** The same, for a list that nobody changes. Most need no copy. */
export function copyArguments(args: unknown[], holder?: Referrer): unknown[] {
  for (let index = 0; index < args.length; index++) if (!isPrimitive(args[index])) return copyList(args, holder, 1);
  return args;
}

/** The error for what `copyData` threw. `what` names the value, as in `The state of Account/a`, and `root` its path. */
export function badValue(error: unknown, actor: string, what: string, root: string): unknown {
  if (!(error instanceof NotPlain)) return error;
  const place = root + error.path.toReversed().slice(0, LONGEST_PATH_SHOWN).join('');
  const mend = 'Use objects, arrays, strings, numbers, Map, Set, Date, Uint8Array and references to actors.';
  return new ActorError('bad-value', actor, `${what} is not plain data: ${place} ${error.message}. ${mend}`);
}

function isPrimitive(value: unknown): boolean {
  return typeof value === 'object' ? value === null : typeof value !== 'function' && typeof value !== 'symbol';
}

function copyPart(value: unknown, holder: Referrer | undefined, depth: number): unknown {
  if (isPrimitive(value)) return value;
  if (typeof value !== 'object') throw new NotPlain(`is a ${typeof value}`);
  if (depth > DEEPEST) throw new NotPlain(`holds itself, or is nested more than ${DEEPEST} deep`);
  if (Array.isArray(value)) return copyList(value, holder, depth + 1);
  // Looking the prototype up costs as much as copying a small object.
  const prototype = value!.constructor === Object ? Object.prototype : localPrototypeOf(value!);
  if (prototype === Object.prototype || prototype === null) return copyFields(value as Fields, holder, depth + 1);
  if (value instanceof Reference) {
    const address = Reference.addressOf(value);
    return holder ? holder.refer(address) : referenceTo(address);
  }
  if (prototype === Map.prototype)
    return new Map(copyList([...(value as Map<unknown, unknown>)], holder, depth + 1) as [unknown, unknown][]);
  if (prototype === Set.prototype) return new Set(copyList([...(value as Set<unknown>)], holder, depth + 1));
  if (prototype === Date.prototype) return new Date(value as Date);
  if (isBytes(value)) return Uint8Array.prototype.slice.call(value);
  if (isThenable(value)) throw new NotPlain('is a promise, which lacks an `await`');
  throw new NotPlain(`is an instance of ${value!.constructor?.name || 'a class'}`);
}

function copyList(list: readonly unknown[], holder: Referrer | undefined, depth: number): unknown[] {
  const copied = new Array<unknown>(list.length);
  for (let index = 0; index < list.length; index++) {
    try {
      copied[index] = copyPart(list[index], holder, depth);
    } catch (error) {
      throw within(error, `[${index}]`);
    }
  }
  return copied;
}

function copyFields(fields: Fields, holder: Referrer | undefined, depth: number): Fields {
  // Spreading would cost three times as much.
  const copied: Fields = {};
  for (const key in fields) {
    const field = fields[key];
    try {
      setField(copied, key, isPrimitive(field) ? field : copyPart(field, holder, depth));
    } catch (error) {
      throw within(error, `.${key}`);
    }
  }
  return copied;
}

export function setField(fields: Fields, key: string, value: unknown): void {
  if (key !== '__proto__') fields[key] = value;
  else Object.defineProperty(fields, key, { value, writable: true, enumerable: true, configurable: true });
}

function within(error: unknown, step: string): unknown {
  if (error instanceof NotPlain) error.path.push(step);
  return error;
}

/** Whether a value is the same as this plain data. The order of a map or a set counts. */
export function isSameData(data: unknown, value: unknown): boolean {
  if (Object.is(data, value)) return true;
  if (typeof data !== 'object' || typeof value !== 'object' || data === null || value === null) return false;
  if (Array.isArray(data))
    return (
      Array.isArray(value) && data.length === value.length && data.every((item, at) => isSameData(item, value[at]))
    );
  if (ArrayBuffer.isView(data)) return isBytes(value) && isSameBytes(data as Uint8Array, value);
  // The fields come first, as most comparisons end at one that differs. The other kinds have none.
  let count = 0;
  for (const key in data) {
    if (!isSameData((data as Fields)[key], (value as Fields)[key]) || !Object.hasOwn(value, key)) return false;
    count++;
  }
  if (data instanceof Reference) return isSameActor(data, value);
  if (Object.getPrototypeOf(data) !== (localPrototypeOf(value) ?? Object.prototype)) return false;
  if (data instanceof Date) return Object.is(data.getTime(), (value as Date).getTime());
  if (data instanceof Map || data instanceof Set) return isSameData([...data], [...(value as Iterable<unknown>)]);
  return count === Object.keys(value).length;
}

const isSameBytes = (a: Uint8Array, b: Uint8Array): boolean =>
  a.length === b.length && a.every((byte, at) => byte === b[at]);
