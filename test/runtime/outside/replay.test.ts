import { expect, test } from 'vitest';
import { createSystem, type Cast, type CompiledProtocol, type Endpoint, type Options } from '../../../runtime/index.js';
import { VirtualClock } from '../../../runtime/testing/index.js';
import { protocolOf } from '../../support/compile.js';
import { bank, courier, fickleBuyer, Order, times, value } from './fixtures.js';

const HOUR = 3_600_000;

function start(protocol: CompiledProtocol, cast: Cast, options: Options = {}) {
  const clock = new VirtualClock();
  const session = createSystem({ clock, ...options }).start(protocol, cast, { id: 's' });
  const killAt = (time: number, role: string) => clock.at(time, () => session.kill(role));
  return { clock, session, killAt, results: () => clock.until(session.done) };
}

const steadyBuyer = (me: Endpoint) => me.send('Shop', 'order', 1).then(() => value(me));

test.each(['Shop', 'Buyer'])('a sleep of 24 hours ends after 24, although %s crashes after 23', async (role) => {
  async function Shop(me: Endpoint) {
    const amount = await value(me);
    await me.sleep(24 * HOUR);
    await me.send('Courier', 'ship', amount);
  }
  const { clock, killAt, results } = start(Order, { Buyer: steadyBuyer, Shop, Courier: courier(() => false) });
  killAt(23 * HOUR, role);
  await results();
  expect(clock.now()).toBe(24 * HOUR);
});

test('a payment that came in time stays punctual through a crash after its deadline', async () => {
  const Pay = protocolOf(`global protocol Pay(role Buyer, role Shop, role Courier) {
    [@Buyer: b <= 1h] [@Shop: s <= 1h] order(int) from Buyer to Shop;
    ship(int) from Shop to Courier;
    shipped(int) from Courier to Buyer;
  }`);
  const Shop = async (me: Endpoint) => me.send('Courier', 'ship', await value(me));
  const isBroken = times(1);
  async function Courier(me: Endpoint) {
    const amount = await value(me);
    await me.sleep(2 * HOUR);
    if (isBroken()) throw new Error('no van');
    await me.send('Buyer', 'shipped', amount);
  }
  expect((await start(Pay, { Buyer: fickleBuyer(), Shop, Courier }).results())['Buyer']).toBe(1);
});

test('a call that never ended does not win a race against one whose end was undone', async () => {
  const { charge, undo, calls } = bank();
  const isFirstRun = times(1);
  const Early = protocolOf(`global protocol Early(role Buyer, role Shop) {
    order(int) from Buyer to Shop; shipped(int) from Shop to Buyer;
  }`);
  async function Shop(me: Endpoint) {
    const isFirst = isFirstRun();
    const quick = me.effect('quote', () => new Promise((resolve) => clock.at(10, () => resolve(1))));
    const slow = me.effect('quote', () => (isFirst ? new Promise(() => {}) : 2));
    const [, price] = await Promise.all([me.receive(), Promise.race([quick, slow])]);
    await me.effect('charge', ({ key }) => charge(key, price as number));
    if (isBroken()) throw new Error('no van');
    await me.send('Buyer', 'shipped', price);
  }
  const isBroken = times(2);
  const effects = { quote: { repeatable: true }, charge: { undo } };
  const { clock, results } = start(Early, { Buyer: steadyBuyer, Shop }, { effects, recovery: { maxRestarts: 1 } });
  expect([(await results())['Buyer'], calls]).toEqual([1, ['charge s/Shop/charge/1 1']]);
});

const Stoppable = protocolOf(`global protocol Stoppable(role Buyer, role Shop) {
  retained order(int) from Buyer to Shop;
  interruptible { shipped(int) from Shop to Buyer; } with { stop() by Buyer; }
  checkpoint;
  bye() from Shop to Buyer;
}`);

const impatientBuyer = (patience: number) => async (me: Endpoint) => {
  await me.send('Shop', 'order', 1);
  await me.scope((inner) => inner.sleep(patience).then(() => inner.interrupt('stop')));
  await me.receive();
};

test('an interrupt that comes during a recovery waits until the role has had its recorded results', async () => {
  const isFirstRun = times(1);
  async function Shop(me: Endpoint) {
    const receipts: unknown[] = [];
    await me.receive();
    if (!isFirstRun()) await new Promise<void>((resolve) => clock.at(100, resolve));
    await me.scope(async (inner) => {
      receipts.push(await inner.effect('charge', () => 'paid'));
      await inner.sleep(HOUR);
    });
    await me.send('Buyer', 'bye');
    return receipts;
  }
  const { clock, killAt, results } = start(Stoppable, { Buyer: impatientBuyer(50), Shop });
  killAt(10, 'Shop');
  expect((await results())['Shop']).toEqual(['paid']);
});

test('a replay starts no effect in a block that was interrupted before its code began', async () => {
  const { charge, calls } = bank();
  async function Shop(me: Endpoint) {
    await me.receive();
    await me.sleep(100);
    await me.scope((inner) => inner.effect('charge', ({ key }) => charge(key, 1)));
    await me.sleep(100);
    await me.send('Buyer', 'bye');
  }
  const { killAt, results } = start(Stoppable, { Buyer: impatientBuyer(50), Shop }, { recovery: 'retry' });
  killAt(150, 'Shop');
  await results();
  expect(calls).toEqual([]);
});
