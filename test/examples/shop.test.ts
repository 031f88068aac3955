import { afterEach, expect, it, vi } from 'vitest';
import { Order } from '../../examples/generated/Order.js';
import { BAD_CARD, bank, GOOD_CARD } from '../../examples/shop/bank.js';
import { cashier } from '../../examples/shop/cashier.js';
import { Customer } from '../../examples/shop/customer.js';
import { Payment } from '../../examples/shop/payment.js';
import { Warehouse } from '../../examples/shop/warehouse.js';
import { createSimulator, type Faults } from '../../runtime/testing/index.js';
import { outputOf } from '../support/example.js';
import { storyOf, withoutRace } from './shop-story.js';

const [STOCK, CENTS, HOLD] = [4, 2400, 300];

afterEach(() => void vi.restoreAllMocks());

it('the program tells its story', async () => {
  expect(withoutRace(await outputOf('shop'))).toEqual(storyOf(3));
});

async function shop(seed: number, faults: Faults) {
  const simulator = createSimulator({
    seed,
    faults,
    actors: [Customer, Payment, Warehouse],
    recovery: { maxRestarts: 20 },
  });
  const { system, run } = simulator;
  // Every key that was ever charged, and those that were refunded.
  const [charged, refunded] = [new Set<string>(), new Set<string>()];
  const charge = vi.spyOn(bank, 'charge').mockClear();
  charge.mockImplementation(async (key, card) => card === GOOD_CARD && !!charged.add(key));
  vi.spyOn(bank, 'refund').mockImplementation(async (key) => void refunded.add(key));

  system.register(Order, 'Cashier', cashier);
  const warehouse = system.ref(Warehouse, 'main');
  await run(warehouse.fill('teapot', { count: STOCK, cents: CENTS, holdFor: HOLD }));
  const order = (customer: string) => {
    const session = system.start(Order, { Buyer: system.ref(Customer, customer), Seller: warehouse });
    session.cue('Buyer', 'choose', 'teapot');
    return session;
  };
  return { ...simulator, order, charge, charged, refunded, inStock: () => run(warehouse.count('teapot')) };
}

it('the books balance, whichever roles and actors crash', async () => {
  const seen = new Set<string>();
  for (let seed = 0; seed < 100; seed++) {
    const { system, clock, run, random, order, charge, charged, refunded, inStock, events, actorCrashes } = await shop(
      seed,
      { crash: 0.05, limit: 12 },
    );
    const wait = (most: number) => new Promise<void>((resolve) => clock.at(clock.now() + random() * most, resolve));
    const customers = ['c-1', 'c-2', 'c-3'];
    const visits = [...customers, ...customers, ...customers].map(async (customer) => {
      await wait(2 * HOLD);
      const session = order(customer);
      void wait(1.5 * HOLD).then(() => session.cue('Buyer', 'pay', random() < 0.25 ? BAD_CARD : GOOD_CARD));
      return (await session.done).Buyer;
    });
    const outcomes = await run(Promise.all(visits));
    const count = (outcome: string) => outcomes.filter((each) => each === outcome).length;
    const purchases = await run(Promise.all(customers.map((key) => system.ref(Customer, key).purchases())));
    expect({
      seed,
      inStock: await inStock(),
      purchases: purchases.flat().length,
      charged: charged.size,
      kept: [...charged].filter((key) => !refunded.has(key)).length,
    }).toEqual({
      seed,
      inStock: STOCK - count('shipped'),
      purchases: count('shipped'),
      charged: count('shipped') + count('refunded'),
      kept: count('shipped'),
    });
    expect(count('shipped')).toBeLessThanOrEqual(STOCK);

    for (const outcome of outcomes) seen.add(outcome);
    for (const call of actorCrashes) seen.add(`${call.split('/')[0]} crashes`);
    for (const event of events) if (event.type === 'crash') seen.add(`${event.role} crashes`);
    if (new Set(charge.mock.calls.map(([key]) => key)).size < charge.mock.calls.length) seen.add('a repeated charge');
    await system.close();
  }
  const crashes = ['Buyer', 'Seller', 'Cashier', 'Customer', 'Warehouse', 'Payment'].map((name) => `${name} crashes`);
  expect(seen).toEqual(new Set(['shipped', 'sold out', 'declined', 'refunded', 'a repeated charge', ...crashes]));
});

it('the hold of an order that is cancelled stands until it expires', async () => {
  const { system, clock, run, order, inStock } = await shop(0, {});
  const session = order('c-1');
  await clock.advance(HOLD / 2);
  session.cancel();
  await expect(run(session)).rejects.toThrow();
  expect(await inStock()).toBe(STOCK - 1);
  await clock.advance(HOLD);
  expect(await inStock()).toBe(STOCK);
  expect(await run(system.ref(Customer, 'c-1').readMail())).toEqual(['Your teapot is no longer reserved.']);
  await system.close();
});
