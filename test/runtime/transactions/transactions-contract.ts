import { expect, test } from 'vitest';
import { defineActor } from '../../../runtime/actors/index.js';
import { buyer, Sale, Warehouse } from '../actors/roles-contract.js';
import { Account, failureOf, Log, type Setting } from '../actors/support.js';
import { gate, never, until } from '../cluster/support.js';

const Agent = defineActor('Agent', {
  state: { calls: 0 },
  methods: {
    async call(self, to, method: string, ...args: unknown[]) {
      self.state.calls++;
      return to[method](...args);
    },
    async both(_, [b, c], to, isParallel: boolean) {
      const first = b.call(to, 'deposit', 1);
      if (!isParallel) await first;
      await Promise.all([first, c.call(to, 'deposit', 1)]);
    },
    forget: (_, to, amount: number) => void to.withdraw(amount),
    excuse: (_, to, amount: number) => to.withdraw(amount).catch(() => 'excused'),
    charge: (self) => self.effect('charge', () => 1).catch(() => 'excused'),
    announce(self, log, line: string) {
      self.tell(log).add(line);
      self.remind('later', { after: 1 }).call(log, 'add', `${line} later`);
    },
    pass: (self, to, amount: number) => self.tailCall(to).deposit(amount),
    async around(self, other) {
      self.state.calls += 10;
      const seen = await other.call(self.me, 'count');
      return [seen, self.state.calls];
    },
    count: (self) => ++self.state.calls,
    spoil: (self) => void (self.state = { calls: () => 1 } as never),
  },
  queries: {
    calls: (self) => self.state.calls,
    sneak: (self) => void self.state.calls++,
    peek: (_, to) => to.deposit(1),
  },
});

async function bank(hosting: Setting, ...others: Parameters<Setting>) {
  const { system } = await hosting(Account, ...others);
  const [a, b] = ['a', 'b'].map((key) => system.ref(Account, key));
  await Promise.all([a.deposit(100), b.deposit(100)]);
  return { system, a, b, balances: () => Promise.all([a.balance(), b.balance()]) };
}

export function transactionsContract(hosting: Setting) {
  basics(hosting);
  conflicts(hosting);
  parallelCalls(hosting);
  mistakes(hosting);
  atomicSessions(hosting);
}

