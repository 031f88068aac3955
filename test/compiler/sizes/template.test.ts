import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { analyse } from '../../../compiler/analyse.js';
import { compile } from '../../../compiler/index.js';
import { portableSha256 } from '../../../compiler/sha256.js';
import { readTemplate } from '../../../compiler/sizes/index.js';
import { packModule, unpackModule } from '../../../compiler/sizes/pack.js';
import { instantiate, parsedOf } from '../../../compiler/sizes/parsed.js';
import { folderWith } from '../../support/cli.js';
import { EVERY_CONSTRUCT } from '../../support/every-construct.js';
import { validProtocols, type Features } from '../../support/random-protocols.js';
import { SCALE } from '../../support/scale.js';
import { FARM, packedOf } from '../../support/sizes.js';

const BLOCKS = { family: true, choices: true, loops: true, par: true, depth: 1, payload: 'int' };
const templateOf = (...args: Parameters<typeof packedOf>) => readTemplate(packedOf(...args).packed);

test.each<Features>([
  { interrupts: true, retained: true, checkpoints: true, assertions: true },
  { subsessions: true, unreliable: true, weakChoice: true },
  { crashHandler: true },
  { timed: 'gaps' },
])('a template gives what `compile` gives, for random protocols with %o', (features) => {
  const property = fc.property(
    validProtocols({ ...BLOCKS, ...features }),
    fc.integer({ min: 1, max: 20 }),
    (text, N) => {
      const source = `const N = 2;\n${text.replaceAll('1..2]', '1..N]')}`;
      const expected = compile(source, { params: { N } }).protocols['Random'];
      expect(expected?.roles.filter(({ family }) => family)).toHaveLength(N);
      expect(templateOf(source).compile({ N })).toEqual(expected);
    },
  );
  fc.assert(property, { seed: 20, numRuns: 3 * SCALE });
});

test.each(EVERY_CONSTRUCT)('the syntax tree of every construct survives JSON, with either line end (%#)', (text) => {
  const { protocols, resolution } = analyse(text.replaceAll('\n', '\r\n'));
  expect(protocols.length).toBeGreaterThan(0);
  for (const { compiled, declarations } of protocols) {
    const parsed = parsedOf(resolution, declarations[0]);
    const modules = parsed.modules.map((module) => unpackModule(JSON.parse(JSON.stringify(packModule(module)))));
    expect(instantiate({ ...parsed, modules }, {}).built?.compiled).toEqual(compiled);
  }
});

test('imports, schemas, children with one name, and other parameters come out as in the whole file', () => {
  const child = (label: string) => `type <json-schema> "T" from "t.json" as T;
    aux global protocol Child(role A, role B[1..N]) { ${label}(T) from A to B[1..N]; }`;
  const folder = folderWith({
    'a/Lib.scr': `module a.Lib; ${child('one')}`,
    'b/Lib.scr': `module b.Lib; ${child('two')}`,
    'a/t.json': '{ "type": "integer", "description": "only for First" }',
    'b/t.json': '{ "properties": { "=": { "type": "string" }, "start": { "const": 7 } } }',
    'Lib.scr': `import a.Lib as X; import b.Lib as Y; const K = 1;
      global protocol First(role A) { do X.Child(A, new B); }
      global protocol Second(role A, role C[1..K]) { hi() from A to C[1..K]; do Y.Child(A, new B); }`,
  });
  const [file, params] = [join(folder, 'Lib.scr'), { N: 2, K: 3 }];
  const source = readFileSync(file, 'utf8');
  const { packed } = packedOf(source, undefined, { file, params });
  const expected = compile(source, { file, params: { ...params, N: 9 } }).protocols['Second']!;
  expect(expected.subprotocols[0]!.name).toBe('Child_2');
  expect(readTemplate(packed).compile({ N: 9 })).toEqual(expected);
  expect(JSON.stringify(packed)).not.toContain(folder);
  expect(JSON.stringify(packed)).not.toContain('only for First');
});

test('a race among the members, and a time as a parameter, come out as `compile` has them', () => {
  const source = `const N = 3; const Wait = 5s; global protocol P(role M, role W[1..N]) {
    job() from M to W[1..N];
    race[i:1..N] at M { done() from W[i] to M; } or after Wait {}
    stop() from M to W[1..N];
  }`;
  const params = { N: 15, Wait: 60 };
  const expected = compile(source, { params }).protocols['P'];
  expect(expected).toBeDefined();
  expect(templateOf(source, { N: { min: 1 }, Wait: { min: 1 } }).compile(params)).toEqual(expected);
});

test('line ends do not change a template', () => {
  expect(packedOf(FARM.replaceAll('\n', '\r\n')).packed).toEqual(packedOf(FARM).packed);
});

test("a template's hash follows the meaning, and not comments, the default or the range", () => {
  const { hash } = templateOf(FARM);
  expect(templateOf(`// A farm.\n${FARM.replace('N = 3', 'N = 8')}`, { N: { min: 2, max: 9 } }).hash).toBe(hash);
  expect(templateOf(FARM.replace('n <= N', 'n <= 3')).hash).not.toBe(hash);
});

test('a size that the types do not cover is refused, even if the compiler has not foreseen it', () => {
  const template = templateOf(`const N = 3; global protocol P(role M, role W[1..N]) {
    go() from M to W[1..N];
    par[i:0..N/20] { done() from W[i+1] to M; }
  }`);
  expect(template.compile({ N: 19 })).toHaveProperty('hash');
  expect(template.compile({ N: 20 })).toMatch(/^M in P comes to `par` in a way that the stub has no type for/);
});

test('a member that differs from those before it is held to the types too', () => {
  const template = templateOf(`const N = 3; global protocol P(role M, role W[1..N]) {
    go() from M to W[1..N];
    first() from W[1] to M;
    second() from W[1+N/20*9] to M;
  }`);
  expect(template.compile({ N: 20 })).toMatch(/^W\[1\] in P comes to `end`/);
});

test('a template of a later release asks for an upgrade', () => {
  expect(readTemplate({ ...packedOf(FARM).packed, format: 2 }).compile({ N: 1 })).toContain('Upgrade scribble-ts');
});

test("the SHA-256 for browsers agrees with Node's", () => {
  const texts = fc.sample(fc.string({ unit: 'binary', maxLength: 300, size: 'max' }), { seed: 1, numRuns: 30 });
  for (const text of [...texts, ...[0, 55, 56, 63, 64, 100_000].map((length) => 'x'.repeat(length))])
    expect(portableSha256(text)).toBe(createHash('sha256').update(text).digest('hex'));
});
