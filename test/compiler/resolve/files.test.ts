import { join } from 'node:path';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { describe, expect, test } from 'vitest';
import { compile, compileFile, UnreadableFile } from '../../../compiler/index.js';
import { folderWith, type Files } from '../../support/cli.js';
import { protocolOf } from '../../support/compile.js';

const compileAmong = (files: Files, options = {}) =>
  compileFile(join(folderWith(files), Object.keys(files)[0]!), options);

describe('imports', () => {
  const LIBRARY =
    'module a.Lib; type <java> "java.lang.String" from "" as T;\naux protocol Q(role X, role Y) { q(T) from X to Y; }';

  test('are found from the root that the module name implies', () => {
    const { protocols, diagnostics } = compileAmong({
      'a/b/Main.scr': `module a.b.Main; import a.Lib; import a.Lib as L; type <java> "java.lang.Long" from "" as T;
        protocol P(role A, role B) { p(T) from A to B; do a.Lib.Q(A, B); do L.Q(B, A); r(Lib.T) from A to B; }`,
      'a/Lib.scr': LIBRARY,
    });
    expect(diagnostics).toEqual([]);
    expect(protocols.P!.types).toEqual([
      { name: 'T', kind: 'int' },
      { name: 'T_2', kind: 'string' },
    ]);
    expect(protocols.P!.interactions[1]).toMatchObject({ label: 'q', file: 'Lib.scr', line: 2 });
  });

  test('are found on an import path', () => {
    const source = 'import a.Lib; protocol P(role A, role B) { do Lib.Q(A, B); }';
    expect(compile(source, { importPaths: [folderWith({ 'a/Lib.nuscr': LIBRARY })] }).ok).toBe(true);
    expect(compile(source).diagnostics).toMatchObject([{ code: 'module-not-found' }]);
  });

  test('may form a circle', () => {
    const module = (own: string, other: string) =>
      `module ${own}; import ${other}; protocol P(role A, role B) { ${own}() from A to B; do ${other}.P(A, B); }`;
    expect(
      compileAmong({ 'X.scr': module('X', 'Y'), 'Y.scr': module('Y', 'X') }).protocols.P!.interactions,
    ).toHaveLength(2);
  });

  test('report their errors in their own file', () => {
    const { diagnostics, sources } = compileAmong({
      'Main.scr': 'import Lib;',
      'Lib.scr': 'protocol Q(role X, role Y) { m() from X to Z; }',
    });
    expect(sources.get(diagnostics[0]!.file)).toContain('protocol Q');
  });

  test('must declare the name that they are imported by; a main file only gets a warning', () => {
    expect(
      compileAmong({ 'Main.scr': 'module Other; import Lib;', 'Lib.scr': 'module Bil;' }).diagnostics,
    ).toMatchObject([
      { code: 'module-name', severity: 'warning' },
      { code: 'module-name', severity: 'error' },
    ]);
  });

  test('give a local protocol something to be checked against', () => {
    const files = {
      'Mine.scr': 'import Lib; local protocol Q at X(role Y) { n() to Y; }',
      'Lib.scr': 'protocol Q(role X, role Y) { m() from X to Y; }',
    };
    expect(compileAmong(files).diagnostics).toMatchObject([{ code: 'local-mismatch' }]);
  });
});

test('a missing main file is thrown, not diagnosed', () => {
  expect(() => compileFile(join(folderWith({}), 'none.scr'))).toThrow(UnreadableFile);
});

test('payload types map to built-ins, and each unknown one is warned about once', () => {
  const source = `type <xsd> "{http://example.org}decimal" from "" as D; type <erlang> "list" from "" as L;
    type <typescript> "Point" from "./geometry.js" as Pt;
    protocol P(role A, role B) { m(INT, Str, float, real, D, L, Pt, Strng, P@A) from A to B; n(Strng) from B to A; }`;
  expect(
    protocolOf(source)
      .types.map(({ name, kind }) => `${name}:${kind}`)
      .join(' '),
  ).toBe('int:int string:string number:number D:number L:unknown Pt:typescript Strng:unknown P@A:endpoint');
  expect(compile(source).diagnostics).toMatchObject([
    { code: 'unknown-type', line: 1 },
    { code: 'unknown-type', help: 'did you mean `string`?' },
  ]);
});

