import { expect, test } from 'vitest';
import { followPage } from '../support/page.js';

test('the code in the guide to production does what the page says', async () => {
  expect(await followPage('docs/guides/production.md', { hasRealTime: true })).toContain('npx tsx before-deploy.ts');
});

test('so does that in the guide to browsers', async () => {
  expect(await followPage('docs/guides/browsers.md', { hasRealTime: true, packages: ['ws'] })).toContain(
    'npx tsx main.ts',
  );
});
