import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { defineActor } from '../../../runtime/actors/index.js';
import type { Endpoint } from '../../../runtime/index.js';
import { protocolOf } from '../../support/compile.js';
import { Account, failureOf, inOneProcess, inOneSystem, Log } from '../actors/support.js';
import { gate, inMemory, network, storeAlone, until } from '../cluster/support.js';
import { Boss, Errand, errand, firstOnly } from './rollback-contract.js';

describe.each([
  ['in memory', inOneSystem],
  ['with a store', inOneProcess(storeAlone)],
])('a rollback that meets other work %s', (_, hosting) => {
  test('what a re-entrant call has changed goes back, although the outer call threw', async () => {
    const Counter = defineActor('Counter', {
      state: 0,
      methods: {
        bump: (self) => ++self.state,
        async attempt(self) {
          await self.me.bump();
          throw new Error('no');
        },
      },
      queries: { count: (self) => self.state },
    });
    const { system } = await hosting(Counter);
    const first = errand(system, 'first', (me) => me.ref(Counter, 'c').attempt().catch(String));
    await first.worked(1);
    await first.crash();
    await first.finish();
    expect(await system.ref(Counter, 'c').count()).toBe(1);
  });

  const Ask = protocolOf('global protocol Ask(role A, role B) { ask() from A to B; ok() from B to A; }');
  /** B crashes once, which leaves what A has done before its message in A's history. */
  function askTwice(system, work: (me, run: number) => unknown, beforeCrash = () => {}) {
    const runs = { A: 0, B: 0 };
    return system.start(Ask, {
      A: async (me) => (await work(me, ++runs.A), await me.send('B', 'ask'), void (await me.receive())),
      async B(me) {
        await me.receive();
        if (++runs.B === 1) throw (await beforeCrash(), new Error('once'));
        await me.send('A', 'ok');
      },
    });
  }

  test.each([
    ['calls another method', (me) => me.ref(Account, 'a').withdraw(0)],
    ['makes no call', () => {}],
  ])('a call is undone if the replay %s in its place', async (_, instead) => {
    const { system } = await hosting(Account);
    await askTwice(system, (me, run) => (run === 1 ? me.ref(Account, 'a').deposit(5) : instead(me))).done;
    expect(await system.ref(Account, 'a').balance()).toBe(0);
  });

  test('a call that stands is named if the replay leaves it out, and no other is made in its place', async () => {
    const { system } = await hosting(Account, Log);
    const work = (me, run: number) => (run === 1 ? me.ref(Account, 'a').deposit(5) : me.ref(Log, 'l').add('instead'));
    const [session, standing] = [askTwice(system, work, () => system.ref(Account, 'a').balance()), [] as unknown[]];
    session.observe((event) => void (event.type === 'recovery' && standing.push(...(event.standing ?? []))));
    expect(await failureOf(session.done)).toMatchObject({ code: 'cannot-recover' });
    expect([standing, await system.ref(Log, 'l').lines()]).toEqual([
      [{ role: 'A', actor: 'Account/a', method: 'deposit' }],
      [],
    ]);
  });

  test('a tell whose failure has been reported does not take effect after all', async () => {
    const { system, reports } = await hosting(Account);
    const account = system.ref(Account, 'a');
    await account.deposit(10);
    const first = errand(system, 'first', (me) => me.ref(account).withdraw(10));
    await first.worked(1);
    await system.tell(account).withdraw(3);
    await until(() => reports().length > 0);
    await first.crash();
    expect([await first.finish(), await account.balance()]).toEqual(['undefined', 0]);
  });

  test('two sessions whose arguments differ in each run settle after one crash', async () => {
    const { system } = await hosting(Log);
    let serial = 0;
    const both = gate();
    const work = (one: string, other: string) => async (me) => {
      await me.ref(Log, one).add(++serial);
      await both.opened;
      await me.ref(Log, other).add(++serial);
    };
    const [first, second] = [errand(system, 'first', work('a', 'b')), errand(system, 'second', work('b', 'a'))];
    await until(() => serial === 2);
    await sleep(50);
    both.open();
    await Promise.all([first.worked(1), second.worked(1)]);
    await first.crash();
    await sleep(200);
    expect(first.recoveries.length + second.recoveries.length).toBeLessThan(20);
    await Promise.all([first.finish(), second.finish()]);
    for (const key of 'ab') expect(await system.ref(Log, key).lines()).toHaveLength(2);
  });

  test('a transaction that has its lock sees a tell that was made before it', async () => {
    const { system } = await hosting(Log);
    const log = system.ref(Log, 'l');
    const first = errand(system, 'first', (me) => me.ref(log).add('first'));
    await first.worked(1);
    await system.tell(log).add('told');
    await sleep(30);
    const [locked, mayRead] = [gate(), gate()];
    const read = system.transaction(async (tx) => (locked.open(), await mayRead.opened, tx.ref(log).lines()), {
      actors: [log],
    });
    await locked.opened;
    first.session.kill('Hand');
    await sleep(100);
    mayRead.open();
    expect(await read).toContain('told');
    await first.finish();
  });

  test('a cue is not left refused for an answer that is undone', async () => {
    const { system } = await hosting(Account);
    await system.ref(Account, 'a').deposit(10);
    const first = errand(
      system,
      'first',
      firstOnly((me) => me.ref(Account, 'a').withdraw(10)),
    );
    await first.worked(1);
    async function Hand(me: Endpoint) {
      await me.receive();
      await me.cued('pay');
      await me.ref(Account, 'a').withdraw(10);
      await me.send('Boss', 'report', 'paid');
    }
    const [second, events] = [system.start(Errand, { Boss, Hand }), [] as string[]];
    second.done.catch(() => {});
    second.observe(({ type }) => void events.push(type));
    second.cue('Hand', 'pay');
    await until(() => events.includes('refusal'));
    await sleep(50);
    first.session.kill('Hand');
    await sleep(200);
    // Either the withdrawal of the first stands, or the cue has paid.
    expect(await system.ref(Account, 'a').balance(), events.join()).toBe(0);
    second.cancel();
    expect(await failureOf(first.finish())).toMatchObject({ code: 'cannot-recover' });
  });

  test('a call that a listener of an undone method makes is not lost', async () => {
    const entered = gate();
    let made: Promise<unknown> | undefined;
    const Slow = defineActor('Slow', {
      methods: {
        async stall(self) {
          self.signal.addEventListener('abort', () => (made = system.ref(Account, 'a').deposit(1)));
          await new Promise(() => entered.open());
        },
      },
    });
    const { system } = await hosting(Slow, Account);
    const work = async (me) => (await me.ref(Account, 'a').deposit(10), me.tell(me.ref(Slow, 's')).stall());
    const first = errand(system, 'first', firstOnly(work));
    await Promise.all([first.worked(1), entered.opened]);
    await first.crash();
    await first.finish();
    expect([await made, await system.ref(Account, 'a').balance()]).toEqual([1, 1]);
  });

  test('a session that never crashes completes, although an earlier call had the time in it', async () => {
    const { system } = await hosting(Account, Log);
    const first = errand(system, 'first', (me) => me.ref(Account, 'a').deposit(10));
    await first.worked(1);
    const second = errand(system, 'second', async (me) => {
      await me.ref(Log, 'audit').add(performance.now());
      return me.ref(Account, 'a').balance();
    });
    await second.worked(1);
    await system.ref(Log, 'audit').lines();
    await first.crash();
    await sleep(100);
    await first.finish();
    expect(await second.finish()).toBe('10');
  });

  test('a session that never crashes keeps its payment, although it has sent a random id', async () => {
    const Order = protocolOf(`global protocol Order(role Shop, role Bank) {
      pay(string) from Shop to Bank; paid() from Bank to Shop; bye() from Shop to Bank; }`);
    const { system } = await hosting(Account);
    const first = errand(system, 'first', (me) => me.ref(Account, 'a').deposit(10));
    await first.worked(1);
    const [looked, mayEnd] = [gate(), gate()];
    const { done } = system.start(Order, {
      async Shop(me) {
        await me.send('Bank', 'pay', String(Math.random()));
        await me.receive();
        await me.ref(Account, 'a').balance();
        await (looked.open(), mayEnd.opened);
        await me.send('Bank', 'bye');
      },
      async Bank(me) {
        await me.receive();
        await me.effect('charge', ({ key }) => key);
        await me.send('Shop', 'paid');
        await me.receive();
      },
    });
    const ending = done.then(
      () => 'completed',
      (error) => `${error.code}: ${error.message}`,
    );
    await looked.opened;
    await first.crash();
    await sleep(100);
    mayEnd.open();
    await first.finish();
    expect(await ending).toBe('completed');
  });

  test('a call that never reached its actor does not make the earlier ones stand', async () => {
    const [entered, mayGoOn] = [gate(), gate()];
    const Busy = defineActor('Busy', {
      inboxSize: 1,
      methods: { stall: () => (entered.open(), mayGoOn.opened), ping() {} },
    });
    const { system } = await hosting(Account, Busy);
    await system.tell(system.ref(Busy, 'b')).stall();
    await entered.opened;
    await system.tell(system.ref(Busy, 'b')).ping();
    const first = errand(system, 'first', async (me, run) => {
      await me.ref(Account, 'a').deposit(run);
      return me
        .ref(Busy, 'b')
        .ping()
        .catch(({ code }) => code);
    });
    await first.worked(1);
    expect(first.reports).toEqual(['inbox-full']);
    await first.crash();
    mayGoOn.open();
    await first.finish();
    expect(await system.ref(Account, 'a').balance()).toBe(2);
  });
});

