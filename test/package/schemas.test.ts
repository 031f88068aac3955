// These run `tsc` over the types of three schema libraries, which is too slow for the unit tests.
import { spawnSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { compileFile } from '../../compiler/index.js';
import { checkLog } from '../../monitor/index.js';
import { cli, writeFiles } from '../support/cli.js';
import { followPage } from '../support/page.js';
import { STRICTEST, typeErrors, typeScriptIn } from '../support/typescript.js';

const ROOT = join(import.meta.dirname, '../..');

async function project(files: Record<string, string>) {
  const { folder, stderr } = await cli('compile P.scr --out out', { 'package.json': '{ "type": "module" }', ...files });
  expect(stderr).toBe('Compiled 1 protocol to out\n');
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  return folder;
}

test('the code in the guide to payload types does what the page says', async () => {
  expect(await followPage('docs/guides/payloads.md', { packages: ['zod'] })).toContain('npx tsx main.ts');
});

test('a Standard Schema gives the stub its input type, and the stubs of earlier releases keep theirs', async () => {
  const folder = await project({
    'schemas.ts': `import { type } from 'arktype'; import * as v from 'valibot'; import { z } from 'zod';
      export const Zod = z.object({ count: z.string().transform(Number), note: z.string().default('') });
      export const all = { valibot: v.object({ count: v.pipe(v.string(), v.transform(Number)) }) };
      export default type({ count: 'string.numeric.parse' });`,
    'P.scr': `type <standard-schema> "Zod" from "./schemas.js" as Zod;
      type <standard-schema> "all.valibot" from "./schemas.js" as Valibot;
      type <standard-schema> "default" from "./schemas.js" as __proto__;
      protocol P(role A, role B) { m(Zod, Valibot, __proto__, int) from A to B; }`,
    'main.ts': `import { createSystem } from 'scribble-ts/runtime';
      import { P } from './out/P.js';
      import Ark, { all, Zod } from './schemas.js';
      const [good, bad] = [{ count: '1' }, { count: 1 }];
      P.role('A', async (me) => me.send('B', 'm', good, good, good, 1));
      // @ts-expect-error
      P.role('A', async (me) => me.send('B', 'm', bad, good, good, 1));
      // @ts-expect-error
      P.role('A', async (me) => me.send('B', 'm', good, bad, good, 1));
      // @ts-expect-error
      P.role('A', async (me) => me.send('B', 'm', good, good, bad, 1));
      createSystem({ validators: { Zod, Ark, V: all.valibot } }).start(P, {}, { validators: { Zod: Ark, int: (n) => n > 0 } });`,
  });
  expect(typeErrors([join(folder, 'out/P.ts')], STRICTEST)).toEqual([]);
  expect(typeErrors([join(folder, 'main.ts'), ...typeScriptIn(join(ROOT, 'test/compatibility/v5/schemas'))])).toEqual(
    [],
  );
});

const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });
const [text, number] = [{ type: 'string' }, { type: 'number' }];
const closed = (properties: object, ...required: string[]) => ({
  type: 'object',
  properties,
  required,
  additionalProperties: false,
});

/** All that these say, a type can say too. */
const SCHEMAS = {
  Nullable: { ...text, nullable: true },
  NullableRef: { allOf: [ref('Cat')], nullable: true },
  NullableEnum: { ...text, enum: ['a', 1], nullable: true },
  Enum: { enum: ['a', -1, null, true] },
  Several: { type: ['boolean', 'array'], items: { type: ['string', 'null'] } },
  Tuple: { type: 'array', prefixItems: [text, { type: ['number', 'null'] }], minItems: 1, items: false },
  Rest: { type: 'array', prefixItems: [text], items: number },
  Dictionary: { type: 'object', additionalProperties: number, required: ['a'] },
  Empty: { type: 'object', additionalProperties: false },
  Tree: { anyOf: [text, { type: 'array', items: ref('Tree') }] },
  Car: closed({ constructor: text, a: number }),
  Stored: closed({ a: { ...number, readOnly: true } }, 'a'),
  Cat: closed({ kind: text, a: number }, 'a'),
  Dog: closed({ kind: text, a: text }),
  Pet: { oneOf: [ref('Cat'), ref('Dog')], discriminator: { propertyName: 'kind', mapping: { dog: 'Dog' } } },
  Named: { allOf: [ref('Dog'), { required: ['kind'] }] },
  Pets: { type: 'array', items: ref('Pet') },
};

