import { expect, test } from 'vitest';
import { followPage } from '../support/page.js';

test.each(['README.md', 'docs/tutorial.md'])('the code in %s does what the page says', async (page) => {
  expect(await followPage(page)).toContain('npx tsx main.ts');
});

test('the code in the guide to transactions does what the page says', async () => {
  expect(await followPage('docs/guides/transactions.md')).toEqual(['npx tsx bank.ts', 'npx tsx market.ts']);
});

test('the code in the guide to actors does what the page says', async () => {
  expect(await followPage('docs/guides/actors.md')).toEqual(
    expect.arrayContaining(['npx tsx main.ts', 'npx tsx sale.ts']),
  );
});