test('with a store, a turn shows no value of a rollback that is being committed', async () => {
  const Show = protocolOf(`global protocol Show(role A, role B) { n(int) from A to B; ok() from B to A; }`);
  const host = await network(storeAlone).node('host', { actors: [Account] });
  const first = errand(
    host,
    'first',
    firstOnly((me) => me.ref(Account, 'a').deposit(10)),
  );
  await first.worked(1);
  const mayReceive = gate();
  const second = host.start(Show, {
    async A(me) {
      await me.send('B', 'n', await me.ref(Account, 'a').deposit(1));
      await me.receive();
    },
    async B(me) {
      await mayReceive.opened;
      const [balance] = (await me.receive()).payload;
      await me.cued('approve', { state: balance });
      await me.send('A', 'ok');
      return balance;
    },
  });
  const turn = second.turn('B');
  await sleep(200);
  const paused = host.pauseAt('before', /"origin"/);
  first.session.kill('Hand');
  await paused;
  mayReceive.open();
  await sleep(100);
  host.unpause();
  const { state: shown } = await turn;
  await first.worked(2);
  await sleep(200);
  second.cue('B', 'approve');
  const { B: kept } = await second.done;
  await first.finish();
  expect(shown).toBe(kept);
});

test('a process that closes during the joint commit hands its roles on', async () => {
  const { node } = network(inMemory);
  const [host, starter] = [await node('host', { actors: [Account] }), await node('starter')];
  const waits: string[] = [];
  const hand = (stalls: boolean) => async (me: Endpoint) => {
    await me.receive();
    const balance = await me.ref(Account, 'a').deposit(me.session === 'first' ? 10 : 1);
    if (stalls) await new Promise(() => waits.push(me.session));
    await me.send('Boss', 'report', String(balance));
  };
  host.register(Errand, 'Boss', Boss);
  host.register(Errand, 'Hand', hand(true));
  const first = starter.start(Errand, {}, { id: 'first' });
  await until(() => waits.length === 1);
  const second = starter.start(Errand, {}, { id: 'second' });
  await until(() => waits.length === 2);
  const heir = await node('heir', { actors: [Account] });
  heir.register(Errand, 'Boss', Boss);
  heir.register(Errand, 'Hand', hand(false));
  const paused = host.pauseAt('before', /"origin"/);
  first.kill('Hand');
  await paused;
  const closed = host.close();
  await sleep(50);
  host.unpause();
  await closed;
  await Promise.all([first.done, second.done]);
  expect(await heir.ref(Account, 'a').balance()).toBe(11);
});
