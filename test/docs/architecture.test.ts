import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';

/** What a page has in backticks and looks like a path: it has a `/`, or ends as a source file does. */
const pathsIn = (page: string) =>
  [...readFileSync(page, 'utf8').matchAll(/`([\w.-]+\/[\w./-]*|[\w.-]+\.[jt]s)`/g)].map(([, path]) => path!);

test('every file and folder that the architecture page names exists', () => {
  const paths = pathsIn('docs/architecture.md');

  expect(paths).toEqual(expect.arrayContaining(['compiler/analyse.ts', 'runtime/core/', '.dependency-cruiser.js']));
  expect(paths.filter((path) => !existsSync(path))).toEqual([]);
});