function basics(hosting: Setting) {
  test('a transaction sees its own changes, commits them together, and gives a result whose references work', async () => {
    const { system, a, b, balances } = await bank(hosting, Agent);
    const result = await system.transaction(async (tx) => {
      await tx.ref(Agent, 'x').call(a, 'pay', 'b', 30);
      return { seen: await tx.ref(b).balance(), payer: tx.ref(a) };
    });
    expect([result.seen, await result.payer.balance(), await balances()]).toEqual([130, 70, [70, 130]]);
    expect(await system.ref(Agent, 'x').calls()).toBe(1);
  });

  test.each([
    [
      'is caught by the function',
      (tx, b) =>
        tx
          .ref(b)
          .withdraw(500)
          .catch(() => {}),
    ],
    ['is caught by a method', (tx, b) => tx.ref(Agent, 'x').excuse(b, 500)],
    ['the function does not await', (tx, b) => void tx.ref(b).withdraw(500)],
    ['a method does not await', (tx, b) => tx.ref(Agent, 'x').forget(b, 500)],
  ])('an error that %s aborts everything', async (_, fail) => {
    const { system, a, b, balances } = await bank(hosting, Agent);
    const error = await failureOf(system.transaction(async (tx) => (await tx.ref(a).deposit(5), fail(tx, b))));
    expect([String(error), await balances()]).toEqual(['RangeError: insufficient funds', [100, 100]]);
  });

  test('tells and reminders leave with the commit, and not with an abort', async () => {
    const { system } = await hosting(Agent, Log);
    const log = system.ref(Log, 'l');
    const announce = (line: string) => async (tx) => {
      await tx.ref(Agent, 'x').announce(log, line);
      tx.tell(log).add(`${line} too`);
      expect(await tx.ref(log).lines()).toEqual([]);
      if (line === 'no') throw new Error('regretted');
    };
    expect(String(await failureOf(system.transaction(announce('no'))))).toBe('Error: regretted');
    await system.transaction(announce('yes'));
    expect(await log.lines()).toEqual(expect.arrayContaining(['yes', 'yes too']));
    await until(async () => (await log.lines()).length === 3);
    await system.transaction((tx) => tx.tell(log).add('alone'));
    expect((await log.lines()).toSorted()).toEqual(['alone', 'yes', 'yes later', 'yes too']);
  });

  test('a transaction comes after the tells that were sent before it', async () => {
    const { system } = await hosting(Agent, Log);
    const log = system.ref(Log, 'l');
    await log.add('first');
    await system.ref(Agent, 'x').announce(log, 'told');
    expect(await system.transaction((tx) => tx.ref(log).lines())).toContain('told');
  });

  test('a chain may come back to an actor, and a tail call is part of the transaction', async () => {
    const { system, a, balances } = await bank(hosting, Agent);
    const [x, y] = ['x', 'y'].map((key) => system.ref(Agent, key));
    const both = await system.transaction(async (tx) => [await tx.ref(x).around(y), await tx.ref(y).pass(a, 1)]);
    expect([both, await x.calls(), await balances()]).toEqual([[[11, 11], 101], 11, [101, 100]]);
  });

  test('a tail call comes after all that its caller has done, and may loop without limit', async () => {
    const Runner = defineActor('Runner', {
      tables: { laps: {} },
      methods: {
        run(self, log, left: number) {
          if (left > 1500 || left === 0) self.tell(log).add(left);
          if (left === 0) return (self.forget('late'), self.tables.laps.get('last'));
          for (const key of ['first', 'last']) void self.tables.laps.put(key, left);
          self.remind('late', { after: 0 }).run(log, 0);
          return self.tailCall(self.me).run(log, left > 1500 ? laps : left - 1);
        },
      },
    });
    const { system } = await hosting(Runner, Log);
    const laps = 'session' in system ? 2 : 1100;
    const log = system.ref(Log, 'l');
    expect(await system.transaction((tx) => tx.ref(Runner, 'r').run(log, 2000))).toBe(1);
    await system.ref(Runner, 'r').run(log, 0);
    expect(await log.lines()).toEqual([2000, 0, 0]);
  });

  test('a call that is made just as the function returns is committed whole, or refused', async () => {
    const { system, a, b, balances } = await bank(hosting);
    let paid = 0;
    for (let delay = 0; delay < 8; delay++) {
      let late;
      const pay = async (tx) => {
        for (let count = 0; count < delay; count++) await undefined;
        return tx.ref(a).pay('b', 1);
      };
      await system.transaction(
        async (tx) =>
          void (late = pay(tx).then(
            () => paid++,
            ({ code }) => expect(code).toBe('call-ended'),
          )),
        { actors: [a, b] },
      );
      await late;
      expect(await balances()).toEqual([100 - paid, 100 + paid]);
    }
  });

  test('a plain call waits for a transaction, and never sees what it takes back', async () => {
    const { system, a } = await bank(hosting);
    const [inside, mayEnd] = [gate(), gate()];
    const failed = failureOf(
      system.transaction(async (tx) => {
        await tx.ref(a).deposit(1000);
        inside.open();
        await mayEnd.opened;
        throw new Error('regretted');
      }),
    );
    await inside.opened;
    const answer = a.deposit(1);
    setTimeout(mayEnd.open, 20);
    expect([await answer, String(await failed)]).toEqual([101, 'Error: regretted']);
  });
}

function conflicts(hosting: Setting) {
  test('opposing transfers all commit, and no code sees a conflict', async () => {
    const { system, balances } = await bank(hosting);
    const caught: unknown[] = [];
    const transfer = (from: string, to: string, amount: number) =>
      system.transaction((tx) =>
        tx
          .ref(Account, from)
          .pay(to, amount)
          .catch((error) => caught.push(error)),
      );
    await Promise.all([...Array(10)].flatMap(() => [transfer('a', 'b', 3), transfer('b', 'a', 1)]));
    expect([await balances(), caught]).toEqual([[80, 120], []]);
  });

  test('declared transactions run once each, in one order on all their actors', async () => {
    const { system } = await hosting(Log);
    const logs = ['a', 'b', 'c'].map((key) => system.ref(Log, key));
    let runs = 0;
    const write = (id: number) => {
      const actors = id % 2 ? logs : logs.toReversed();
      return system.transaction((tx) => (runs++, Promise.all(actors.map((log) => tx.ref(log).add(id)))), { actors });
    };
    await Promise.all([...Array(12).keys()].map(write));
    const [first, ...others] = await Promise.all(logs.map((log) => log.lines()));
    expect([runs, new Set(first).size, others]).toEqual([12, 12, [first, first]]);
  });

  test('an undeclared transaction that meets a declared one runs again, after it', async () => {
    const { system, a, b } = await bank(hosting);
    const [inside, hasTried] = [gate(), gate()];
    const declared = system.transaction(
      async (tx) => {
        await tx.ref(a).withdraw(10);
        inside.open();
        await hasTried.opened;
        await tx.ref(b).deposit(10);
      },
      { actors: [a, b] },
    );
    await inside.opened;
    let runs = 0;
    const seen = await system.transaction(async (tx) => {
      if (++runs === 1) setTimeout(hasTried.open, 600);
      return [await tx.ref(b).balance(), await tx.ref(a).balance()];
    });
    await declared;
    expect([seen, runs > 1]).toEqual([[110, 90], true]);
  });

  test('a transaction lets a plain chain pass that holds one of its actors and needs another', async () => {
    const [inside, mayCall] = [gate(), gate()];
    const Slow = defineActor('Slow', {
      methods: { pay: async (_, to) => (inside.open(), await mayCall.opened, to.deposit(1)), touch() {} },
    });
    const { system, a } = await bank(hosting, Slow);
    const slow = system.ref(Slow, 's');
    const plain = slow.pay(a);
    await inside.opened;
    const seen = system.transaction((tx) => tx.ref(a).balance(), { actors: [a, slow] });
    setTimeout(mayCall.open, 30);
    expect(await Promise.all([plain, seen])).toEqual([101, 101]);
  });
}

