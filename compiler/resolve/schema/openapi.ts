// Says in plain JSON Schema what the keywords of OpenAPI mean.
import {
  DEFINITIONS,
  listedValues,
  propertyOf,
  type Keywords,
  type Schema,
} from '../../../monitor/json-schema/schema.js';
import { reachable } from '../../collections.js';
import { isObject, rewrite, without, type SchemaObject } from './shape.js';

interface Extended extends Keywords {
  /** The bundler has completed its mapping, with the references of the bundle. */
  readonly discriminator?: { readonly propertyName?: unknown; readonly mapping: Readonly<Record<string, string>> };
  readonly readOnly?: unknown;
  readonly writeOnly?: unknown;
}

/** YAML reads `openapi: 3.1` as a number. */
export const isOpenApi = (document: unknown): document is SchemaObject =>
  isObject(document) && ['string', 'number'].includes(typeof document.openapi);

export function componentsOf(document: unknown): SchemaObject {
  const schemas = isObject(document) && isObject(document.components) && document.components.schemas;
  return isObject(schemas) ? schemas : {};
}

/** These say nothing of a value, and should not change a protocol's hash. */
export const withoutExtras = (schema: SchemaObject): SchemaObject =>
  without(
    schema,
    Object.keys(schema).filter((key) => /^(x-.*|example|externalDocs|xml)$/.test(key)),
  );

/** `bundle` comes from this OpenAPI document. */
export function fromOpenApi(bundle: Schema, document: SchemaObject): Schema {
  const passes = [withTags, ...(/^3(\.0|$)/.test(String(document.openapi)) ? [withOneWayOptional] : [])];
  return passes.reduce((root, pass) => rewrite(root, (schema) => pass(schema, root)), withBases(bundle));
}

/**
 * A parent may list its children in `oneOf`, while each extends it with `allOf`. Taken literally that is a circle, so
 * the children get a definition of the parent without the list.
 */
function withBases(root: Schema): Schema {
  if (typeof root === 'boolean' || !root.$defs) return root;
  const all = new Map<string, Schema>([['#', without(root, ['$defs'])]]);
  for (const [name, schema] of Object.entries(root.$defs)) all.set(DEFINITIONS + name, schema);
  const names = new Set(Object.keys(root.$defs));
  for (const [parent, schema] of [...all]) {
    const { discriminator, oneOf, anyOf, ...base } = schema as Extended;
    const ancestors = Object.values(discriminator?.mapping ?? {}).flatMap((child) => ancestorsOf(child, parent, all));
    if (!(oneOf ?? anyOf) || ancestors.length === 0) continue;
    let name = `${parent === '#' ? '' : parent.slice(DEFINITIONS.length)}Base`;
    while (names.size === names.add(name).size) name += '_';
    all.set(DEFINITIONS + name, base);
    for (const reference of ancestors) {
      const child = all.get(reference) as Keywords;
      const allOf = child.allOf!.map((part) =>
        (part as Keywords).$ref === parent ? { ...(part as Keywords), $ref: DEFINITIONS + name } : part,
      );
      all.set(reference, { ...child, allOf });
    }
  }
  const definitions = [...all].slice(1).map(([key, schema]) => [key.slice(DEFINITIONS.length), schema] as const);
  return { ...(all.get('#') as Keywords), $defs: Object.fromEntries(definitions) };
}

/** Of `child` and what it extends, those that extend `parent` directly. */
function ancestorsOf(child: string, parent: string, all: ReadonlyMap<string, Schema>): string[] {
  const extended = (reference: string): string[] =>
    ((all.get(reference) as Keywords).allOf ?? []).flatMap((part) => (part as Keywords).$ref ?? []);
  return [...reachable([child], extended)].filter((reference) => extended(reference).includes(parent));
}

/** Each branch of a union with a discriminator requires the values that select it. */
function withTags(schema: Extended, root: Schema): Keywords {
  const { discriminator, ...plain } = schema;
  const key = discriminator?.propertyName;
  const keyword = schema.oneOf ? 'oneOf' : 'anyOf';
  if (typeof key !== 'string' || !schema[keyword]) return plain;
  const { mapping } = discriminator!;
  const tagged = (branch: Schema): Schema => {
    const mapped = Object.keys(mapping).filter((value) => mapping[value] === (branch as Keywords).$ref);
    // A branch that lists other values for the property knows better than its name does.
    const own = listedValues(propertyOf(branch, key, root));
    const agreed = own?.filter((value) => mapped.includes(String(value))) ?? mapped;
    const values = agreed.length > 0 ? agreed : own;
    return values
      ? { allOf: [branch, { type: 'object', required: [key], properties: { [key]: { enum: values } } }] }
      : branch;
  };
  return { ...plain, [keyword]: schema[keyword].map(tagged) };
}

export const isOneWay = ({ readOnly, writeOnly }: Keywords & Pick<Extended, 'readOnly' | 'writeOnly'>): boolean =>
  readOnly === true || writeOnly === true;

/** In OpenAPI 3.0, such a property is required only in a request or only in a response. A message may be either. */
function withOneWayOptional(schema: Keywords, root: Schema): Keywords {
  const relax = (part: Keywords): Keywords => ({
    ...part,
    ...(part.required && { required: part.required.filter((key) => !propertyOf(schema, key, root).some(isOneWay)) }),
    ...(part.allOf && { allOf: part.allOf.map((inner) => (typeof inner === 'boolean' ? inner : relax(inner))) }),
  });
  return relax(schema);
}

const COMBINING = ['$ref', 'allOf', 'anyOf', 'oneOf'];

/**
 * `nullable` only widens a `type` beside it, but is widely written beside `$ref` or `allOf` to let null pass those too.
 * Outside OpenAPI, a schema that has a `type` keeps the narrow meaning, which it always had here.
 */
export function withNullBranches(bundle: Schema, inOpenApi: boolean): Schema {
  return rewrite(bundle, (schema) => {
    const combines = COMBINING.some((keyword) => keyword in schema);
    if (!schema.nullable || !combines || (schema.type && !inOpenApi)) return schema;
    const { $defs, description, nullable: _, ...rest } = schema as Keywords & { description?: unknown };
    const kept = { ...(description !== undefined && { description }), ...($defs && { $defs }) };
    return { anyOf: [rest, { type: 'null' }], ...kept };
  });
}
