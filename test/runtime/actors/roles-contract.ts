import { expect, test } from 'vitest';
import { defineActor } from '../../../runtime/actors/index.js';
import { protocolOf } from '../../support/compile.js';
import { Account, failureOf, Log, type Setting } from './support.js';

export const Sale = protocolOf(`
  global protocol Sale(role Buyer, role Seller) {
    order(count: int) from Buyer to Seller;
    choice at Seller { shipped(left: int) from Seller to Buyer @{ left >= 0 }; } or { soldOut() from Seller to Buyer; }
    thanks() from Buyer to Seller;
  }`);

const Handover = protocolOf(`
  type <typescript> "unknown" from "" as Anything;
  global protocol Handover(role A, role B) { account(Anything) from A to B; done() from B to A; }`);

export const Warehouse = defineActor('Warehouse', {
  state: { stock: 3 },
  queries: { stock: (self) => self.state.stock },
}).plays(Sale, 'Seller', {
  state: { sold: 0 },
  on: {
    order(self, { payload: [count] }, me) {
      if (count === 100) return me.send('Buyer', 'soldOut');
      self.state.stock -= me.state.sold = count;
      return me.send('Buyer', 'shipped', self.state.stock);
    },
    thanks() {},
  },
});

export const buyer = (count: number) => async (me) => {
  await me.send('Seller', 'order', count);
  const { label, payload } = await me.receive();
  await me.send('Seller', 'thanks');
  return [label, ...payload];
};

const seller = (act: (me) => unknown) => async (me) => {
  await me.receive();
  const result = await act(me);
  await me.send('Buyer', 'shipped', 0);
  await me.receive();
  return result;
};

