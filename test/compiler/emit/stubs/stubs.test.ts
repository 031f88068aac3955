import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import js from '@eslint/js';
import { Linter } from 'eslint';
import ts from 'typescript';
import tseslint from 'typescript-eslint';
import { describe, expect, test } from 'vitest';
import { analyse, type AnalyseOptions } from '../../../../compiler/analyse.js';
import { stubFiles } from '../../../../compiler/emit/stubs/index.js';
import { cli, folderWith, writeFiles } from '../../../support/cli.js';
import { EVERY_CONSTRUCT } from '../../../support/every-construct.js';
import { BUNDLER, STRICTEST, typeErrors, typeScriptIn } from '../../../support/typescript.js';

const sample = (name: string) =>
  readFileSync(join(import.meta.dirname, '../../../runtime/typed/protocols', name), 'utf8');

/** The files of all protocols in the source. */
async function filesOf(source: string, options: AnalyseOptions = {}, folder = '.') {
  const { protocols, diagnostics } = analyse(source, options);
  expect(diagnostics.filter(({ severity }) => severity === 'error')).toEqual([]);
  const files = protocols.map((protocol) => stubFiles(protocol, { folder }));
  return Object.fromEntries(files.flatMap((pair) => [...pair]));
}

const HOSTILE = '*/ process.exit(1); /* \' " ` ${1} \\ \u2028 @ts-nocheck';

const HOSTILE_FILES = {
  "p/we`ird*'.scr": `
    type <json-schema> "S" from "./s.json" as S;
    type <typescript> "Shapes.Box" from "./it's.ts" as Box;
    type <typescript> "default" from "./lib" as Lib;
    type <typescript> "Date" from "" as When;
    protocol typed(role A, role B) {
      m(s: string, S, Box, Lib, When) from A to B @{ s != "*/ process.exit(1); /* @ts-nocheck" };
      n() from B to A; @"policy: */ process.exit(1); /*"
    }`,
  "p/it's.ts": 'export declare namespace Shapes { type Box = [number, number] }',
  'p/lib/index.ts': 'export default interface Lib { name: string }',
  'p/s.json': JSON.stringify({
    title: 'S',
    description: HOSTILE,
    type: 'object',
    properties: {
      [HOSTILE]: { enum: [HOSTILE, 1, null], tsEnumNames: ['a = process.exit(1)', 'b', 'c'] },
      '[k: string]': { type: 'string' },
      pasted: { tsType: 'string; } process.exit(1); interface X { a: 1' },
      fixed: { const: { [HOSTILE]: 1 } },
      map: { type: 'object', patternProperties: { '[*/]process.exit(1)': { type: 'string' } } },
      defined: { $ref: '#/$defs/Promise' },
      either: { anyOf: [{ type: ['string', 'null'] }, { type: 'array' }, false] },
      both: { allOf: [{ $ref: '#/$defs/Promise' }, { properties: { more: true }, additionalProperties: true }] },
    },
    $defs: { Promise: { type: 'object', additionalProperties: { type: 'integer' } } },
  }),
};

/** All that a stub does when it runs. */
const STUB_SCRIPT =
  /^import \* as typed from 'scribble-ts\/typed';\nexport const \w+ = typed.typedProtocol\(compiled\(\)\);\nfunction compiled\(\) \{\s+return globalThis.JSON.parse\((`.*`)\);\s\}\n$/s;

test('stubs pass the strictest tsc and lint, and the text of a protocol stays text', async () => {
  const { folder, stderr } = await cli('compile p --out out/hostile', {
    ...HOSTILE_FILES,
    'package.json': '{ "type": "module" }',
    'items.ts': 'export interface Item { name: string }',
  });
  expect(stderr).toContain('Compiled 1 protocol');
  for (const [index, source] of [...EVERY_CONSTRUCT, ...['names.scr', 'families.scr'].map(sample)].entries()) {
    const out = join(folder, 'out', String(index));
    writeFiles(out, await filesOf(source, { file: join(folder, 'shop.scr') }, out));
  }
  const stubs = typeScriptIn(join(folder, 'out'));
  expect(stubs.length).toBeGreaterThan(15);
  expect(typeErrors(stubs, STRICTEST)).toEqual([]);
  expect(typeErrors(typeScriptIn(join(folder, 'out/hostile')), BUNDLER)).toEqual([]);

  const linter = new Linter();
  for (const stub of stubs) {
    const text = readFileSync(stub, 'utf8');
    expect(linter.verify(text, [js.configs.recommended, ...tseslint.configs.recommended], 'stub.ts')).toEqual([]);
    const compilerOptions = { removeComments: true, module: ts.ModuleKind.ESNext };
    const script = ts.transpileModule(text, { compilerOptions }).outputText;
    const [, template] = STUB_SCRIPT.exec(script)!;
    expect(`${runInNewContext(template!)}\n`).toBe(readFileSync(stub.replace(/ts$/, 'protocol.json'), 'utf8'));
  }
});

