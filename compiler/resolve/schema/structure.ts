// What a schema says of a value and its parts, through `$ref`, `allOf`, `anyOf` and `oneOf`.
import {
  appliedTo,
  conjunctsOf,
  listedValues,
  typesOf,
  type Keywords,
  type Schema,
  type TypeName,
} from '../../../monitor/json-schema/schema.js';
import { ensure } from '../../collections.js';

/** An integer counts as a number. */
export type JsonType = Exclude<TypeName, 'integer'>;

const JSON_TYPES: readonly JsonType[] = ['null', 'boolean', 'number', 'string', 'array', 'object'];

export const jsonTypeOf = (value: unknown): JsonType =>
  value === null ? 'null' : Array.isArray(value) ? 'array' : (typeof value as JsonType);

/** The types that the `type` of each of these schemas allows. */
export const statedTypes = (parts: readonly Keywords[]): JsonType[] =>
  JSON_TYPES.filter((type) =>
    parts.every((part) => typesOf(part)?.some((name) => (name === 'integer' ? 'number' : name) === type) ?? true),
  );

const unionsIn = (parts: readonly Keywords[]): (readonly Schema[])[] =>
  parts.flatMap(({ anyOf, oneOf }) => [anyOf, oneOf].filter((branches) => branches !== undefined));

/** The types that a value of the schema may have. */
export function possibleTypes(schema: Schema, root: Schema): JsonType[] {
  const known = new Map<Schema, JsonType[]>([[false, []]]);
  const visit = (schema: Schema): JsonType[] =>
    ensure(known, schema, () => {
      const parts = conjunctsOf(schema, root);
      const limits = [listedValues(parts)?.map(jsonTypeOf), ...unionsIn(parts).map((union) => union.flatMap(visit))];
      return statedTypes(parts).filter((type) => limits.every((types) => types?.includes(type) ?? true));
    });
  return visit(schema);
}

const namesIn = (parts: readonly Keywords[]): string[] => [
  ...new Set(parts.flatMap(({ properties = {}, required = [] }) => [...Object.keys(properties), ...required])),
];

/** The fields that the schema names anywhere, unless it invites others or a branch of it takes any object. */
export function fieldsOf(schema: Schema, root: Schema): string[] | undefined {
  const parts = appliedTo([schema], root);
  const isOpen =
    parts.every(({ properties }) => !properties) ||
    parts.some((part) => part.additionalProperties || part.patternProperties || part.unevaluatedProperties) ||
    unionsIn(parts)
      .flat()
      .some((branch) => possibleTypes(branch, root).includes('object') && !namesIn(appliedTo([branch], root)).length);
  return isOpen ? undefined : namesIn(parts);
}

export const fieldOf = (schema: Schema, name: string, root: Schema): Schema =>
  partOf(schema, root, 'object', ({ properties = {} }) =>
    Object.hasOwn(properties, name) ? properties[name] : undefined,
  );

export const itemOf = (schema: Schema, root: Schema): Schema =>
  partOf(schema, root, 'array', ({ prefixItems, items }) => (prefixItems ? true : items));

/** One schema for a field or an item, from all that `pick` finds about it in the branches for a `container`. */
function partOf(
  schema: Schema,
  root: Schema,
  container: JsonType,
  pick: (part: Keywords) => Schema | undefined,
): Schema {
  const known = new Map<Schema, Schema | undefined>();
  const visit = (schema: Schema): Schema | undefined => {
    if (known.has(schema)) return known.get(schema);
    const parts = conjunctsOf(schema, root);
    const own = parts.flatMap((part) => pick(part) ?? []);
    const unions = unionsIn(parts).flatMap((union) => {
      const branches = union.filter((branch) => possibleTypes(branch, root).includes(container));
      if (branches.every((branch) => visit(branch) === undefined)) return [];
      // A branch that lists its fields, and not this one, is not the branch that is meant.
      const otherwise = (branch: Schema): boolean => own.length > 0 || !fieldsOf(branch, root);
      return { anyOf: branches.map((branch) => visit(branch) ?? otherwise(branch)) };
    });
    known.set(schema, own.length + unions.length > 0 ? { allOf: [...own, ...unions] } : undefined);
    return known.get(schema);
  };
  return visit(schema) ?? true;
}
