// The project in shop/ is CommonJS. It gets the packed package outside the checkout, and is built and tested in many ways.
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { afterAll, beforeAll, describe, expect, inject, test } from 'vitest';
import { entryPoints } from '../../entry-points.js';
import { writeFiles } from '../support/cli.js';
import { attempt, install, sh } from './projects.js';

const MINUTES = 60_000;
const ENTRY_POINTS = [...entryPoints.values()];
const [TEA, TILL] = ['Tea costs 6\n', 'The till has 6\n'];

let project: string;
const node = (...args: string[]) => sh(project, 'node', ...args);
const tool = (line: string) => {
  const [name, ...args] = line.split(' ');
  return sh(project, join(project, 'node_modules/.bin', name!), ...args);
};
const read = (path: string) => readFileSync(join(project, path), 'utf8');

beforeAll(async () => {
  project = mkdtempSync(join(tmpdir(), 'scribble-ts-'));
  cpSync(join(import.meta.dirname, 'shop'), project, { recursive: true });
  await install(project, '--ignore-scripts', inject('tarball'));
  await tool('scribble-ts compile protocols --out src/generated');
}, 10 * MINUTES);

afterAll(() => rmSync(project, { recursive: true, force: true }));

describe('Jest', () => {
  const jestIn = async (folder: string) => {
    const args = ['--json', '--runInBand', '--cacheDirectory', join(project, '.jest')];
    const { status, stdout, stderr } = await attempt(folder, join(project, 'node_modules/.bin/jest'), ...args);
    expect(status, stderr).toBe(0);
    return JSON.parse(stdout);
  };

  test('with no configuration', async () => {
    expect(await jestIn(join(project, 'plain'))).toMatchObject({ numPassedTests: 1 + ENTRY_POINTS.length });
  });

  test('with Babel, jsdom and ts-jest', async () => {
    expect(await jestIn(project)).toMatchObject({ numPassedTestSuites: 5 });
  });
});

describe('TypeScript', () => {
  test.each([
    ['typescript', 'commonjs'],
    ['typescript', 'node16'],
    // There, `commonjs` means the resolution of Node 10.
    ['typescript-5', 'commonjs'],
  ])('%s with the module %s', async (compiler, module) => {
    const out = `out/${compiler}-${module}`;
    await node(`node_modules/${compiler}/bin/tsc`, '--module', module, '--outDir', out);
    expect([await node(`${out}/src/main.js`), await node(`${out}/src/threads.js`)]).toEqual([TEA, TILL]);
    expect(read(`${out}/src/roles.d.ts`)).not.toMatch(/node_modules|scribble-ts\/runtime\//);
  });

  test('a package of ES modules with nodenext loads the schema of a stub', async () => {
    cpSync(join(project, 'protocols'), join(project, 'es/protocols'), { recursive: true });
    writeFiles(join(project, 'es'), {
      'package.json': '{ "type": "module" }',
      'tsconfig.json': JSON.stringify({
        extends: '../tsconfig.json',
        compilerOptions: { module: 'nodenext', rootDir: 'src', outDir: 'out', types: [] },
        include: ['src'],
      }),
      'src/schemas.ts': read('src/schemas.ts'),
      'src/main.ts': `import { Quote } from './generated/Quote.js'; console.log(Quote.compiled.name);`,
    });
    await tool('scribble-ts compile es/protocols --out es/src/generated');
    await node('node_modules/typescript/bin/tsc', '-p', 'es');
    expect(await node('es/out/main.js')).toBe('Quote\n');
  });

  test('tsx', async () => {
    expect([await tool('tsx src/main.ts'), await tool('tsx src/threads.ts')]).toEqual([TEA, TILL]);
  });

  test('a class has one type, whether it is imported or required', async () => {
    writeFiles(project, {
      'mixed/clock.cts': `import { VirtualClock } from 'scribble-ts/testing'; export const clock = new VirtualClock();`,
      'mixed/main.mts': `import type { VirtualClock } from 'scribble-ts/testing';
        import { clock } from './clock.cjs';
        export const same: VirtualClock = clock;`,
      'mixed/tsconfig.json': JSON.stringify({
        extends: '../tsconfig.json',
        compilerOptions: { module: 'node16', noEmit: true, types: [] },
        include: ['.'],
      }),
    });
    expect(await node('node_modules/typescript/bin/tsc', '-p', 'mixed')).toBe('');
  });
});

describe('a program that both imports and requires the package', () => {
  const compare = (
    names: string[],
    verdict: string,
  ) => `Promise.all([${names.map((name) => `import('${name}')`)}]).then((imported) => {
    const required = [${names.map((name) => `require('${name}')`)}];
    const differing = imported.flatMap((module, index) =>
      Object.keys({ ...module, ...required[index] }).filter((key) => !(${verdict})(module[key], required[index][key])));
    console.log(JSON.stringify(differing));
  });`;

  test('has one copy in Node', async () => {
    expect(await node('-e', compare(ENTRY_POINTS, 'Object.is'))).toBe('[]\n');
  });

  test('has one copy in a bundle', async () => {
    writeFiles(project, { 'both.js': compare(['scribble-ts/runtime', 'scribble-ts/actors'], 'Object.is') });
    await tool('esbuild both.js --bundle --platform=node --outfile=out/both.js');
    expect(await node('out/both.js')).toBe('[]\n');
  });

  test('has the same exports and names of errors where Node cannot require an ES module', async () => {
    const alike =
      '(a, b) => typeof a === typeof b && (!(a.prototype instanceof Error) || (a !== b && a.name === b.name))';
    expect(await node('--no-experimental-require-module', '-e', compare(ENTRY_POINTS, alike))).toBe('[]\n');
  });
});

describe('bundlers', () => {
  /** Gives what a script logs first, where there are only a browser's globals. */
  const inPage = (script: string) =>
    new Promise((log) => {
      const globals = { setTimeout, clearTimeout, queueMicrotask, performance, crypto, AbortController, TextDecoder };
      const document = { createElement: () => ({ relList: { supports: () => true } }) };
      runInNewContext(script, { ...globals, document, console: { log } });
    });

  test('Vite builds a page', async () => {
    await tool('vite build --outDir out/vite');
    const [script] = readdirSync(join(project, 'out/vite/assets'));
    expect(await inPage(read(`out/vite/assets/${script}`))).toBe(TEA.trim());
  });

  test('esbuild builds for a browser', async () => {
    expect(await inPage(await tool('esbuild src/main.ts --bundle --minify'))).toBe(TEA.trim());
  });

  test.each([
    ['cjs', 'out/main.cjs'],
    ['esm', 'out/main.mjs'],
  ])('esbuild builds %s for Node', async (format, file) => {
    await tool(`esbuild src/main.ts --bundle --platform=node --format=${format} --outfile=${file}`);
    expect(await node(file)).toBe(TEA);
  });

  test('what is not used is left out', async () => {
    writeFiles(project, { 'small.js': `export { UsageError } from 'scribble-ts/runtime';` });
    expect((await tool('esbuild small.js --bundle --minify --format=esm')).length).toBeLessThan(5_000);
  });

  test('threads need the package outside the bundle, and say so', async () => {
    const bundle = 'esbuild src/threads.ts src/actors.ts --bundle --platform=node --outdir=out/threads';
    await tool(bundle);
    expect((await attempt(project, 'node', 'out/threads/threads.js')).stderr).toContain('--external:scribble-ts');
    await tool(`${bundle} --external:scribble-ts`);
    expect(await node('out/threads/threads.js')).toBe(TILL);
  });
});
