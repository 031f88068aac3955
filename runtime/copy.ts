/**
 * Copies plain data, so that sender, receiver and history never share what one of them may change. Instances of
 * classes cannot be copied faithfully, and pass as they are.
 */
export function copy<Value>(value: Value, seen?: Map<object, unknown>, depth = 0): Value {
  if (typeof value !== 'object' || value === null) return value;
  if (seen?.has(value)) return seen.get(value) as Value;
  // Tracking costs more than copying, so it starts only at a depth that suggests a cycle.
  if (depth === SUSPICIOUS_DEPTH) seen = new Map();
  const inner = (part: unknown): unknown => (typeof part === 'object' ? copy(part, seen, depth + 1) : part);
  const prototype = Object.getPrototypeOf(value) as unknown;

  if (prototype === Array.prototype) {
    const list = (value as unknown[]).slice();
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
    for (const [key, item] of value as unknown as Map<unknown, unknown>) map.set(key, inner(item));
    return map as Value;
  }
  if (prototype === Set.prototype) return new Set(value as unknown as Set<unknown>) as Value;
  if (prototype === Date.prototype) return new Date(value as unknown as Date) as Value;
  return value instanceof Uint8Array ? (Uint8Array.prototype.slice.call(value) as Value) : value;
}

const SUSPICIOUS_DEPTH = 6;

/** Copies the values of a payload whose list is the caller's own. */
export function copyValues(payload: unknown[]): unknown[] {
  for (let index = 0; index < payload.length; index++) {
    if (typeof payload[index] === 'object') payload[index] = copy(payload[index]);
  }
  return payload;
}
