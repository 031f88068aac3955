// Programs written against the second release. Never change them: a test that fails here is a broken promise.
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { typeErrors, typeScriptIn } from '../support/typescript.js';
import { program } from './v2/effects.js';

it('the programs compile', () => {
  expect(typeErrors(typeScriptIn(join(import.meta.dirname, 'v2')))).toEqual([]);
});

it('the program with effects and questions runs', async () => {
  expect(await program()).toEqual([
    ...['ready', 1, 'approve', 'cue-refused', 'stale-turn'],
    ...[['tax/Payer/charge/1', 10, 'tax', 'Payer'], 'charge', [{ role: 'Payer', effect: 'email' }]],
    ...['cancelled', 'session-ended'],
  ]);
});
