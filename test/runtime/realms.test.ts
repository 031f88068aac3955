// Under Jest, what Node's own modules make comes from another realm, as these values do.
import { runInNewContext as foreign } from 'node:vm';
import { expect, test } from 'vitest';
import { patch } from '../../runtime/actors/patch.js';
import { sortable } from '../../runtime/actors/tables/keys.js';
import { Address } from '../../runtime/core/address.js';
import { refusedOrUnreachable } from '../../runtime/sqlite/errors.js';
import { createSimulator } from '../../runtime/testing/index.js';

test('a date is a key of a table', () => {
  expect(sortable(foreign('new Date(5)'))).toBe(sortable(new Date(5)));
});

test.each([
  ['({ a: 1 })', { a: 1 }, { a: 2 }],
  ['new Map([[1, 1]])', new Map([[1, 1]]), new Map([[1, 2]])],
  ['new Set([1])', new Set([1]), new Set([2])],
])('the state %s of a waiting call is changed in place', (source, before, after) => {
  const state = foreign(source);
  expect(patch(state, before, after, { refer: () => expect.unreachable() })).toBe(state);
  expect(structuredClone(state)).toEqual(after);
});

test('a host that refuses on every address gives a reason', () => {
  const address = new Address('postgres://localhost/shop', 'PostgreSQL', ['postgres:']);
  expect(address.reason(foreign('new AggregateError([new Error("refused")])'))).toBe('refused');
});

test('a value that SQLite cannot bind is not taken for a broken store', () => {
  expect(refusedOrUnreachable('shop.db', foreign('new RangeError("too big")')).message).toContain('refuses the data');
});

test('the simulator runs until a promise settles', async () => {
  expect(await createSimulator({ seed: 1 }).run(foreign('Promise.resolve(7)'))).toBe(7);
});
