import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { attempt, ROOT } from './projects.js';

const tool = (name: string, ...args: string[]) => attempt(ROOT, join(ROOT, 'node_modules/.bin', name), ...args);

test('publint finds nothing', async () => {
  const { status, stdout } = await tool('publint', 'run', '--strict', inject('tarball'));
  expect(status, stdout).toBe(0);
});

test('attw finds the right types under every module resolution', async () => {
  const { status, stdout } = await tool('attw', inject('tarball'), '--no-definitely-typed', '--format', 'ascii');
  expect(status, stdout).toBe(0);
  expect(stdout).toContain('"scribble-ts/runtime"');
});

test('every entry point has the same conditions, in the order that gives a program one copy', () => {
  const targets = Object.values<string | { import: string }>(manifest.exports);
  for (const target of targets.filter((each) => typeof each !== 'string' || each.endsWith('.js'))) {
    const esm = typeof target === 'string' ? target : target.import;
    const wanted = { module: esm, 'module-sync': esm, import: esm, default: esm.replace('dist/', 'dist/cjs/') };
    expect(JSON.stringify(target, undefined, 2)).toBe(JSON.stringify(wanted, undefined, 2));
  }
});
