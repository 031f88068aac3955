import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { compile, compileFile } from '../../../compiler/index.js';
import { checkLog } from '../../../monitor/index.js';
import { folderWith } from '../../support/cli.js';

type Files = Record<string, unknown>;

/** Declares `name` from the first of the files. */
function compileWith(files: Files, name = 'T', language = 'json-schema', origin = `./${Object.keys(files)[0]}`) {
  const texts = Object.entries(files).map(([file, value]) => [
    file,
    typeof value === 'string' ? value : JSON.stringify(value),
  ]);
  const source = `type <${language}> "${name}" from "${origin}" as T; protocol P(role A, role B) { m(T) from A to B; }`;
  return compileFile(join(folderWith({ ...Object.fromEntries(texts), 'P.scr': source }), 'P.scr'));
}

function expectVerdicts(files: Files, good: unknown[], bad: unknown[], name?: string) {
  const { protocols, diagnostics } = compileWith(files, name);
  expect(diagnostics).toEqual([]);
  const line = (value: unknown) => JSON.stringify({ action: 'send', from: 'A', to: 'B', label: 'm', payload: [value] });
  expect([...good, ...bad].filter((value) => checkLog(protocols.P!, line(value)).ok)).toEqual(good);
}

const api = (schemas: object, openapi = '3.0.3') => ({ 'api.json': { openapi, paths: {}, components: { schemas } } });
const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });
const [text, integer] = [{ type: 'string' }, { type: 'integer' }];

describe('an OpenAPI document', () => {
  test('in YAML refers to files of both kinds, and keeps dates and `no` as strings', () => {
    const files = {
      'api.yaml': `openapi: 3.1
components:
  schemas:
    Base: &base { type: object, required: [line] }
    T:
      <<: *base
      properties:
        line: { $ref: 'parts/line.yml#/Line' }
        word: { enum: [no, 2024-05-01] }`,
      'parts/line.yml': 'Line: { $ref: count.json, nullable: true }',
      'parts/count.json': { type: 'integer', minimum: 0, exclusiveMinimum: true },
    };
    const good = [
      { line: 1, word: 'no' },
      { line: null, word: '2024-05-01' },
    ];
    expectVerdicts(files, good, [{}, { line: 0 }, { line: 1, word: false }]);
  });

  test('gives a schema by its place', () => {
    const files = { 'api.json': { openapi: '3.1.0', paths: { '/a/{id}': { schema: integer } } } };
    expectVerdicts(files, [1], [''], '#/paths/~1a~1{id}/schema');
  });

  test.each([
    [{ ...text, nullable: true }, true],
    [{ ...ref('N'), nullable: true }, true],
    [{ ...text, allOf: [ref('N')], nullable: true }, true],
    [{ ...text, enum: ['a', null], nullable: true }, true],
    [{ ...text, enum: ['a'], nullable: true }, false],
    [{ ...ref('N'), nullable: false }, false],
  ])('%j lets null pass: %s', (T, passes) => {
    expectVerdicts(api({ T, N: text }), passes ? ['a', null] : ['a'], passes ? [1] : [1, null]);
  });

  test('requires a read-only or write-only property in 3.1, and not in 3.0', () => {
    const schemas = {
      Id: { ...integer, readOnly: true },
      Base: { properties: { id: ref('Id'), secret: { writeOnly: true } }, required: ['secret'] },
      T: { allOf: [ref('Base'), { required: ['id', 'name'] }] },
    };
    expectVerdicts(api(schemas), [{ name: '' }], [{ name: '', id: '' }, {}]);
    expectVerdicts(
      api(schemas, '3.1.0'),
      [{ name: '', id: 1, secret: 1 }],
      [
        { name: '', id: 1 },
        { name: '', secret: 1 },
      ],
    );
  });

  test('has a hash that examples and extensions do not change', () => {
    const hashOf = (T: object) => compileWith(api({ T })).protocols.P!.hash;
    expect(hashOf({ ...text, example: 'a', 'x-owner': 'b' })).toBe(hashOf(text));
  });

  describe('with a discriminator', () => {
    const [Cat, Dog] = [{ properties: { lives: integer } }, { properties: { bark: text } }];
    const union = (mapping?: object) => ({
      oneOf: [ref('Cat'), ref('Dog')],
      discriminator: { propertyName: 'kind', mapping },
    });

    test('picks a branch by its mapping or its name, though both would fit', () => {
      const T = union({ hound: 'Dog', pup: ref('Dog').$ref });
      const good = [{ kind: 'Cat', bark: 1 }, { kind: 'hound' }, { kind: 'pup' }];
      expectVerdicts(api({ T, Cat, Dog }), good, [{ kind: 'Dog' }, { kind: 'pup', bark: 1 }, {}, 1]);
    });

    test("goes by a branch's own values", () => {
      const schemas = { T: union(), Cat: { properties: { kind: { enum: ['cat'] } } }, Dog };
      expectVerdicts(api(schemas), [{ kind: 'cat' }, { kind: 'Dog' }], [{ kind: 'Cat' }]);
    });

    test('lets the children extend the parent that lists them', () => {
      const schemas = {
        Pet: { ...union(), required: ['name'], properties: { friend: ref('Pet') } },
        Cat: { allOf: [ref('Pet'), Cat] },
        Canine: { allOf: [ref('Pet')] },
        Dog: { allOf: [ref('Canine'), Dog] },
      };
      const [cat, dog] = [
        { kind: 'Cat', name: '' },
        { kind: 'Dog', name: '' },
      ];
      for (const name of ['Pet', 'Cat'])
        expectVerdicts(
          api(schemas),
          [{ ...cat, friend: dog }],
          [{ kind: 'Cat' }, { ...cat, friend: { ...dog, bark: 1 } }],
          name,
        );
    });
  });
});

