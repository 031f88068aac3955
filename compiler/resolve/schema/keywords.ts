// What makes a schema valid. The monitor relies on it.
import { faultFinder } from '../../../monitor/json-schema/index.js';
import {
  appliedInPlace,
  DEFINITIONS,
  isObject,
  type Keywords,
  type Schema,
} from '../../../monitor/json-schema/schema.js';
import { regExpOf } from '../../../monitor/json-schema/strings.js';
import { SchemaError } from './error.js';
import { isYaml, QUOTE_THE_POINTER } from './read.js';
import type { SchemaObject } from './shape.js';

const schema: Keywords = { type: ['object', 'boolean'] };
const schemas: Keywords = { type: 'array', items: schema, minItems: 1 };
const table: Keywords = { type: 'object', additionalProperties: schema };
const text: Keywords = { type: 'string' };
const flag: Keywords = { type: 'boolean' };
const number: Keywords = { type: 'number' };
const count: Keywords = { type: 'integer', minimum: 0 };
const names: Keywords = { type: 'array', items: text, uniqueItems: true };
const typeName: Keywords = { enum: ['null', 'boolean', 'integer', 'number', 'string', 'array', 'object'] };

// prettier-ignore
const VALUES: Readonly<Record<keyof Keywords, Schema>> = {
  $ref: text, $defs: table, nullable: flag, const: true, enum: { type: 'array', minItems: 1 },
  type: { if: { type: 'array' }, then: { items: typeName, minItems: 1, uniqueItems: true }, else: typeName },
  minimum: number, maximum: number, exclusiveMinimum: number, exclusiveMaximum: number,
  multipleOf: { type: 'number', exclusiveMinimum: 0 },
  minLength: count, maxLength: count, pattern: text,
  prefixItems: schemas, items: schema, minItems: count, maxItems: count, uniqueItems: flag,
  contains: schema, minContains: count, maxContains: count, unevaluatedItems: schema,
  properties: table, patternProperties: table, additionalProperties: schema, propertyNames: schema, required: names,
  minProperties: count, maxProperties: count, unevaluatedProperties: schema,
  dependentRequired: { type: 'object', additionalProperties: names }, dependentSchemas: table,
  dependencies: { type: 'object', additionalProperties: { anyOf: [schema, names] } },
  allOf: schemas, anyOf: schemas, oneOf: schemas, not: schema, if: schema, then: schema, else: schema,
};

export const KEYWORDS: readonly string[] = Object.keys(VALUES);

const faultIn = faultFinder({ properties: VALUES }, '');

const invalid = (file: string, reason: string, help = 'mend the schema'): SchemaError =>
  new SchemaError(`${file} is not a valid JSON Schema: ${reason}`, help);

/** Checks one schema, and not those inside it. `place` is its pointer in the file. */
export function checkKeywords(value: unknown, place: string, file: string): asserts value is SchemaObject {
  if (!isObject(value)) throw invalid(file, `${place === '#' ? 'it' : place} must be an object`);
  const dynamic = ['$dynamicRef', '$recursiveRef'].find((keyword) => keyword in value);
  if (dynamic) throw new SchemaError(`${file} uses ${dynamic} at ${place}, which is not supported`, 'use $ref');
  const fault = faultIn(value);
  if (fault) throw invalid(file, place + fault, value.$ref === null && isYaml(file) ? QUOTE_THE_POINTER : undefined);
  const { pattern, patternProperties = {} } = value as Keywords;
  for (const source of [pattern ?? [], Object.keys(patternProperties)].flat()) {
    try {
      regExpOf(source);
    } catch (error) {
      const reason = (error as Error).message.split(': ').at(-1)!;
      throw invalid(file, `${place} has the pattern ${source}, which JavaScript refuses: ${reason}`);
    }
  }
}

/** A schema that comes back to itself without going into the value would never finish. */
export function checkCircles(root: Schema, file: string, placeOf: (reference?: string) => string | undefined): void {
  const [entered, left] = [new Set<Schema>(), new Set<Schema>()];
  const visit = (schema: Schema, through: string): void => {
    if (typeof schema === 'boolean' || left.has(schema)) return;
    if (entered.has(schema) || entered.size - left.size > DEEPEST)
      throw invalid(file, `its references go round in a circle, or too deep, at ${through}`);
    entered.add(schema);
    for (const inner of appliedInPlace(schema, root)) visit(inner, placeOf(schema.$ref) ?? through);
    left.add(schema);
  };
  visit(root, placeOf('#')!);
  for (const [name, schema] of Object.entries((root as Keywords).$defs ?? {}))
    visit(schema, placeOf(DEFINITIONS + name) ?? name);
}

const DEEPEST = 1_000;
