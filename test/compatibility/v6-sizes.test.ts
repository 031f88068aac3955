// A stub with run-time parameters, and a program for it. Never change them: a test that fails here is a broken promise.
// test/package/sizes.test.ts checks their types, and test/cluster/sizes.test.ts finishes their stored session.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { packedOf } from '../support/sizes.js';
import { program } from './v6/sizes/program.js';

it('the program runs, and a size keeps its hash', async () => {
  expect(await program()).toEqual([8, '871094b03b3fb97f8d6b27b5ea9f434323e6fb2126d743a6475a1024e0bc5f54', true]);
});

it('a new stub of the protocol has the hash under which sessions with params are stored', () => {
  const file = join(import.meta.dirname, 'v6/sizes/Poll.scr');
  const { packed } = packedOf(readFileSync(file, 'utf8'), { N: { min: 2 } }, { file });
  expect(packed.hash).toBe('f4d2145a9201bc9ceb0f1d972dfcd7845c84caec3917496e949565bb051747e8');
});
