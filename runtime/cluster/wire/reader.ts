import { Ajv, type SchemaObject, type ValidateFunction } from 'ajv';

export const text: SchemaObject = { type: 'string' };
export const count: SchemaObject = { type: 'integer', minimum: 0, maximum: Number.MAX_SAFE_INTEGER };
export const flag: SchemaObject = { type: 'boolean' };
export const anything: SchemaObject = {};

export const listOf = (items: SchemaObject): SchemaObject => ({ type: 'array', items });

/** Further fields are let through, so that a later version can add some. */
export function shape(
  required: Record<string, SchemaObject>,
  optional: Record<string, SchemaObject> = {},
): SchemaObject {
  return { type: 'object', required: Object.keys(required), properties: { ...required, ...optional } };
}

/** One of several shapes, told apart by the field `tag`. */
export function variants(tag: string, shapes: Record<string, SchemaObject>): SchemaObject {
  const oneOf = Object.entries(shapes).map(([name, variant]) => ({
    ...variant,
    properties: { ...(variant['properties'] as object), [tag]: { const: name } },
  }));
  return { type: 'object', required: [tag], discriminator: { propertyName: tag }, oneOf };
}

let ajv: Ajv | undefined;

/** Gives a function that lets a value of this shape through, and throws for any other. The schema compiles on first use. */
export function reader<Value>(name: string, schema: SchemaObject): (value: unknown) => Value {
  let validate: ValidateFunction | undefined;
  return (value) => {
    ajv ??= new Ajv({ discriminator: true, validateSchema: false, strictNumbers: false });
    validate ??= ajv.compile(schema);
    if (validate(value)) return value as Value;
    throw new TypeError(ajv.errorsText(validate.errors, { dataVar: name }));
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
