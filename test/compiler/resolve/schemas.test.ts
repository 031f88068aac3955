import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { compileFile } from '../../../compiler/index.js';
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
