import { faultFinder } from '../../../monitor/json-schema/index.js';
import type { Keywords } from '../../../monitor/json-schema/schema.js';

export const text: Keywords = { type: 'string' };
export const count: Keywords = { type: 'integer', minimum: 0, maximum: Number.MAX_SAFE_INTEGER };
export const flag: Keywords = { type: 'boolean' };
export const anything: Keywords = {};

export const listOf = (items: Keywords): Keywords => ({ type: 'array', items });

/** Further fields are let through, so that a later version can add some. */
export function shape(required: Record<string, Keywords>, optional: Record<string, Keywords> = {}): Keywords {
  return { type: 'object', required: Object.keys(required), properties: { ...required, ...optional } };
}

/** One of several shapes, told apart by the field `tag`. */
export function variants(tag: string, shapes: Record<string, Keywords>): Keywords {
  const oneOf = Object.entries(shapes).map(([name, variant]) => ({
    ...variant,
    properties: { [tag]: { const: name }, ...variant.properties },
  }));
  return { type: 'object', required: [tag], oneOf };
}

/** Gives a function that lets a value of this shape through, and throws for any other. */
export function reader<Value>(name: string, schema: Keywords): (value: unknown) => Value {
  // Options such as `maxBackoff` may be infinite.
  const faultIn = faultFinder(schema, name, { nonFinite: true });
  return (value) => {
    const fault = faultIn(value);
    if (fault) throw new TypeError(fault);
    return value as Value;
  };
}

/** Parses what came from the broker, if it is not too large and is of our version. */
export function parseVersioned(body: Buffer, version: number, limit: number): unknown {
  if (body.length > limit) throw new RangeError(`it has ${body.length} bytes, which is over the limit of ${limit}`);
  let json;
  try {
    json = JSON.parse(body.toString()) as { v?: unknown } | null;
  } catch {
    throw new SyntaxError('it is not JSON');
  }
  if (json?.v === version) return json;
  const given = typeof json?.v === 'number' ? `is in wire format ${json.v}` : 'does not name its wire format in `v`';
  throw new TypeError(`it ${given}, and this version speaks format ${version}`);
}