/** Roles that call actors, and actors that play roles. */
export function rolesContract(hosting: Setting) {
  test('a role calls and tells exactly once, however often it crashes', async () => {
    const { system } = await hosting(Account, Log);
    let runs = 0;
    const Seller = seller(async (me) => {
      const balance = await me.ref(Account, 'a').deposit(5);
      await me.tell(me.ref(Log, 'l')).add('sold');
      const refusal = await me.ref(Account, 'a').withdraw(9).catch(String);
      if (++runs < 3) throw new Error('crash');
      return [balance, refusal, await me.ref(Account, 'a').balance()];
    });
    const results = await system.start(Sale, { Buyer: buyer(1), Seller }).done;
    expect([runs, results.Seller]).toEqual([3, [5, 'RangeError: insufficient funds', 5]]);
    expect(await system.ref(Log, 'l').lines()).toEqual(['sold']);
  });

  test('a role that crashes while its call is running changes the actor once', async () => {
    let runs = 0;
    const Slow = defineActor('Slow', {
      state: 0,
      methods: {
        async count(self) {
          if (++runs === 1) session.kill('Seller');
          await new Promise((resolve) => setTimeout(resolve, 50));
          return ++self.state;
        },
      },
      queries: { counted: (self) => self.state },
    });
    const { system } = await hosting(Slow);
    const session = system.start(Sale, { Buyer: buyer(1), Seller: seller((me) => me.ref(Slow, 's').count()) });
    expect([(await session.done).Seller, await system.ref(Slow, 's').counted()]).toEqual([1, 1]);
  });

  test('a tell that a role does not await is made before the role ends', async () => {
    const { system } = await hosting(Log);
    const Seller = {
      on: {
        order: (_, __, me) => void me.send('Buyer', 'soldOut'),
        thanks: (_, __, me) => void me.tell(me.ref(Log, 'l')).add('handler'),
      },
    };
    const Buyer = async (me) => void (await buyer(1)(me), me.tell(me.ref(Log, 'l')).add('function'));
    await system.start(Sale, { Buyer, Seller }).done;
    expect((await system.ref(Log, 'l').lines()).sort()).toEqual(['function', 'handler']);
  });

  test('the error of a call that a role does not await is a crash of that role', async () => {
    const { system } = await hosting(Account);
    const Seller = seller((me) => void me.ref(Account, 'a').withdraw(1));
    const session = system.start(Sale, { Buyer: buyer(1), Seller }, { recovery: 'none' });
    await expect(session.done).rejects.toThrow('insufficient funds');
  });

  test('a reference in a payload makes its calls as the role that received it', async () => {
    const { system } = await hosting(Account);
    let runs = 0;
    const results = await system.start(Handover, {
      async A(me) {
        await me.send('B', 'account', { to: me.ref(Account, 'a') });
        await me.receive();
      },
      async B(me) {
        const { payload } = await me.receive();
        const balance = await payload[0].to.deposit(5);
        if (++runs === 1) throw new Error('crash');
        await me.send('A', 'done');
        return balance;
      },
    }).done;
    expect([runs, results.B, await system.ref(Account, 'a').balance()]).toEqual([2, 5, 5]);
  });

  test('a replay that calls with other arguments is stopped if the outside has seen the first call', async () => {
    const { system } = await hosting(Account);
    let runs = 0;
    const Seller = seller(async (me) => {
      await me.ref(Account, 'a').deposit(++runs);
      await system.ref(Account, 'a').balance();
      if (runs === 1) throw new Error('crash');
    });
    const session = system.start(Sale, { Buyer: buyer(1), Seller });
    const standing: unknown[] = [];
    session.observe((event) => event.type === 'recovery' && standing.push(...(event.standing ?? [])));
    const parked = new Promise((resolve) =>
      session.observe((event) => event.type === 'parked' && resolve(event.error)),
    );
    const error = await Promise.race([failureOf(session.done), parked]);
    expect(error).toMatchObject({ code: 'replay-mismatch', message: expect.stringContaining('Account/a.deposit') });
    expect(standing).toEqual([{ role: 'Seller', actor: 'Account/a', method: 'deposit' }]);
    expect(await system.ref(Account, 'a').balance()).toBe(1);
  });

  test('a cue whose call throws is refused, and the same cue can be given again', async () => {
    const { system } = await hosting(Account);
    const session = system.start(Sale, {
      Seller: seller(() => {}),
      Buyer: {
        cues: {
          buy: (_, __, me) =>
            me
              .ref(Account, 'a')
              .withdraw(2)
              .then(() => me.send('Seller', 'order', 1)),
        },
        on: { shipped: (_, __, me) => me.send('Seller', 'thanks') },
      },
    });
    expect(await failureOf(session.ask('Buyer', 'buy'))).toMatchObject({ code: 'cue-refused' });
    await system.ref(Account, 'a').deposit(5);
    await session.ask('Buyer', 'buy');
    await session.done;
    expect(await system.ref(Account, 'a').balance()).toBe(3);
  });

  test('an actor plays a role in many sessions, with one state behind them and one for each', async () => {
    const { system } = await hosting(Warehouse);
    const Seller = system.ref(Warehouse, 'w');
    const sales = await Promise.all(
      [1, 2, 100].map((count) => system.start(Sale, { Buyer: buyer(count), Seller }).done),
    );
    expect(sales.map((sale) => [sale.Buyer[0], sale.Seller])).toEqual([
      ['shipped', { sold: 1 }],
      ['shipped', { sold: 2 }],
      ['soldOut', { sold: 0 }],
    ]);
    expect([await Seller.stock(), await system.ref(Warehouse, 'other').stock()]).toEqual([0, 3]);
  });

  test('a handler that breaks the protocol is stopped before it changes its actor', async () => {
    const { system } = await hosting(Warehouse);
    const Seller = system.ref(Warehouse, 'w');
    const error = await failureOf(system.start(Sale, { Buyer: buyer(4), Seller }).done);
    expect(error).toMatchObject({ code: 'assertion-failed', role: 'Seller' });
    expect(await Seller.stock()).toBe(3);
  });

  test('an actor takes each message once, although its role and its peer crash', async () => {
    const { system } = await hosting(Warehouse);
    const Seller = system.ref(Warehouse, 'w');
    let runs = 0;
    const session = system.start(Sale, {
      Seller,
      async Buyer(me) {
        await me.send('Seller', 'order', 1);
        const { payload } = await me.receive();
        if (++runs === 1) session.kill('Seller');
        if (runs < 3) throw new Error('crash');
        await me.send('Seller', 'thanks');
        return payload[0];
      },
    });
    expect([await session.done, await Seller.stock()]).toEqual([{ Buyer: 2, Seller: { sold: 1 } }, 2]);
  });

  test('an actor can be registered for a role, and is not invited otherwise', async () => {
    const { system } = await hosting(Warehouse, Account);
    expect(await failureOf(system.start(Sale, { Buyer: buyer(1) }).done)).toMatchObject({ code: 'no-actor' });
    expect(() => system.start(Sale, { Seller: system.ref(Account, 'a') })).toThrow(/Account\/a cannot play Seller/);
    system.register(Sale, 'Seller', system.ref(Warehouse, 'w'));
    expect((await system.start(Sale, { Buyer: buyer(2) }).done).Buyer).toEqual(['shipped', 1]);
  });
}