describe('a reference', () => {
  const loan = (book: object, $ref: string) => ({
    'loan.json': { $id: 'https://example.org/a/loan.json', $ref, $defs: { book, code: text } },
  });

  test('starts from the nearest id', () => {
    const book = { $id: 'b/book.json', $ref: '#/$defs/code', $defs: { code: integer } };
    for (const address of ['b/book.json', 'https://example.org/a/b/book.json', '#/$defs/book'])
      expectVerdicts(loan(book, address), [1], ['']);
    const files = {
      ...loan({ $id: 'b/book.json', $ref: 'code.json' }, 'b/book.json'),
      'b/code.json': integer,
      'code.json': text,
    };
    expectVerdicts(files, [1], ['']);
  });

  test('falls back on the whole file', () => {
    expectVerdicts(loan({ $id: 'urn:book', $ref: '#/$defs/code' }, 'urn:book'), [''], [1]);
  });
});

test.each<[Files, string, help?: string]>([
  [{ 'a.yaml': 'type: object\nproperties:\n  a: 1\n b: 2' }, 'at line 4, column 2'],
  [{ 'a.yaml': 'type: object\ntype: array' }, 'duplicated mapping key at line 2'],
  [{ 'a.yaml': '' }, 'is not YAML'],
  [{ 'a.yaml': '&a { not: *a }' }, 'levels of nesting'],
  [{ 'a.json': '{\n  "type": "object",\n}' }, 'at line 3, column 1'],
  [{ 'a.txt': 'type: object' }, 'is not JSON', '.yaml'],
  [api({ t: text }), 'does not define T', 'did you mean `t`?'],
  [{ 'a.json': { openapi: '3.0.0' } }, 'does not define T', 'by its place'],
  [{ 'a.json': { version: 2, $defs: { U: text } } }, 'does not define T', 'it defines U'],
  [api({ T: { oneOf: [ref('Dog')], discriminator: { mapping: { d: 'Dgo' } } }, Dog: {} }), 'maps to Dgo', '`Dog`'],
  [api({ T: { items: ref('U') } }), 'api.json#/components/schemas/T/items)'],
  [api({ T: { items: { type: 'int' } } }), '#/components/schemas/T/items/type must be one of'],
  [{ 'a.yaml': 'items:\n  $ref: #/$defs/U' }, '#/items/$ref must be string', '`#` starts a comment'],
  [{ 'a.yaml': 'items: { $ref: #/$defs/U }' }, 'is not YAML', '`#` starts a comment'],
  [{ 's.ts': 'export const T = 1;' }, 'is not JSON', '<standard-schema>'],
  [api({ T: ref('U'), U: { properties: { a: { required: true } } } }), 'U/properties/a/required must be array'],
  [{ 'a.json': { items: { pattern: '\\Aa' } } }, '#/items has the pattern \\Aa'],
  [{ 'a.json': { properties: { a: 'string' } } }, '#/properties/a must be object or boolean'],
  [{ 'a.json': { anyOf: [{ type: 'null' }, { $ref: '#' }] } }, 'circle'],
])('a broken file is an error that says where (%#)', (files, message, help = '') => {
  expect(compileWith(files).diagnostics).toMatchObject([
    { severity: 'error', message: expect.stringContaining(message), help: expect.stringContaining(help) },
  ]);
});

