/** A JSON Schema of draft 2020-12, whose references are `#` or `#/$defs/name`. */
export type Schema = boolean | Keywords;

export type TypeName = 'null' | 'boolean' | 'integer' | 'number' | 'string' | 'array' | 'object';

type Table<Entry> = Readonly<Record<string, Entry>>;

/** The keywords that constrain a value. Any other is an annotation. */
export interface Keywords {
  readonly $ref?: string;
  readonly $defs?: Table<Schema>;
  readonly type?: TypeName | readonly TypeName[];
  /** From OpenAPI 3.0. It adds `null` to `type`. */
  readonly nullable?: boolean;
  readonly const?: unknown;
  readonly enum?: readonly unknown[];

  readonly minimum?: number;
  readonly maximum?: number;
  readonly exclusiveMinimum?: number;
  readonly exclusiveMaximum?: number;
  readonly multipleOf?: number;

  readonly minLength?: number;
  readonly maxLength?: number;
  readonly pattern?: string;

  readonly prefixItems?: readonly Schema[];
  readonly items?: Schema;
  readonly minItems?: number;
  readonly maxItems?: number;
  readonly uniqueItems?: boolean;
  readonly contains?: Schema;
  readonly minContains?: number;
  readonly maxContains?: number;
  readonly unevaluatedItems?: Schema;

  readonly properties?: Table<Schema>;
  readonly patternProperties?: Table<Schema>;
  readonly additionalProperties?: Schema;
  readonly propertyNames?: Schema;
  readonly required?: readonly string[];
  readonly minProperties?: number;
  readonly maxProperties?: number;
  readonly dependentRequired?: Table<readonly string[]>;
  readonly dependentSchemas?: Table<Schema>;
  /** What drafts 4 to 7 have for the two above. */
  readonly dependencies?: Table<Schema | readonly string[]>;
  readonly unevaluatedProperties?: Schema;

  readonly allOf?: readonly Schema[];
  readonly anyOf?: readonly Schema[];
  readonly oneOf?: readonly Schema[];
  readonly not?: Schema;
  readonly if?: Schema;
  readonly then?: Schema;
  readonly else?: Schema;
}

export const DEFINITIONS = '#/$defs/';

export const isObject = (value: unknown): value is Readonly<Record<string, unknown>> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export const isPrimitive = (value: unknown): boolean => typeof value !== 'object' || value === null;

export function targetOf(reference: string, root: Schema): Schema {
  if (reference === '#') return root;
  const target = (root as Keywords).$defs?.[reference.slice(DEFINITIONS.length)];
  if (target === undefined) throw new Error(`the schema refers to ${reference}, which does not exist`);
  return target;
}

export function typesOf({ type, nullable }: Keywords): TypeName[] | undefined {
  return type === undefined ? undefined : [...new Set([type, nullable ? ('null' as const) : []].flat())];
}

/** The schema, and those that `$ref` and `allOf` apply to the same value. */
export function conjunctsOf(schema: Schema, root: Schema): Keywords[] {
  const found = new Set([schema]);
  for (const part of found) {
    if (typeof part === 'boolean') continue;
    if (part.$ref !== undefined) found.add(targetOf(part.$ref, root));
    for (const inner of part.allOf ?? []) found.add(inner);
  }
  return [...found].filter((part) => typeof part !== 'boolean');
}

/** The schemas that apply to the same value as this one. */
export function appliedInPlace(schema: Keywords, root: Schema): Schema[] {
  const { $ref, allOf, anyOf, oneOf, not, dependencies = {}, dependentSchemas = {} } = schema;
  const conditional = schema.if === undefined ? [] : [schema.if, schema.then, schema.else];
  const dependent = [...Object.values(dependencies), ...Object.values(dependentSchemas)];
  return [$ref && targetOf($ref, root), allOf, anyOf, oneOf, not, conditional, dependent].flat().filter(isObject);
}

/** The schemas, and all that may apply to the same value, in any branch. */
export function appliedTo(schemas: readonly Schema[], root: Schema): Keywords[] {
  const found = new Set(schemas);
  for (const part of found)
    if (typeof part !== 'boolean') for (const inner of appliedInPlace(part, root)) found.add(inner);
  return [...found].filter((part) => typeof part !== 'boolean');
}

/** What the schema says of one property, wherever it says so. */
export const propertyOf = (schema: Schema, name: string, root: Schema): Keywords[] =>
  conjunctsOf(schema, root).flatMap(({ properties = {} }) =>
    Object.hasOwn(properties, name) ? conjunctsOf(properties[name]!, root) : [],
  );

/** The values to which `const` and `enum` limit all of these schemas, if any has one. */
export function listedValues(schemas: readonly Keywords[]): readonly unknown[] | undefined {
  const [first, ...others] = schemas.flatMap((schema) => [
    ...('const' in schema ? [[schema.const]] : []),
    ...(schema.enum ? [schema.enum] : []),
  ]);
  return first?.filter((value) => !isPrimitive(value) || others.every((list) => list.includes(value)));
}