function parallelCalls(hosting: Setting) {
  test('eight parallel calls are all under way at once', async () => {
    const all = gate();
    let count = 0;
    const Worker = defineActor('Worker', { methods: { work: () => (++count === 8 && all.open(), all.opened) } });
    const { system } = await hosting(Worker);
    await system.transaction((tx) => Promise.all([...'abcdefgh'].map((key) => tx.ref(Worker, key).work())));
    expect(count).toBe(8);
  });

  test('a diamond aborts if its sides race, and commits if they take turns', async () => {
    const { system, a, balances } = await bank(hosting, Agent);
    const sides = ['y', 'z'].map((key) => system.ref(Agent, key));
    const diamond = (isParallel: boolean) => system.transaction((tx) => tx.ref(Agent, 'x').both(sides, a, isParallel));
    const error = await failureOf(diamond(true));
    expect(error).toMatchObject({ code: 'parallel-calls', actor: 'Account/a' });
    expect(error.message).toContain('Agent/x.both → Agent/z.call → Account/a.deposit');
    await diamond(false);
    expect(await balances()).toEqual([102, 100]);
  });

  test('calls that meet in an actor are judged also where its type is not known', async () => {
    const Twice = defineActor('Twice', {
      methods: { call: (self, method: string) => Promise.all([1, 2].map(() => self.ref(Account, 'a')[method](1))) },
    });
    const { system } = await hosting(Account, Twice);
    const twice = (method: string) => system.transaction((tx) => tx.ref(Twice, 't').call(method));
    expect(await twice('balance')).toEqual([0, 0]);
    expect(await failureOf(twice('deposit'))).toMatchObject({ code: 'parallel-calls' });
  });

  test('parallel queries may meet, and a query and a method may not', async () => {
    const { system, a } = await bank(hosting);
    expect(await system.transaction((tx) => Promise.all([tx.ref(a).balance(), tx.ref(a).balance()]))).toEqual([
      100, 100,
    ]);
    const mixed = system.transaction((tx) => Promise.all([tx.ref(a).balance(), tx.ref(a).deposit(1)]));
    expect(await failureOf(mixed)).toMatchObject({ code: 'parallel-calls' });
  });
}

function mistakes(hosting: Setting) {
  test('a call to an undeclared actor is refused at once, also deep in a chain', async () => {
    const { system, a, balances } = await bank(hosting);
    const error = await failureOf(system.transaction((tx) => tx.ref(a).pay('b', 5), { actors: [a] }));
    expect([error.code, error.actor, await balances()]).toEqual(['undeclared-actor', 'Account/b', [100, 100]]);
  });

  test('an effect, a bad value, a query that writes and an unknown method each abort it', async () => {
    const { system, a, balances } = await bank(hosting, Agent);
    const codeOf = async (act: (agent) => unknown) =>
      (await failureOf(system.transaction(async (tx) => (await tx.ref(a).deposit(1), act(tx.ref(Agent, 'x')))))).code;
    expect(await codeOf((agent) => agent.charge())).toBe('effect-in-transaction');
    expect(await codeOf((agent) => agent.spoil())).toBe('bad-value');
    expect(await codeOf((agent) => void agent.call(() => {}))).toBe('bad-value');
    expect(await codeOf((agent) => agent.sneak())).toBe('read-only');
    expect(await codeOf((agent) => agent.peek(a))).toBe('read-only');
    const Other = defineActor('Account', { methods: { close() {} } });
    expect(
      await codeOf((agent) =>
        agent.call(a, 'deposit', 1).then(() => system.transaction((tx) => tx.ref(Other, 'c').close())),
      ),
    ).toBe('unknown-method');
    expect(await balances()).toEqual([100, 100]);
  });

  test('a timeout says what was waited for, and frees the actors', async () => {
    const [begun, end] = [gate(), gate()];
    const Stuck = defineActor('Stuck', { methods: { hang: () => (begun.open(), end.opened), touch() {} } });
    const { system, a, b, balances } = await bank(hosting, Stuck);
    const messageOf = async (work: (tx) => unknown, actors?) => {
      const error = await failureOf(system.transaction(work, { timeout: 1000, actors }));
      return `${error.code}: ${error.message}`;
    };
    const plain = system.ref(Stuck, 'busy').hang();
    await Promise.all([begun.opened, system.ref(Stuck, 's').touch()]);
    const messages = await Promise.all([
      messageOf(async (tx) => (await tx.ref(a).deposit(1), tx.ref(Stuck, 's').hang())),
      messageOf(async (tx) => (await tx.ref(b).deposit(1), b.balance())),
      messageOf(() => {}, [system.ref(Stuck, 'busy')]),
    ]);
    expect(messages).toEqual([
      expect.stringMatching(/^transaction-timeout: .* 1000 ms.* the call Stuck\/s.hang\.$/),
      expect.stringMatching(/its own function.* system.ref or another transaction/),
      expect.stringMatching(/the lock on Stuck\/busy\.$/),
    ]);
    end.open();
    await plain;
    expect(await balances()).toEqual([100, 100]);
  });

  test('a reference of a transaction cannot be called after it', async () => {
    const { system, a } = await bank(hosting);
    let kept;
    await system.transaction((tx) => void (kept = tx.ref(a)));
    expect(await failureOf(kept.deposit(1))).toMatchObject({ code: 'call-ended' });
  });
}

