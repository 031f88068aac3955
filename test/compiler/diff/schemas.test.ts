import { Ajv2020 } from 'ajv/dist/2020.js';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { schemaMisfit } from '../../../compiler/diff/schemas/index.js';
import { rewrite } from '../../../compiler/resolve/schema/shape.js';
import type { Schema } from '../../../monitor/json-schema/schema.js';
import { schemas, values } from '../../monitor/json-schema/random.js';
import { SCALE } from '../../support/scale.js';

const object = (properties: Record<string, Schema>, ...required: string[]) =>
  ({ type: 'object', properties, required }) as const;
const [int, text] = [{ type: 'integer' }, { type: 'string' }] as const;
const variant = (kind: string, more = {}) => object({ kind: { const: kind }, ...more }, 'kind');
const tree = (leaf: Schema) => object({ leaf, kids: { type: 'array', items: { $ref: '#' } } });

// prettier-ignore
test.each<[string, narrow: Schema, wide: Schema, forth: string | undefined, back: string | undefined]>([
  ['an optional property', object({ a: int }), object({ a: int, b: text }), undefined, undefined],
  ['a required property', object({ a: int }, 'a'), object({ a: int }), undefined, 'it may lack `a`'],
  ['a property of a closed object', { ...object({}), additionalProperties: false }, object({ b: text }), undefined, 'it.b may be there, where the other version allows none'],
  ['a map', { type: 'object', additionalProperties: int }, { type: 'object' }, undefined, 'it.* may be null, a boolean, a fraction, a string, an array or an object'],
  ['a member of an enum', { enum: ['a'] }, { enum: ['a', 'b'] }, undefined, 'it may be "b"'],
  ['null', text, { ...text, nullable: true }, undefined, 'it may be null'],
  ['a bound', { ...int, exclusiveMinimum: 0 }, { ...int, minimum: 0 }, undefined, 'it may not meet `exclusiveMinimum: 0`'],
  ['a pattern', { ...text, pattern: '^a' }, text, undefined, 'it may not meet `pattern: ^a`'],
  ['a variant', { oneOf: [variant('a'), variant('b')] }, { oneOf: [variant('c'), variant('b'), variant('a')] }, undefined, 'it may have `kind: "c"`, which no branch of `oneOf` takes'],
  ['a field of a variant', { oneOf: [variant('a', { n: int }), variant('b')] }, { oneOf: [variant('a', { n: { type: 'number' } }), variant('b')] }, undefined, 'it.n may be a fraction'],
  ['a leaf of a tree', tree(int), tree({ type: 'number' }), undefined, 'it.leaf may be a fraction'],
  ['a definition', { $ref: '#/$defs/x', $defs: { x: int } }, { $ref: '#/$defs/x', $defs: { x: { type: ['integer', 'string'] } } }, undefined, 'it may be a string'],
  ['an item', { type: 'array', items: int }, { type: 'array', items: { anyOf: [int, text] } }, undefined, 'it[] may be a string'],
  ['overlapping branches', { oneOf: [int] }, { oneOf: [int, { type: 'number' }] }, 'it may fit none or several of the branches of `oneOf`', 'it may be a fraction'],
])('two schemas differ in %s', (_, narrow, wide, forth, back) => {
  expect([schemaMisfit(narrow, wide, 'it'), schemaMisfit(wide, narrow, 'it')]).toEqual([forth, back]);
});

test('where one random schema is said to fit another, Ajv finds no value that fits only the first', () => {
  const ajv = new Ajv2020({ strict: false, validateSchema: false, meta: false, code: { optimize: false } });
  ajv.opts.unevaluated = false;
  const samples = fc.sample(values, { seed: 2, numRuns: 300 });
  // With this, values are not taken to have only the properties that are listed.
  const open = (schema: Schema) =>
    rewrite(schema, (part) => (part.properties ? { additionalProperties: true, ...part } : part));
  const numRuns = 30 * SCALE;

  let telling = 0;
  for (const [a, b] of fc.sample(fc.tuple(schemas, schemas), { seed: 2, numRuns })) {
    const related = [
      a,
      { ...(a as object), ...(b as object) },
      { anyOf: [a, b] },
      { allOf: [b, a] },
      { oneOf: [a, b] },
    ];
    const judged = related.map(open).map((schema) => {
      const validate = ajv.compile(schema);
      return { schema, fits: samples.map((value) => validate(value)) };
    });
    for (const narrow of judged) {
      expect(schemaMisfit(narrow.schema, narrow.schema, 'it')).toBeUndefined();
      for (const wide of judged) {
        if (narrow === wide || schemaMisfit(narrow.schema, wide.schema, 'it')) continue;
        const strays = samples.filter((_, index) => narrow.fits[index] && !wide.fits[index]);
        expect(strays, JSON.stringify([narrow.schema, wide.schema])).toEqual([]);
        if (narrow.fits.includes(true) && wide.fits.includes(false)) telling++;
      }
    }
  }
  expect(telling).toBeGreaterThan(50);
});
