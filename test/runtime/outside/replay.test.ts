import { describe, expect, onTestFinished, test, vi } from 'vitest';
import {
  createSystem,
  type Cast,
  type CompiledProtocol,
  type Endpoint,
  type Handlers,
  type Options,
  type UndoContext,
} from '../../../runtime/index.js';
import { VirtualClock } from '../../../runtime/testing/index.js';
import { protocolOf } from '../../support/compile.js';
import { bank, courier, fickleBuyer, Order, Review, runner, shop, times, value, warnings } from './fixtures.js';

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

test('a repeatable effect that beat its timeout does not lose to it after a rollback', async () => {
  const effects = { quote: { repeatable: true } };
  async function Buyer(me: Endpoint) {
    const quote = me.effect('quote', () => new Promise((resolve) => clock.at(clock.now() + 10, () => resolve(7))));
    await me.send('Shop', 'order', await Promise.race([quote, me.sleep(1000).then(() => 0)]));
    return value(me);
  }
  const Shop = async (me: Endpoint) => me.send('Courier', 'ship', await value(me));
  const isBroken = times(1);
  const Courier = courier(() => new Promise((resolve) => clock.at(HOUR, () => resolve(isBroken()))));
  const { clock, results } = start(Order, { Buyer, Shop, Courier }, { effects });
  expect((await results())['Buyer']).toBe(7);
});

describe('a race between cues, of which one is at hand', () => {
  async function Reviewer(me: Endpoint) {
    const plan = await value(me);
    const [note] = (await Promise.race([me.cued('approve'), me.cued('reject'), me.sleep(HOUR)])) ?? [];
    if (note === 'throw') throw new Error('bad note');
    await me.effect('log', () => new Promise((resolve) => setImmediate(resolve)));
    await me.send('Runner', 'approved', plan, note);
  }
  const Agent = (me: Endpoint) => me.send('Reviewer', 'plan', 1).then(() => me.receive());

  test('can still refuse it', async () => {
    const session = createSystem().start(Review, { Agent, Reviewer, Runner: runner(() => false) });
    await expect(session.ask('Reviewer', 'approve', ['throw'])).rejects.toMatchObject({ code: 'cue-refused' });
    await session.ask('Reviewer', 'approve', ['fine']);
    expect((await session.done)['Runner']).toEqual([1, 'fine']);
  });

  test('shows no new turn when a rollback gives it again', async () => {
    const system = createSystem({ recovery: { strategy: 'all', backoff: 0 } });
    const session = system.start(Review, { Agent, Reviewer, Runner: runner(times(1)) });
    await session.ask('Reviewer', 'approve', ['fine']);
    await expect(session.turn('Reviewer')).rejects.toMatchObject({ code: 'session-ended' });
  });
});

test('an undo that never answers is reported and tried again, and holds nothing up', async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const texts = warnings();
  const signals: AbortSignal[] = [];
  const undo = ({ signal }: UndoContext) => signals.push(signal) > 1 || new Promise(() => {});
  const cast = { Buyer: steadyBuyer, Shop: shop(() => {}), Courier: courier(() => true) };
  const session = createSystem({ recovery: 'none', effects: { charge: { undo } } }).start(Order, cast);
  const failure = expect(session.done).rejects.toThrow('no van');
  await vi.advanceTimersByTimeAsync(31_000);
  await failure;
  expect(signals.map(({ aborted }) => aborted)).toEqual([true, false]);
  expect(texts).toEqual([expect.stringMatching(/undo of the effect charge .* not answered within 30 seconds/)]);
});

test('a role that joins late gives its result, although its new run leaves out a call', async () => {
  const Visit = protocolOf(`explicit global protocol Visit(role Buyer, role Shop) {
    order(int) connect Buyer to Shop; bye() from Buyer to Shop;
  }`);
  const isFirstRun = times(1);
  async function Buyer(me: Endpoint) {
    await me.connect('Shop', 'order', 1);
    await me.sleep(100);
    await me.send('Shop', 'bye');
  }
  const Shop: Handlers<string> = {
    state: 'open',
    on: { order: (_, __, me) => (isFirstRun() ? me.effect('quote', () => {}) : undefined), bye: () => 'closed' },
  };
  const { killAt, results } = start(Visit, { Buyer, Shop }, { recovery: 'retry' });
  killAt(10, 'Shop');
  expect((await results())['Shop']).toBe('closed');
});

test('a loop of effects that end at once lets timers run', async () => {
  let isDue = false;
  setTimeout(() => (isDue = true));
  async function Buyer(me: Endpoint) {
    let polls = 0;
    while (!isDue && ++polls < 100_000) await me.effect('poll', () => {});
    const wasDue = isDue;
    await steadyBuyer(me);
    return wasDue;
  }
  const cast = { Buyer, Shop: shop(() => {}), Courier: courier(() => false) };
  const { done } = createSystem({ effects: { poll: { repeatable: true } } }).start(Order, cast);
  expect((await done)['Buyer']).toBe(true);
});
