// How a violation speaks of values. It ends up in logs, so it never quotes an object or an array, nor a secret.
import type { PayloadType } from './format/protocol.js';
import { appliedTo, type Keywords, type Schema } from './json-schema/schema.js';
import { regExpOf } from './json-schema/strings.js';
import { isBytes } from './realms.js';

/** The keys that lead from a value to a part of it. */
export type Path = readonly (string | number)[];

const tagOf = (value: unknown): string => Object.prototype.toString.call(value).slice('[object '.length, -1);

export const isStructured = (value: unknown): boolean => ['Object', 'Array'].includes(tagOf(value));

/** Such as `a string`, `an object` or `a Date`. */
export function kindOf(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (isBytes(value)) return 'bytes';
  const name = typeof value !== 'object' || isStructured(value) ? tagOf(value).toLowerCase() : tagOf(value);
  return `${/^[aeio]/i.test(name) ? 'an' : 'a'} ${name}`;
}

const LONGEST_VALUE_SHOWN = 60;

/** `types` are those that the whole value, of which this is the part at `path`, may have. */
export function show(part: unknown, types: readonly PayloadType[], path: Path = []): string {
  const isQuotable = ['string', 'number', 'boolean'].includes(typeof part);
  if (!isQuotable || types.some((type) => type.kind === 'json-schema' && isSecret(type.schema as Schema, path)))
    return kindOf(part);
  const text = typeof part === 'string' ? JSON.stringify(part) : String(part);
  return text.length > LONGEST_VALUE_SHOWN ? `${text.slice(0, LONGEST_VALUE_SHOWN)}…` : text;
}

export const partAt = (value: unknown, path: Path): unknown =>
  path.reduce((outer, key) => (outer as Readonly<Record<string, unknown>> | undefined)?.[key], value);

const isMarked = (schema: Keywords & { writeOnly?: unknown; format?: unknown }): boolean =>
  schema.writeOnly === true || schema.format === 'password';

/** Whether any branch marks the part, or one around it, or one inside it: a string may be the JSON of an object. */
function isSecret(root: Schema, path: Path): boolean {
  let schemas = appliedTo([root], root);
  for (const key of path) {
    if (schemas.some(isMarked)) return true;
    schemas = appliedTo(
      schemas.flatMap((schema) => schemasAt(schema, key)),
      root,
    );
  }
  const inside = new Set(schemas);
  for (const schema of inside) for (const inner of appliedTo(schemasAt(schema), root)) inside.add(inner);
  return [...inside].some(isMarked);
}

/** The schemas that may describe the property or item `key`, or any at all. */
function schemasAt(schema: Keywords, key?: string | number): Schema[] {
  const { properties = {}, patternProperties = {}, prefixItems = [] } = schema;
  const named = [...Object.entries(properties), ...prefixItems.entries()].filter(
    ([name]) => key === undefined || String(name) === String(key),
  );
  const matching = Object.entries(patternProperties).filter(
    ([pattern]) => key === undefined || regExpOf(pattern).test(String(key)),
  );
  const rest = [schema.additionalProperties, schema.unevaluatedProperties, schema.items, schema.unevaluatedItems];
  const others = key === undefined || named.length === 0 ? rest : [];
  return [...[...named, ...matching].map(([, inner]) => inner), ...others, schema.contains].filter(
    (inner) => inner !== undefined,
  );
}
