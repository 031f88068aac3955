import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { buildSync, transformSync } from 'esbuild';
import { afterAll, beforeAll, expect, inject, test } from 'vitest';
import { cli, writeFiles } from '../support/cli.js';
import { protocolOf } from '../support/compile.js';
import { followPage } from '../support/page.js';
import { FARM } from '../support/sizes.js';
import { STRICTEST, typeErrors, typeScriptIn } from '../support/typescript.js';
import { install, ROOT, sh } from './projects.js';

const PROGRAM = `import { createSystem } from 'scribble-ts/runtime';
  import { Farm } from './Farm.js';
  const M = async (me) => {
    const { messages, next } = await me.sendAll('W', 'job', 1).receiveAll('W');
    return next.end(messages.length);
  };
  const W = { on: { job: (_, __, me) => me.send('M', 'done', 1) } };
  const { done } = createSystem().start(Farm, { M, W }, { params: { N: 40 } });
  done.then(({ M }) => console.log(M + ' ' + Farm.compiledFor({ N: 40 }).hash));`;
const OUTPUT = `40 ${protocolOf(FARM, { params: { N: 40 } }).hash}\n`;
/** Names in the code of the parser, of the schema reader, and of the verifier. */
const [PARSER, YAML, VERIFIER] = ['performSelfAnalysis', 'YAMLException', 'unsupported-combination'];

let project: string;
const read = (path: string) => readFileSync(join(project, path), 'utf8');

beforeAll(async () => {
  project = mkdtempSync(join(tmpdir(), 'scribble-ts-'));
  writeFiles(project, { 'package.json': '{}', 'Farm.scr': FARM });
  await install(project, '--ignore-scripts', inject('tarball'));
  const compile = (...args: string[]) => sh(project, 'node_modules/.bin/scribble-ts', 'compile', 'Farm.scr', ...args);
  await Promise.all([compile('--runtime-param', 'N', '--out', 'sized'), compile('--out', 'fixed')]);
  for (const [format, type] of [
    ['esm', 'module'],
    ['cjs', 'commonjs'],
  ] as const) {
    const javaScript = (text: string) => transformSync(text, { loader: 'ts', format }).code;
    writeFiles(join(project, format), {
      'package.json': JSON.stringify({ type }),
      'Farm.js': javaScript(read('sized/Farm.ts')),
      'main.js': javaScript(PROGRAM),
    });
  }
}, 600_000);

afterAll(() => rmSync(project, { recursive: true, force: true }));

const SPIES = {
  'spy.mjs': `import { appendFileSync } from 'node:fs';
    import { fileURLToPath } from 'node:url';
    export function load(url, context, next) {
      if (url.startsWith('file:')) appendFileSync('esm.txt', fileURLToPath(url) + '\\n');
      return next(url, context);
    }`,
  'esm.mjs': `(await import('node:module')).register('./spy.mjs', import.meta.url); await import('./esm/main.js');`,
  'cjs.cjs': `require('./cjs/main.js');
    process.on('exit', () => require('node:fs').writeFileSync('cjs.txt', Object.keys(require.cache).join('\\n')));`,
};

test.each([
  ['esm', ['esm.mjs'], '/dist/compiler/sizes/'],
  ['cjs', ['--no-experimental-require-module', 'cjs.cjs'], '/dist/cjs/compiler/sizes/'],
])('as %s, a new size loads the verifier and not the parser', async (format, args, entry) => {
  writeFiles(project, SPIES);
  expect(await sh(project, 'node', ...args)).toBe(OUTPUT);
  expect(read(`${format}.txt`)).toContain(entry);
  const files = read(`${format}.txt`).trim().split('\n');
  const code = files.map((file) => readFileSync(file, 'utf8')).join();
  const whole = read('node_modules/scribble-ts/dist/compiler/index.js');
  expect([PARSER, YAML].map((name) => whole.includes(name))).toEqual([true, true]);
  expect([PARSER, YAML, VERIFIER].map((name) => code.includes(name))).toEqual([false, false, true]);
});

test("a browser's bundle verifies a size without Node, and that of a fixed stub has no verifier", async () => {
  const bundle = (entry: string) =>
    buildSync({ entryPoints: [join(project, entry)], bundle: true, platform: 'browser', write: false }).outputFiles[0]!
      .text;
  expect(bundle('fixed/Farm.ts').includes(VERIFIER)).toBe(false);
  const code = bundle('esm/main.js');
  expect(code.includes(PARSER)).toBe(false);
  const printed = await new Promise((log) => {
    const timers = { setTimeout, clearTimeout, setImmediate, queueMicrotask, performance };
    runInNewContext(code, { ...timers, console: { log }, crypto, TextEncoder, TextDecoder, AbortController });
  });
  expect(`${String(printed)}\n`).toBe(OUTPUT);
});

test('params are typed, and the stubs of earlier releases keep their types', async () => {
  const { folder } = await cli('compile . --runtime-param N --out out', {
    'package.json': '{ "type": "module" }',
    'Farm.scr': `${FARM} global protocol Fixed(role A, role B) { hi() from A to B; }`,
    'main.ts': `import { createSystem, type SessionOptions } from 'scribble-ts/runtime';
      import { connect } from 'scribble-ts/websocket/client';
      import { Farm } from './out/Farm.js';
      import { Fixed } from './out/Fixed.js';
      const [system, client] = [createSystem(), connect('/')];
      const W = Farm.role('W', { on: { job: (_, { payload }, me) => me.send('M', 'done', payload[0]) } });
      const plain: SessionOptions = { id: 'a' };
      system.start(Farm, { W, 'W[70]': W }, { params: { N: 100 } });
      system.start(Farm, { W }, plain);
      system.start(Fixed, {}, plain);
      client.play(Farm, 'W[7]', W, { session: 's', params: { N: 9 } });
      ${[
        'system.start(Farm, { W }, { params: { n: 100 } });',
        'system.start(Farm, { W }, { params: { N: 100, M: 1 } });',
        "system.start(Farm, { W }, { params: { N: '100' } });",
        'system.start(Farm, { W }, { params: {} });',
        'system.start(Fixed, {}, { params: { N: 100 } });',
        'system.start(Farm.compiled, {}, { params: { N: 100 } });',
        'Farm.compiledFor({ K: 1 });',
        "client.play(Farm, 'W[7]', W, { session: 's', params: { n: 9 } });",
      ]
        .map((line) => `// @ts-expect-error\n${line}`)
        .join('\n')}`,
  });
  const released = typeScriptIn(join(ROOT, 'test/compatibility/v6/sizes'));
  expect(typeErrors([join(folder, 'main.ts'), ...released])).toEqual([]);
  expect(typeErrors([join(folder, 'out/Farm.ts')], STRICTEST)).toEqual([]);
});

test('the code in the guide to sizes does what the page says', async () => {
  expect(await followPage('docs/guides/sizes.md')).toContain('npx tsx main.ts');
});
