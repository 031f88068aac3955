import { isObject, type Keywords, type Schema } from '../../../monitor/json-schema/schema.js';

export { isObject };

/** A schema as it is written, which may be invalid. */
export type SchemaObject = Readonly<Record<string, unknown>>;

/** Keywords that are only for readers. */
export const PROSE: readonly string[] = ['title', 'description', '$comment', 'examples'];

/** Keywords whose value is a schema or a list of schemas. */
// prettier-ignore
const SCHEMAS = new Set([
  'additionalItems', 'additionalProperties', 'allOf', 'anyOf', 'contains', 'contentSchema', 'else', 'if', 'items', 'not',
  'oneOf', 'prefixItems', 'propertyNames', 'then', 'unevaluatedItems', 'unevaluatedProperties',
]);
/** Keywords whose value maps names to schemas. */
const TABLES = new Set(['$defs', 'definitions', 'dependencies', 'dependentSchemas', 'patternProperties', 'properties']);

/** A copy with `change` applied to each schema directly inside. Data, such as an `enum`, is left alone. */
export function mapSubschemas(schema: SchemaObject, change: (inner: SchemaObject) => unknown): Record<string, unknown> {
  const one = (value: unknown): unknown => (isObject(value) ? change(value) : value);
  return Object.fromEntries(
    Object.entries(schema).map(([key, value]) => {
      if (SCHEMAS.has(key)) return [key, Array.isArray(value) ? value.map(one) : one(value)];
      if (!TABLES.has(key) || !isObject(value)) return [key, value];
      return [key, Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, one(inner)]))];
    }),
  );
}

/** A copy with `change` applied to the schema and to all inside it, the innermost first. */
export function rewrite(schema: Schema, change: (part: Keywords) => Keywords): Schema {
  return isObject(schema) ? change(mapSubschemas(schema, (inner) => rewrite(inner, change))) : schema;
}

export function without(schema: object, keys: readonly string[]): SchemaObject {
  return Object.fromEntries(Object.entries(schema).filter(([key]) => !keys.includes(key)));
}

/** Rewrites what drafts 4 to 2019-09 spell differently from 2020-12. */
export function modernise(schema: SchemaObject): SchemaObject {
  let result = schema;
  if (Array.isArray(schema.items)) {
    const rest = schema.additionalItems === undefined ? {} : { items: schema.additionalItems };
    result = { ...without(schema, ['items', 'additionalItems']), prefixItems: schema.items, ...rest };
  }
  for (const [flag, bound] of [
    ['exclusiveMinimum', 'minimum'],
    ['exclusiveMaximum', 'maximum'],
  ] as const) {
    if (schema[flag] === false) result = without(result, [flag]);
    if (schema[flag] === true) result = { ...without(result, [bound]), [flag]: schema[bound] ?? true };
  }
  return result;
}
