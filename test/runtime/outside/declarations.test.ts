import { expect, test } from 'vitest';
import { createSystem, type Effects } from '../../../runtime/index.js';
import { courier, fickleBuyer, Order, shop, warnings } from './fixtures.js';

const undo = () => {};

async function warningsWith(ofSystem: Effects | undefined, ofSession: Effects | undefined) {
  const warned = warnings();
  const cast = { Buyer: fickleBuyer(), Shop: shop(() => {}), Courier: courier(() => false) };
  await createSystem({ effects: ofSystem }).start(Order, cast, { effects: ofSession }).done;
  return warned;
}

test.each([
  ['chrage', undefined, { chrage: { undo } }],
  ['payment', undefined, { payment: { undo } }],
  ['Charge', { Charge: { undo } }, undefined],
])('declaring %s for the effect charge gives one warning that names both', async (name, ofSystem, ofSession) => {
  expect(await warningsWith(ofSystem, ofSession)).toEqual([expect.stringMatching(`declares ${name},.* not charge,`)]);
});

test.each([
  ['a session declares an effect of a branch that it did not take', undefined, { charge: {}, refund: { undo } }],
  ['a system declares the effects of other protocols', { email: { final: true } }, {}],
])('there is no warning if %s', async (_, ofSystem, ofSession) => {
  expect(await warningsWith(ofSystem, ofSession)).toEqual([]);
});

test.each([
  [['charge'], 'must be an object'],
  [{ charge: undo }, 'The effect charge must be declared by an object'],
  [{ charge: { compensate: undo } }, 'The effect charge has no option compensate'],
  [{ charge: { undo: true } }, 'The option undo of the effect charge must be a function'],
  [{ charge: { undo, final: true } }, 'has both undo and final'],
])('the option %j is refused wherever it is given', (given, message) => {
  const effects = given as Effects;
  expect(() => createSystem({ effects })).toThrow(message);
  expect(() => createSystem().start(Order, {}, { effects })).toThrow(message);
  expect(() => createSystem().register(Order, 'Shop', undo, { effects })).toThrow(message);
});
