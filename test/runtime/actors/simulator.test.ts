import { expect, test } from 'vitest';
import { defineActor } from '../../../runtime/actors/index.js';
import { createSimulator } from '../../../runtime/testing/index.js';
import { buyer, Sale, Warehouse } from './roles-contract.js';
import { Account, failureOf, Log } from './support.js';

async function payments(seed: number, faults: object) {
  const { system, run, actorCrashes, clock } = createSimulator({ seed, actors: [Account], faults });
  const [a, b] = [system.ref(Account, 'a'), system.ref(Account, 'b')];
  await run(Promise.all([a.deposit(10), ...[1, 2, 3].map((amount) => a.pay('b', amount))]));
  return { balances: await run(Promise.all([a.balance(), b.balance()])), actorCrashes, time: clock.now() };
}

test('a seed decides the crashes and delays of actors, and the result does not depend on it', async () => {
  const faults = { crash: 0.4, limit: 5 };
  const [first, again, other] = [await payments(1, faults), await payments(1, faults), await payments(2, faults)];
  expect(again).toEqual(first);
  expect(other.actorCrashes).not.toEqual(first.actorCrashes);
  expect([first.balances, other.balances, first.actorCrashes.length]).toEqual([[4, 6], [4, 6], 5]);
});

test('crashes hit only the actors that are named, and none if only roles are', async () => {
  const crashes = async (whom: object) => (await payments(1, { crash: 1, limit: 2, ...whom })).actorCrashes;
  expect(await crashes({ actors: ['Account/b'] })).toEqual(['Account/b.deposit', 'Account/b.deposit']);
  expect(await crashes({ actors: ['Account'] })).toEqual(['Account/a.deposit', 'Account/a.deposit']);
  expect(await crashes({ roles: ['Buyer'] })).toEqual([]);
});

test('a method that does not run again as it first ran is found out, before it calls twice', async () => {
  let runs = 0;
  const Fickle = defineActor('Fickle', { methods: { pay: (self) => self.ref(Account, 'a').deposit(++runs) } });
  const faults = { crash: 1, actors: ['Fickle'] };
  const { system, run } = createSimulator({ seed: 1, actors: [Fickle, Account], faults });
  expect(await failureOf(run(system.ref(Fickle, 'f').pay()))).toMatchObject({ code: 'replay-mismatch' });
  expect(await run(system.ref(Account, 'a').balance())).toBe(1);
});

test('an actor that plays a role sells each item once, whoever crashes', async () => {
  for (let seed = 0; seed < 40; seed++) {
    const { system, run } = createSimulator({ seed, actors: [Warehouse], faults: { crash: 0.2, limit: 3 } });
    const Seller = system.ref(Warehouse, 'w');
    const sales = await run(
      Promise.all([1, 1].map((count) => system.start(Sale, { Buyer: buyer(count), Seller }).done)),
    );
    expect([sales.map(({ Buyer }) => Buyer[1]).sort(), await run(Seller.stock())]).toEqual([[1, 2], 1]);
  }
});

test('reminders follow the virtual clock, and stay on their beat', async () => {
  const Clock = defineActor('Clock', {
    methods: {
      wind: (self) => self.remind('chime', { after: 500, every: 3600_000 }).chime(),
      chime: (self) => self.tell(self.ref(Log, 'l')).add(clock.now()),
    },
  });
  const { system, run, clock } = createSimulator({ seed: 1, latency: [0, 0], actors: [Clock, Log] });
  await run(system.ref(Clock, 'c').wind());
  await clock.advance(2.5 * 3600_000);
  expect(await run(system.ref(Log, 'l').lines())).toEqual([500, 3_600_500, 7_200_500]);
});
