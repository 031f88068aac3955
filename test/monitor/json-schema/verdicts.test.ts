import { Ajv2020 } from 'ajv/dist/2020.js';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { faultFinder } from '../../../monitor/json-schema/index.js';
import type { Schema } from '../../../monitor/json-schema/schema.js';
import { regExpOf } from '../../../monitor/json-schema/strings.js';
import { schemas, values } from './random.js';

const faultIn = (schema: Schema, value: unknown) => faultFinder(schema, 'it')(value);

test("the verdicts on random schemas are Ajv's", () => {
  const ajv = new Ajv2020({ strict: false, validateSchema: false, meta: false, code: { optimize: false } });
  // Its tracking of evaluated properties throws on some of these schemas. The table below covers that subject.
  ajv.opts.unevaluated = false;
  const samples = fc.sample(values, { seed: 1, numRuns: 150 });
  const counts = { true: 0, false: 0 };
  for (const schema of fc.sample(schemas, { seed: 1, numRuns: 250 })) {
    const [ours, theirs] = [faultFinder(schema, 'it'), ajv.compile(schema)];
    expect(
      samples.filter((value) => !ours(value) !== theirs(value)),
      JSON.stringify(schema),
    ).toEqual([]);
    for (const value of samples) counts[`${!ours(value)}`]++;
  }
  expect(Math.min(counts.true, counts.false)).toBeGreaterThan(10_000);
});

const a = { properties: { a: { type: 'integer' } } } as const;
const b = { properties: { b: true }, required: ['b'] };

test.each<[string, Schema, good: unknown[], bad: unknown[]]>([
  ['cents', { multipleOf: 0.01 }, [19.99, 0.07, -4.35, 0, 1e21, 123456789012345.6], [19.995, 1e-7, 0.1 + 0.2, NaN]],
  [
    'tiny and huge divisors',
    { anyOf: [{ multipleOf: 3e-20, maximum: 1e-9 }, { multipleOf: 2e30 }] },
    [9e-20, 4e30],
    [1e-19, 3e30],
  ],
  ['finite numbers', { type: ['number', 'null'] }, [1.5, null], [NaN, Infinity, -Infinity, 1n, undefined]],
  ['finite integers', { type: 'integer' }, [1e300], [Infinity, 1.5]],
  [
    'own properties',
    { required: ['constructor', 'a'] },
    [{ constructor: 1, a: 1 }],
    [{ a: 1 }, Object.create({ a: 1 }), { constructor: 1, a: undefined }],
  ],
  [
    'inherited names',
    { properties: { toString: false }, dependentRequired: { valueOf: ['a'] } },
    [{}],
    [{ toString: 1 }, { valueOf: 1 }],
  ],
  ['__proto__', JSON.parse('{"properties":{"__proto__":{"type":"string"}}}'), [{}], [JSON.parse('{"__proto__":1}')]],
  ['undefined as absent', { additionalProperties: false, maxProperties: 0 }, [{ a: undefined }], [{ a: null }]],
  ['nullable', { type: 'string', nullable: true, enum: ['a', 1] }, ['a'], [null, 1]],
  ['code points', { minLength: 2, maxLength: 2 }, ['ab', '😀😀'], ['😀', '😀😀a']],
  [
    'equal items',
    { uniqueItems: true },
    [[1, '1', [1], ['1'], new Date(1), new Date(2)]],
    [
      [
        { a: 1, b: 2 },
        { b: 2, a: 1 },
      ],
      [0, -0],
    ],
  ],
  [
    'contains',
    { contains: { const: 1 }, prefixItems: [true], unevaluatedItems: false },
    [[1], [2, 1, 1]],
    [[], [2], [1, 2]],
  ],
  [
    'what allOf and $ref evaluate',
    { allOf: [b], $ref: '#/$defs/a', unevaluatedProperties: false, $defs: { a } },
    [{ a: 1, b: 1 }],
    [{ b: 1, c: 1 }],
  ],
  [
    'what a failed branch evaluates',
    { anyOf: [a, b], unevaluatedProperties: false },
    [{ a: 1, b: 1 }],
    [{ a: '', b: 1 }],
  ],
  [
    'what a condition evaluates',
    { if: a, else: b, unevaluatedProperties: false },
    [{ a: 1 }],
    [
      { a: 1, b: 1 },
      { a: '', b: 1 },
    ],
  ],
  ['what a cousin evaluates', { allOf: [a, { unevaluatedProperties: false }] }, [{}], [{ a: 1 }]],
  [
    'what an inner rest evaluates',
    { allOf: [{ unevaluatedProperties: true }], unevaluatedProperties: false },
    [{ a: 1 }],
    [],
  ],
])('%s', (_, schema, good, bad) => {
  expect([...good, ...bad].filter((value) => !faultIn(schema, value))).toEqual(good);
});

test('a value that contains itself is refused', () => {
  const list: unknown[] = [];
  list.push(list);
  expect(faultIn({ items: { $ref: '#' } }, list)).toBe('it is nested too deeply to be checked');
  expect(faultIn({ uniqueItems: true }, list)).toBe('it is nested too deeply to be checked');
});

test('uniqueItems reads each item a few times, however long the list', () => {
  let reads = 0;
  const list = Array.from({ length: 500 }, (_, id) =>
    Object.defineProperty({}, 'id', { enumerable: true, get: () => (reads++, id) }),
  );
  expect(faultIn({ uniqueItems: true }, list)).toBeUndefined();
  expect(reads).toBeLessThan(2_000);
});

describe('a pattern', () => {
  test.each([
    [String.raw`^\d\-\_$`, '1-_', '1\\-_'],
    [String.raw`^\p{Lu}\-$`, 'Å-', 'p{Lu}-'],
    [String.raw`^[\w-.]{2}}$`, '-.}', '+.}'],
    [String.raw`^[a\-c]\\-$`, '-\\-', 'b\\-'],
    ['^.$', '😀', 'ab'],
  ])('%s matches %s and not %s', (pattern, good, bad) => {
    expect([good, bad].filter((text) => regExpOf(pattern).test(text))).toEqual([good]);
  });

  test.each([String.raw`\Aa\z`, String.raw`[\w-.]\p{L}`])(
    '%s is refused, as it would match something else',
    (pattern) => {
      expect(() => regExpOf(pattern)).toThrow(SyntaxError);
    },
  );
});

const tagged = { oneOf: ['cat', 'dog'].map((kind) => ({ properties: { kind: { const: kind } }, required: [kind] })) };

test.each<[Schema, unknown, string]>([
  [{ items: { properties: { 'a/b': { type: 'string' } } } }, [{}, { 'a/b': 1 }], 'it/1/a~1b must be string'],
  [{ additionalProperties: false }, { extra: 1 }, 'it/extra is not allowed'],
  [tagged, { kind: 'dog' }, "it must have required property 'dog'"],
  [tagged, { kind: 'fox' }, 'it/kind must be one of "cat", "dog"'],
  [{ anyOf: [{ type: 'null' }, { type: 'number', minimum: 1 }] }, 0, 'it must be >= 1'],
  [{ anyOf: [{ type: 'null' }, { type: 'number' }] }, '', 'it must be null, or it must be number'],
])('a fault says where it is and what is wanted (%#)', (schema, value, text) => {
  expect(faultIn(schema, value)).toBe(text);
});