test('the hint of a state does not hide a payload type of the same name', async () => {
  const files = await filesOf(`type <java> "Hint" from "rt.jar" as Hint;
    protocol P(role A, role B) { tip(Hint) from A to B; }`);
  expect(files['P.ts']).toMatch(/interface ASendsTip<Hint2 = .*\n.*value: Hint\)/);
});

describe('with families', () => {
  const typesIn = (stub: string) => stub.slice(0, stub.indexOf('\nfunction compiled()'));
  const stubsFor = async (N: number) => {
    const files = await filesOf(sample('families.scr'), { params: { N } });
    return Object.entries(files)
      .filter(([name]) => name.endsWith('.ts'))
      .map(([, stub]) => typesIn(stub));
  };

  test('the types are the same for every size', async () => {
    expect(await stubsFor(60)).toEqual(await stubsFor(4));
  });

  test('members that all talk to each other share their states too', async () => {
    const source = `const N = 5;
      protocol Gossip(role W[1..N]) { foreach[i:1..N-1] { par[j:i+1..N] { news(int) from W[i] to W[j]; } } }`;
    const [small, large] = await Promise.all([6, 20].map((N) => filesOf(source, { params: { N } })));
    expect(typesIn(large!['Gossip.ts']!)).toBe(typesIn(small!['Gossip.ts']!));
  });

  test('two calls of one protocol keep their own states', async () => {
    const stub = (await filesOf(sample('families.scr')))['Visit.ts'];
    expect(stub).toMatch(/interface WSendsPong<.*\n.*typed.Sent<WAwaitsPing2>/);
    expect(stub).toMatch(/interface WSendsPong2<.*\n.*typed.Sent<WDisconnectsMaster>/);
  });

  test('a family of one can be sent to as a whole', async () => {
    const files = await filesOf('protocol P(role M, role W[1..1]) { job(int) from M to W[1..1]; }');
    expect(files['P.ts']).toContain("sendAll(family: 'W', label: 'job', value: number): typed.Sent<typed.End>;");
  });
});

test('time constraints and assertions are in the doc comments of both styles', async () => {
  const files = await filesOf(`protocol P(role A, role B) {
    [@A: 1 < x <= 5, reset(x)] [@B: y < 1min] m(n: int) from A to B @{ n > 0 };
  }`);
  const before = (time: string, member: string) =>
    ['/**', ` * Time: \`${time}\``, ' *', ' * Assertion: `n > 0`', ' */', member].join('\n  ');
  expect(files['P.ts']).toContain(before('1s < x <= 5s, reset(x)', "send(to: 'B', label: 'm', n: number): typed.Sent"));
  expect(files['P.ts']).toContain(before('1s < x <= 5s, reset(x)', "send(to: 'B', label: 'm', n: number): Promise"));
  expect(files['P.ts']).toContain(before('y < 1min', 'receive('));
  expect(files['P.ts']).toContain(before('y < 1min', 'm: '));
});

test.each([
  ['./types.ts', '../src/types.js'],
  ['./types', '../src/types.js'],
  ['./types.d.mts', '../src/types.mjs'],
  ['../out/near.js', './near.js'],
  ['@shop/types', '@shop/types'],
])('a type from %s is imported from %s', async (written, imported) => {
  const root = folderWith({});
  const source = `type <typescript> "Item" from "${written}" as Thing; protocol P(role A, role B) { m(Thing) from A to B; }`;
  const files = await filesOf(source, { file: join(root, 'src/p.scr') }, join(root, 'out'));
  expect(files['P.ts']).toContain(`import type { Item as Thing } from '${imported}';`);
});