// prettier-ignore
const VALUES = [
  null, true, 1, -1, 'a', 'b', ['a'], ['a', null], ['a', 1], ['a', 1, 2], [['a']], [1], {}, { a: 1 }, { a: 'a' },
  { constructor: 'a' }, { constructor: 1 }, { kind: 'Cat', a: 1 }, { kind: 'dog', a: 1 }, { kind: 'dog' }, [{ kind: 'dog' }],
];

test('the type of a JSON Schema admits just the values that the monitor does', async () => {
  const names = Object.keys(SCHEMAS);
  const folder = await project({
    'api.json': JSON.stringify({ openapi: '3.0.3', components: { schemas: SCHEMAS } }),
    'P.scr': `${names.map((name) => `type <json-schema> "${name}" from "api.json" as ${name};`).join('')}
      protocol P(role A, role B) { choice at A ${names.map((name) => `{ m${name}(${name}) from A to B; }`).join(' or ')} }`,
  });
  const { P } = compileFile(join(folder, 'P.scr')).protocols;
  const lines = names.flatMap((name) =>
    VALUES.map((value) => {
      const { ok } = checkLog(
        P!,
        JSON.stringify({ action: 'send', from: 'A', to: 'B', label: `m${name}`, payload: [value] }),
      );
      // To TypeScript, a number or an array has a `constructor` too.
      if (name === 'Car' && (typeof value !== 'object' || Array.isArray(value))) return '';
      return `${ok ? '' : '// @ts-expect-error\n'}is<P.${name}>(${JSON.stringify(value)});`;
    }),
  );
  const program = [`import type * as P from './out/P.js'; const is = <T>(value: T): T => value;`, ...lines].join('\n');
  writeFiles(folder, { 'main.ts': program });
  const errors = typeErrors(typeScriptIn(folder), STRICTEST);
  expect(
    errors.map(
      (error) =>
        `${error} ${program
          .split('\n')
          .slice(Number(error.split(':')[1]) - 1)
          .slice(0, 2)}`,
    ),
  ).toEqual([]);
});

test('a stub brings no validator into a bundle, and the runtime checks schemas without eval', async () => {
  const folder = await project({
    'seat.yaml': 'type: integer',
    'P.scr': 'type <json-schema> "Seat" from "seat.yaml" as Seat; protocol P(role A, role B) { m(Seat) from A to B; }',
    'main.ts': `import { createSystem, parseCompiled } from 'scribble-ts/runtime';
      import { P } from './out/P.js';
      for (const seat of [4, 'front']) {
        const roles = { A: (me) => me.send('B', 'm', seat), B: (me) => me.receive() };
        console.log(await createSystem().start(parseCompiled(P.compiled), roles).done.then(() => 'ok', ({ code }) => code));
      }`,
  });
  const outfile = join(folder, 'bundle.js');
  const bundle = (entry: string) =>
    buildSync({
      entryPoints: [join(folder, entry)],
      outfile,
      tsconfig: join(ROOT, 'tsconfig.json'),
      bundle: true,
      format: 'esm',
      metafile: true,
    });
  const inputs = Object.keys(bundle('out/P.ts').metafile.inputs).join('\n');
  expect(inputs).toContain('runtime/typed/');
  expect(inputs).not.toMatch(/json-schema\/|compiler\//);
  bundle('main.ts');
  const { stdout } = spawnSync(process.execPath, ['--disallow-code-generation-from-strings', outfile], {
    encoding: 'utf8',
  });
  expect(stdout).toBe('ok\nbad-payload\n');
});
