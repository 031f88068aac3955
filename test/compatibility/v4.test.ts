// Programs written against the fourth release. Never change them: a test that fails here is a broken promise.
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { typeErrors, typeScriptIn } from '../support/typescript.js';
import { program as ahead } from './v4/ahead.js';
import { program } from './v4/bank.js';
import { program as jobs } from './v4/jobs.js';
import { program as market } from './v4/market.js';

it('the programs compile', () => {
  expect(typeErrors(typeScriptIn(join(import.meta.dirname, 'v4')))).toEqual([]);
});

it('the program with named actors runs', async () => {
  expect(await program()).toEqual([
    ...[{ Payer: [5, 20], Office: { net: 10 } }, 1],
    ...[26, { type: 'Account', key: 'a' }, false, 'unknown-actor', ['a', 'b'], ['interest'], false],
  ]);
});

it('the program with transactions, tables and watches runs', async () => {
  expect(await market()).toEqual([
    ...[0, 3, 4, ['tea'], ['oil'], true, 'undeclared-actor', { Payer: [20], Office: { net: 10 } }, 10],
    ...[
      [{ name: 'lines', indexes: [] }],
      [],
      [{ key: 'tea', row: 3, leader: { actor: 'Market/m', table: 'items', key: 'tea' } }],
    ],
  ]);
});

it('the program that runs ahead runs', async () => {
  expect(await ahead()).toEqual([10, ['a'], ['Ledger/main'], undefined, undefined, undefined]);
});

it('the program with unnamed actors and moves runs', async () => {
  expect(await jobs()).toEqual([
    ...['south', 'south', ['named', 'unnamed'], 'kept', ['loose'], 'actor-collected', undefined],
    ...[['Board', 1, 0], ['Job', 0, 1], 'Board/main'],
  ]);
});
