// The cases of newest.test.ts, with the oldest XState that package.json allows.
import { createRequire } from 'node:module';
import { describe, expect, test, vi } from 'vitest';

vi.mock('xstate', () => import('xstate-oldest'));

test('is the version that the range of the peer dependency starts at', async () => {
  const require = createRequire(import.meta.url);
  const { version } = require('xstate-oldest/package.json');
  expect(require('../../../package.json').peerDependencies.xstate).toBe(`^${version}`);
  expect((await import('xstate')).Actor).toBe((await import('xstate-oldest')).Actor);
});

describe('roles', () => import('./role-cases.js').then(() => {}));
describe('snapshots', () => import('./snapshots-cases.js').then(() => {}));
describe('the outside', () => import('./outside-cases.js').then(() => {}));