function atomicSessions(hosting: Setting) {
  const paying = (count: number, price: number) => async (me) => {
    const answer = await buyer(count)(me);
    await me.ref(Account, 'a').withdraw(price);
    await me.tell(me.ref(Log, 'l')).add(answer);
    return answer;
  };

  test('an atomic session commits all its calls, or none', async () => {
    const { system, a, balances } = await bank(hosting, Warehouse, Log);
    const Seller = system.ref(Warehouse, 'w');
    const buy = (price: number) =>
      system.start(Sale, { Seller, Buyer: paying(1, price) }, { atomic: { actors: [a] } }).done;
    const outcomes = await Promise.allSettled([buy(60), buy(60), buy(10)]);
    expect(outcomes.flatMap((one) => (one.status === 'rejected' ? String(one.reason) : []))).toEqual([
      'RangeError: insufficient funds',
    ]);
    expect([await Seller.stock(), await balances()]).toEqual([1, [30, 100]]);
    expect(await system.ref(Log, 'l').lines()).toEqual([
      ['shipped', 2],
      ['shipped', 1],
    ]);
  });

  test('its declared set is its cast', async () => {
    const { system } = await bank(hosting, Warehouse, Log);
    const Seller = system.ref(Warehouse, 'w');
    expect((await system.start(Sale, { Seller, Buyer: buyer(1) }, { atomic: true }).done).Buyer).toEqual([
      'shipped',
      2,
    ]);
    const error = await failureOf(system.start(Sale, { Seller, Buyer: paying(1, 1) }, { atomic: true }).done);
    expect([error.code, error.actor, await Seller.stock()]).toEqual(['undeclared-actor', 'Account/a', 2]);
  });

  test('a role that crashes in it is recovered, and makes each call once', async () => {
    const { system, a, balances } = await bank(hosting, Warehouse, Log);
    let runs = 0;
    const Buyer = async (me) => {
      await paying(1, 5)(me);
      if (++runs < 3) throw new Error('crash');
    };
    await system.start(Sale, { Seller: system.ref(Warehouse, 'w'), Buyer }, { atomic: { actors: [a] } }).done;
    expect([runs, await balances(), await system.ref(Log, 'l').lines()]).toEqual([3, [95, 100], [['shipped', 2]]]);
  });

  test('a timeout, a cancel, a violation and an effect each leave its actors as they were', async () => {
    const { system } = await hosting(Warehouse);
    const Seller = system.ref(Warehouse, 'w');
    const start = (then: (me) => unknown, timeout = 30_000) => {
      const Buyer = async (me) => (await me.send('Seller', 'order', 1), await me.receive(), then(me));
      return system.start(Sale, { Seller, Buyer }, { atomic: { timeout } });
    };
    await Seller.stock();
    const late = await failureOf(start(() => never, 1000).done);
    expect([late.code, late.message]).toEqual(['transaction-timeout', expect.stringMatching(/Buyer: send thanks/)]);
    const cancelled = start(() => (cancelled.cancel(), never));
    expect(await failureOf(cancelled.done)).toMatchObject({ code: 'cancelled' });
    expect(await failureOf(start((me) => me.send('Seller', 'order', 1)).done)).toMatchObject({ name: 'Violation' });
    expect(await failureOf(start((me) => me.effect('mail', () => 1)).done)).toMatchObject({
      code: 'effect-in-transaction',
    });
    expect(await Seller.stock()).toBe(3);
  });
}
