// A stub and a program from the release that added Standard Schemas and OpenAPI. Never change or regenerate them.
// test/package/schemas.test.ts checks their types.
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { compileFile } from '../../compiler/index.js';
import { parseCompiled } from '../../monitor/index.js';
import { buy } from './v5/schemas/program.js';
import stored from './v5/schemas/stubs/Till.protocol.json' with { type: 'json' };

const FOLDER = join(import.meta.dirname, 'v5/schemas');

it('the program runs', async () => {
  expect([await buy('tea', 19.99), await buy(1 as never, 1), await buy('tea', 0.001)]).toEqual([
    19.99,
    'bad-payload',
    'bad-payload',
  ]);
});

it('the stored protocol opens, and its source keeps its hash', () => {
  expect(compileFile(join(FOLDER, 'till.scr')).protocols.Till!.hash).toBe(parseCompiled(stored).hash);
});

it('a JSON Schema keeps the hash that the fourth release gave it', () => {
  expect(compileFile(join(FOLDER, 'old.scr')).protocols.Keep!.hash).toBe(
    '406456eada5a7fc244f0df58ea4ca1daabc7352646f9669dde5c44d45ad16a73',
  );
});
