// Schemas and values over so few names and numbers that they often bear on each other.
import fc from 'fast-check';
import type { Schema } from '../../../monitor/json-schema/schema.js';

const key = fc.constantFrom('a', 'b', 'ab');
const count = fc.nat(3);
const number = fc.constantFrom(-1, 0, 0.5, 1, 2, 3);
const primitive = fc.oneof(number, fc.constantFrom(null, true, false, '', 'a', 'ab', '😀b'));
const typeName = fc.constantFrom('null', 'boolean', 'integer', 'number', 'string', 'array', 'object');
const keys = fc.uniqueArray(key, { maxLength: 2 });
const tableOf = (entry: fc.Arbitrary<unknown>, name: fc.Arbitrary<string> = key) =>
  fc.dictionary(name, entry, { maxKeys: 3, noNullPrototype: true });

const valuesOf = (inner: fc.Arbitrary<unknown>) =>
  fc.oneof(primitive, fc.array(inner, { maxLength: 3 }), tableOf(inner));

export const values = valuesOf(valuesOf(primitive));

function schemasOf(inner: fc.Arbitrary<unknown>) {
  const list = fc.array(inner, { minLength: 1, maxLength: 3 });
  const variant = fc.record({
    properties: fc.record({ a: fc.record({ const: primitive }), b: inner }),
    required: keys,
  });
  // prettier-ignore
  const keywords = {
    type: fc.oneof(typeName, fc.uniqueArray(typeName, { minLength: 1 })),
    const: values, enum: fc.array(values, { minLength: 1 }),
    minimum: number, maximum: number, exclusiveMinimum: number, exclusiveMaximum: number, multipleOf: fc.constantFrom(0.5, 2),
    minLength: count, maxLength: count, pattern: fc.constantFrom('^a', 'b$', '^..$'),
    prefixItems: list, items: inner, minItems: count, maxItems: count, uniqueItems: fc.boolean(),
    properties: tableOf(inner), patternProperties: tableOf(inner, fc.constantFrom('^a', 'b')), additionalProperties: inner,
    propertyNames: inner, required: keys, minProperties: count, maxProperties: count,
    dependentRequired: tableOf(keys), dependentSchemas: tableOf(inner), dependencies: tableOf(fc.oneof(keys, inner)),
    allOf: list, anyOf: list, oneOf: list, not: inner,
  };
  const parts = [
    ...Object.entries(keywords).map(([name, value]) => fc.record({ [name]: value })),
    fc.record({ if: inner, then: inner, else: inner }, { requiredKeys: ['if'] }),
    fc.record({ oneOf: fc.array(variant, { minLength: 1, maxLength: 3 }) }),
    fc.record({ anyOf: fc.array(variant, { minLength: 1, maxLength: 3 }) }),
    fc.constant({ properties: { b: { $ref: '#' } } }),
  ];
  return fc.array(fc.oneof(...parts), { minLength: 1, maxLength: 3 }).map((all) => Object.assign({}, ...all));
}

const leaves = fc.oneof(fc.boolean(), fc.record({ type: typeName }), fc.record({ const: primitive }));

export const schemas = schemasOf(fc.oneof(leaves, schemasOf(leaves))) as fc.Arbitrary<Schema>;
