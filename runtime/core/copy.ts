import { isBytes, isError, localPrototypeOf, viewClassOf } from '../../monitor/realms.js';
import { UsageError } from './errors.js';
import { Reference, type Holder } from './reference.js';

/**
 * Copies plain data, so that sender, receiver and history never share what one of them may change. Instances of
 * classes cannot be copied faithfully, and pass as they are.
 */
export function copy<Value>(value: Value): Value {
  return typeof value === 'object' ? copyWhole(value, pass) : value;
}

/** The same, with each reference to an actor given to this holder. */
export function copyFor<Value>(holder: Pick<Holder, 'refer'>, value: Value): Value {
  return typeof value === 'object' ? copyWhole(value, giveTo.bind(undefined, holder)) : value;
}

function giveTo(holder: Pick<Holder, 'refer'>, instance: object): object {
  return instance instanceof Reference ? holder.refer(Reference.addressOf(instance)) : instance;
}

/** Copies a role's state. An instance in it would be shared by sessions and never rolled back, so it is refused. */
export function copyState<Value>(state: Value): Value {
  if (typeof state === 'function')
    throw new UsageError('The state must be a value, not a function. Build it in `start`.');
  return typeof state === 'object' ? copyWhole(state, refuse) : state;
}

/** Gives what a copy has in the place of an instance of a class. */
type OnInstance = (instance: object) => object;

const pass: OnInstance = (instance) => instance;

function refuse(instance: object): object {
  if (Object.isFrozen(instance) || isError(instance) || instance instanceof Reference) return instance;
  throw new UsageError(
    `The state holds an instance of ${instance.constructor?.name || 'a class'}, which cannot be copied for a new session or a recovery. ` +
      'Use plain data, freeze the instance, or keep it outside the state. Handlers can also copy it in `snapshot`.',
  );
}

/** Thrown to start a copy again. An object that is a key is found by identity, so it must be copied only once. */
const HAS_OBJECT_KEYS = new Error('The value has objects as keys.');
/** The depth throughout a copy that has tracked every object from the start. */
const ALL_TRACKED = Infinity;

function copyWhole<Value>(value: Value, onInstance: OnInstance): Value {
  try {
    return copyPart(value, onInstance, undefined, 0);
  } catch (error) {
    if (error !== HAS_OBJECT_KEYS) throw error;
    return copyPart(value, onInstance, new Map(), ALL_TRACKED);
  }
}

/** A key of a map, or a member of a set. One that nobody can change keeps its identity, as an instance does. */
function copyKey(key: unknown, onInstance: OnInstance, seen: Map<object, unknown> | undefined, depth: number): unknown {
  if (typeof key !== 'object' || key === null) return key;
  if (depth !== ALL_TRACKED) throw HAS_OBJECT_KEYS;
  return isConstant(key) ? key : copyPart(key, onInstance === refuse ? pass : onInstance, seen, depth);
}

/** Frozen, and made of primitives alone. Freezing does not protect a map, a set or a date. */
const isConstant = (value: object): boolean =>
  Object.isFrozen(value) &&
  (Array.isArray(value) || localPrototypeOf(value) === Object.prototype) &&
  Object.values(value).every((part) => typeof part !== 'object' || part === null);

function copyPart<Value>(
  value: Value,
  onInstance: OnInstance,
  seen: Map<object, unknown> | undefined,
  depth: number,
): Value {
  if (typeof value !== 'object' || value === null) return value;
  if (seen?.has(value)) return seen.get(value) as Value;
  // Tracking costs more than copying, so it starts only at a depth that suggests a cycle.
  if (depth === SUSPICIOUS_DEPTH) seen = new Map();
  const inner = (part: unknown): unknown =>
    typeof part === 'object' ? copyPart(part, onInstance, seen, depth + 1) : part;
  const prototype = localPrototypeOf(value);

  if (prototype === Array.prototype) {
    const list = Array.prototype.slice.call(value) as unknown[];
    seen?.set(value, list);
    for (let index = 0; index < list.length; index++) list[index] = inner(list[index]);
    return list as Value;
  }
  if (prototype === Object.prototype || prototype === null) {
    // Spreading makes `__proto__` an own key, which assignment then leaves alone.
    const object = { ...value } as Record<string, unknown>;
    seen?.set(value, object);
    for (const key of Object.keys(object)) object[key] = inner(object[key]);
    return (prototype ? object : Object.setPrototypeOf(object, null)) as Value;
  }
  if (prototype === Map.prototype) {
    const map = new Map<unknown, unknown>();
    seen?.set(value, map);
    for (const [key, item] of value as unknown as Map<unknown, unknown>)
      map.set(copyKey(key, onInstance, seen, depth), inner(item));
    return map as Value;
  }
  if (prototype === Set.prototype) {
    const set = new Set<unknown>();
    seen?.set(value, set);
    for (const member of value as unknown as Set<unknown>) set.add(copyKey(member, onInstance, seen, depth));
    return set as Value;
  }
  const leaf = prototype === Date.prototype ? new Date(value as unknown as Date) : copyBinary(value, prototype);
  if (leaf) {
    seen?.set(value, leaf);
    return leaf as Value;
  }
  return onInstance(value) as Value;
}

/** The copy of a view has a buffer of its own, with only the bytes that the view shows. */
function copyBinary(value: object, prototype: object): object | undefined {
  if (prototype === ArrayBuffer.prototype) return new Uint8Array(value as ArrayBuffer).slice().buffer;
  const View = viewClassOf(value);
  // A `Buffer` stays one. Its own `slice` would not copy.
  if (!View) return isBytes(value) ? Uint8Array.prototype.slice.call(value) : undefined;
  const { buffer, byteOffset, byteLength } = value as ArrayBufferView;
  return new View(new Uint8Array(buffer, byteOffset, byteLength).slice().buffer);
}

const SUSPICIOUS_DEPTH = 6;

/** Copies a payload and its values. Most have one value, for which a literal is several times faster than `slice`. */
export const copyList = (payload: readonly unknown[]): unknown[] =>
  payload.length === 1 ? [copy(payload[0])] : copyValues(payload.slice());

/** Copies the values of a payload whose list is the caller's own. */
export function copyValues(payload: unknown[]): unknown[] {
  for (let index = 0; index < payload.length; index++) {
    if (typeof payload[index] === 'object') payload[index] = copy(payload[index]);
  }
  return payload;
}
