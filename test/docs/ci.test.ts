import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { cli, cliIn, writeFiles } from '../support/cli.js';

test('the workflow passes on a new project, and fails once its protocol has changed', async () => {
  const page = readFileSync(new URL('../../docs/guides/ci.md', import.meta.url), 'utf8');
  const { folder } = await cli('init');
  for (const [, line, output] of page.matchAll(/^npx scribble-ts (.*?)(?: > (.*))?$/gm)) {
    const { stdout } = await cliIn(folder, line!);
    if (output) writeFiles(folder, { [output]: stdout });
  }
  const statuses = async () => {
    const all = [];
    for (const [, line] of page.matchAll(/run: npx scribble-ts (.*)/g)) all.push((await cliIn(folder, line!)).status);
    return all;
  };

  expect(await statuses()).toEqual([0, 0, 0, 0]);
  writeFiles(folder, {
    'protocols/Quote.scr': 'protocol Quote(role Buyer, role Seller) { hi() from Seller to Buyer; }',
  });
  expect(await statuses()).toEqual([0, 1, 1, 1]);
});