describe('a type that checks less than it seems to', () => {
  test.each<[unknown, string, string]>([
    [{}, 'unchecked-type', '`type`'],
    [true, 'unchecked-type', '`type`'],
    [{ format: 'email' }, 'unchecked-type', '`format`'],
    [{ T: text }, 'unchecked-type', '"#/T"'],
    [
      { $defs: { T: { allOf: [{ $ref: '#/$defs/U' }] }, U: { anyOf: [text, {}], required: [] } } },
      'unchecked-type',
      '`type`',
    ],
    [{ type: 'object', $defs: { t: text } }, 'unchecked-type', '`t`'],
    [{ type: 'array', items: { requird: ['a'] } }, 'unknown-keyword', '`required`'],
  ])('%j gets a warning', (schema, code, help) => {
    const { diagnostics, ok } = compileWith({ 'a.json': schema });
    expect(diagnostics).toMatchObject([{ code, help: expect.stringContaining(help) }]);
    expect(ok).toBe(true);
  });

  test.each([false, { not: {} }, { allOf: [false] }, { items: text }, { ...text, titel: '', 'x-type': 1 }])(
    '%j gets none',
    (schema) => {
      expect(compileWith({ 'a.json': schema }).diagnostics).toEqual([]);
    },
  );

  test.each(['typescript', 'standard-schema'])('a missing module of <%s> gets a warning', (language) => {
    const files = { 'a.ts': '', 'b.d.mts': '', 'c/index.tsx': '', 'd.js': '' };
    const isMissing = (origin: string) =>
      compileWith(files, 'T', language, origin).diagnostics[0]?.code === 'missing-module';
    const origins = ['./a.js', './a.ts', './a', './b.mjs', './c', './d.js', 'shapes', './b.js', './e'];
    expect(origins.filter(isMissing)).toEqual(['./b.js', './e']);
  });
});

describe('a declaration that misses its schema', () => {
  test.each(['a.yaml', 'a.json'])('by naming %s as a module is told the language', (file) => {
    expect(compileWith({ [file]: {} }, 'T', 'standard-schema').diagnostics).toMatchObject([
      { code: 'missing-module', help: 'did you mean `<json-schema>`?' },
    ]);
  });

  test.each(['components/requestBodies/B', 'paths/~1a/put/requestBody', 'components/requestBodies/B/content/a~1b'])(
    'by stopping at %s is told the whole pointer',
    (place) => {
      for (const more of [{}, { required: true }]) {
        const paths = { '/a': { put: { requestBody: { $ref: '#/components/requestBodies/B' } } } };
        const components = { requestBodies: { B: { ...more, content: { 'a/b': { schema: text } } } } };
        expect(
          compileWith({ 'a.json': { openapi: '3.0.3', paths, components } }, `#/${place}`).diagnostics,
        ).toMatchObject([{ help: expect.stringContaining('"#/components/requestBodies/B/content/a~1b/schema"') }]);
      }
    },
  );
});