describe('a JSON schema', () => {
  const withSchemas = (schemas: Record<string, unknown>, assertion = 'true') =>
    compileAmong({
      'P.scr': `type <json-schema> "Order" from "./order.json" as Order; protocol P(role A, role B) { m(o: Order) from A to B @{ ${assertion} }; }`,
      ...Object.fromEntries(
        Object.entries(schemas).map(([name, value]) => [
          name,
          typeof value === 'string' ? value : JSON.stringify(value),
        ]),
      ),
    });
  const schemaOf = (schemas: Record<string, unknown>) => {
    const { protocols, diagnostics } = withSchemas(schemas);
    expect(diagnostics).toEqual([]);
    return (protocols.P!.types[0] as { schema: object }).schema;
  };
  const ORDER = {
    'order.json': {
      $schema: 'http://json-schema.org/draft-07/schema#',
      $id: 'https://example.org/order.json',
      type: 'object',
      properties: {
        lines: { type: 'array', items: { $ref: 'parts/line.json' } },
        parent: { $ref: '#' },
        id: { enum: [{ $ref: 'data' }] },
      },
    },
    'parts/line.json': {
      type: 'object',
      properties: { count: { $ref: '#/definitions/Count' } },
      definitions: { Count: { type: 'integer' } },
    },
  };

  test('is bundled with the files that it refers to', () => {
    const validate = new Ajv2020({ strict: false }).compile(schemaOf(ORDER));
    expect(validate({ parent: { lines: [{ count: 1 }] }, id: { $ref: 'data' } })).toBe(true);
    expect(validate({ parent: { lines: [{ count: 'one' }] } })).toBe(false);
  });

  test('is the definition with the declared name, if the file has one', () => {
    const file = {
      $defs: {
        Order: { items: [{ $ref: '#n' }], additionalItems: false },
        N: { $anchor: 'n', minimum: 0, exclusiveMinimum: true },
        Other: {},
      },
    };
    expect(schemaOf({ 'order.json': file })).toEqual({
      prefixItems: [{ $ref: '#/$defs/n' }],
      items: false,
      $defs: { n: { exclusiveMinimum: 0 } },
    });
  });

  test('types the fields in assertions', () => {
    expect(withSchemas(ORDER, 'o.parent.lines[0].count > size(o.lines)').diagnostics).toEqual([]);
    expect(withSchemas(ORDER, 'o.lines[0].count == "a"').diagnostics).toMatchObject([{ code: 'assertion-type' }]);
    expect(withSchemas(ORDER, 'size(o.line) > 0').diagnostics).toMatchObject([{ help: 'did you mean `lines`?' }]);
  });

  test('changes the hash with its rules, but not with its prose or order', () => {
    const hashOf = (schema: object) => withSchemas({ 'order.json': schema }).protocols.P!.hash;
    expect(hashOf({ minimum: 1, type: 'number', description: 'x' })).toBe(hashOf({ type: 'number', minimum: 1 }));
    expect(hashOf({ type: 'number', minimum: 2 })).not.toBe(hashOf({ type: 'number', minimum: 1 }));
  });

  test.each([
    [{}, 'there is no such file'],
    [{ 'order.json': '{ "type": ' }, 'is not JSON'],
    [{ 'order.json': [] }, 'it must be an object'],
    [{ 'order.json': { type: 'text' } }, 'not a valid JSON Schema'],
    [{ 'order.json': { pattern: '(' } }, 'not a valid JSON Schema'],
    [{ 'order.json': { $ref: '#/nowhere' } }, 'does not exist'],
    [{ 'order.json': { $ref: '#' } }, 'circle'],
    [{ 'order.json': { $ref: 'https://example.org/x.json' } }, 'not a local file'],
    [{ 'order.json': { $defs: { Orders: {} } } }, 'does not define Order'],
    [{ 'order.json': '{"not":'.repeat(5000) + '{}' + '}'.repeat(5000) }, 'limit of 200 levels'],
  ])('is refused when broken (%#)', (schemas, message) => {
    const { diagnostics, protocols } = withSchemas(schemas);
    expect(diagnostics).toMatchObject([{ message: expect.stringContaining(message), column: 33 }]);
    expect(protocols).toEqual({});
  });
});
