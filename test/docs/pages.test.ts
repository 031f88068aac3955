import { expect, test } from 'vitest';
import { followPage } from '../support/page.js';

test.each(['README.md', 'docs/tutorial.md'])('the code in %s does what the page says', async (page) => {
  expect(await followPage(page)).toContain('npx tsx main.ts');
});
