import type { Validator } from '../checks.js';
import type { PayloadType } from '../format/protocol.js';

/** Stands for the payload of a line that gives none. */
export const NOT_LOGGED: readonly unknown[] = [];

const isObject = (value: unknown): value is Record<string, unknown> => typeof value === 'object' && value !== null;

/** Turns each `{"$bytes": "base64"}` into bytes, in place. */
export function revive(payload: unknown[]): unknown[] {
  for (let index = 0; index < payload.length; index++) {
    const value = payload[index];
    if (isObject(value) && typeof value['$bytes'] === 'string') payload[index] = bytesOf(value['$bytes']) ?? value;
  }
  return payload;
}

function bytesOf(base64: string): Uint8Array | undefined {
  try {
    const text = atob(base64);
    return new Uint8Array(text.length).map((_, index) => text.charCodeAt(index));
  } catch {
    return undefined;
  }
}

/** Whether the two can be the same message's payload. */
export function samePayload(a: readonly unknown[], b: readonly unknown[]): boolean {
  if (a === NOT_LOGGED || b === NOT_LOGGED) return true;
  if (a.length !== b.length) return false;
  for (let index = 0; index < a.length; index++) if (a[index] !== b[index] && !same(a[index], b[index])) return false;
  return true;
}

/** Does not recurse, because a line may nest deeper than the stack allows. */
function same(first: unknown, second: unknown): boolean {
  for (const pairs = [first, second]; pairs.length > 0;) {
    const [a, b] = [pairs.pop(), pairs.pop()];
    if (!isObject(a) || !isObject(b) || Object.getPrototypeOf(a) !== Object.getPrototypeOf(b)) return false;
    if (a instanceof Uint8Array) {
      if (a.length !== b['length'] || a.some((byte, index) => byte !== b[index])) return false;
      continue;
    }
    const keys = Object.keys(a);
    if (keys.length !== Object.keys(b).length) return false;
    for (const key of keys) if (a[key] !== b[key]) pairs.push(a[key], b[key]);
  }
  return true;
}

export type SchemaValidators = (type: Extract<PayloadType, { kind: 'json-schema' }>) => Validator;

/** Checks the values that the monitor cannot: a delegated endpoint as a log writes it, and those with a schema. */
export function checkLogged(type: PayloadType, value: unknown, schemas: SchemaValidators): boolean | string {
  if (type.kind === 'endpoint') {
    const name = `${type.protocol}@${type.role}`;
    return (isObject(value) && value['$endpoint'] === name) || `a log writes it as {"$endpoint":"${name}"}`;
  }
  return type.kind !== 'json-schema' || schemas(type)(value);
}