describe('a slip inside a schema', () => {
  const closed = { additionalProperties: false, properties: { name: text } };
  const findingsOf = (U: object) => compileWith(api({ T: { items: { allOf: [ref('U')] } }, U, V: text })).diagnostics;

  test.each<[object, string, string]>([
    [{ ...text, enum: [200, 404] }, 'impossible-schema', 'in quotes'],
    [{ ...integer, const: 1.5 }, 'impossible-schema', '`type`'],
    [{ allOf: [ref('V'), integer] }, 'impossible-schema', '`anyOf`'],
    [{ allOf: [{ enum: [1] }, { enum: [2] }] }, 'impossible-schema', '`anyOf`'],
    [{ minimum: 1, maximum: 1, exclusiveMaximum: true }, 'impossible-schema', 'bounds'],
    [{ ...closed, required: ['nmae'] }, 'impossible-schema', '`name`'],
    [{ allOf: [closed, { required: ['b'], properties: { b: text } }] }, 'impossible-schema', 'unevaluatedProperties'],
    [{ oneOf: [ref('V')], discriminator: 'k' }, 'bad-discriminator', '{ propertyName: k }'],
    [{ ...text, nulable: true }, 'unknown-keyword', '`nullable`'],
  ])('%j gets one warning, with its place', (U, code, help) => {
    const message = expect.stringMatching(/api\.json#\/components\/schemas\/U( |$)/);
    expect(findingsOf(U)).toMatchObject([{ severity: 'warning', code, message, help: expect.stringContaining(help) }]);
  });

  test.each([
    { ...text, nullable: true, enum: [null] },
    { allOf: [{ type: 'number' }, integer], enum: [1], minimum: 1, maximum: 1 },
    { ...closed, patternProperties: { '^x': text }, required: ['name', 'x1'] },
    { allOf: [closed, { required: ['id'], properties: { id: { readOnly: true } } }] },
  ])('is not seen in %j', (U) => {
    expect(findingsOf(U)).toEqual([]);
  });
});

describe('an assertion on combined schemas', () => {
  const object = (properties: object) => ({ type: 'object', properties });
  const schemas = {
    Base: object({ id: integer, mixed: { type: ['string', 'number'] }, note: { type: ['string', 'null'] } }),
    Line: { properties: { count: integer } },
    T: {
      allOf: [
        ref('Base'),
        object({
          status: { enum: ['new', 'paid'] },
          lines: { type: 'array', items: ref('Line') },
          first: { allOf: [ref('Line')], nullable: true },
          pay: { oneOf: [object({ card: text, key: text }), object({ iban: text, key: integer })] },
          free: { anyOf: [object({ a: text }), { type: 'object' }] },
          open: { allOf: [ref('Line'), { additionalProperties: true }] },
          maybe: { ...ref('Line'), if: { required: ['count'] }, then: { properties: { unit: text } } },
        }),
      ],
    },
  };
  const files = { 'api.json': JSON.stringify(api(schemas)['api.json']) };
  const findingsOf = (assertion: string) =>
    compile(
      `type <json-schema> "T" from "./api.json" as T; protocol P(role A, role B) { m(o: T) from A to B @{ ${assertion} }; }`,
      { file: join(folderWith(files), 'P.scr') },
    ).diagnostics;

  test.each([
    ['o.stauts != "paid"', 'has no field stauts'],
    ['o.status > 3', 'this is a number, but a string is needed'],
    ['o.id == "a"', 'never equal'],
    ['o.note * 2 > 1', 'this is a string'],
    ['o.lines[0].cuont > 0', 'has no field cuont'],
    ['o.first.count == "a"', 'never equal'],
    ['o.pay.ibna == "a"', 'has no field ibna'],
    ['o.pay.iban == 1', 'never equal'],
  ])('%s gets a warning', (assertion, message) => {
    expect(findingsOf(assertion)).toMatchObject([
      { severity: 'warning', code: 'assertion-type', message: expect.stringContaining(message) },
    ]);
  });

  test.each([
    'o.status != "paid" && o.id > 0 && o.lines[0].count > 0 && (o.first == null || o.first.count > 0)',
    'o.pay.card == "a" || o.pay.key == 1 || o.pay.key == "a" || o.mixed > 1',
    'o.free.b == 1 && o.free.a == 1 && o.open.b == 1 && o.maybe.unit == "kg"',
  ])('%s gets none', (assertion) => {
    expect(findingsOf(assertion)).toEqual([]);
  });
});
