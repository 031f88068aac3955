import { describe, expect, test } from 'vitest';
import { defineActor } from '../../../runtime/actors/index.js';
import type { Store } from '../../../runtime/cluster/index.js';
import { gate, network, never, until, type Node, type Services } from '../cluster/support.js';
import { Counter, Mirror } from './calls-contract.js';
import { buyer, Sale, Warehouse } from './roles-contract.js';
import { Account, failureOf, Log } from './support.js';

async function stored(store: Store, actor: string) {
  const connection = await store.connect({ create: false });
  const [glimpse] = await connection.peek([{ unit: `actor/${actor}`, prefix: '', messages: 100 }]);
  await connection.close();
  return glimpse;
}

const codesIn = (...nodes: Node[]) => nodes.flatMap(({ incidents }) => incidents.map(({ code }) => code));

/** What named actors do with a store. A paused node stands for a process that has died. */
export function durableActorsContract(services: Services, lease: number) {
  const cluster = () => network(services, { lease });
  describe('the cases of KAR', () => kar(cluster));
  describe('losses', () => losses(cluster));
  describe('deploys', () => deploys(cluster));
  describe('parking', () => parking(cluster));
}

type Cluster = () => ReturnType<typeof network>;

function kar(cluster: Cluster) {
  test('1,000 increments over a store with only get and set give 1,000, through concurrent callers and kills', async () => {
    const { node } = cluster();
    let value = 0;
    const typeFor = (isAlive: () => boolean) =>
      defineActor('Tally', {
        methods: {
          increment: (self) => self.tailCall(self.me).set(value + 1),
          // A process that is dead writes nothing outside either.
          set: (_, next: number) => (isAlive() ? void (value = next) : never),
        },
      });
    let [living, generation] = [0, 0];
    const spawn = (own = ++generation) => node(`host${own}`, { actors: [typeFor(() => living === own)] });
    living = 1;
    let host = await spawn();
    const tally = (await node('caller')).ref(
      typeFor(() => false),
      't',
    );
    const done = Promise.all(
      [...Array(20)].map(async () => {
        for (let count = 0; count < 50; count++) await tally.increment();
      }),
    );
    for (const at of [90, 333, 710]) {
      await until(() => value >= at);
      host.pause();
      living++;
      host = await spawn();
    }
    await done;
    expect(value).toBe(1000);
  });

  test('when A is lost in A → B → A, it runs again only after the call to B has settled', async () => {
    const { node } = cluster();
    const [order, inB, mayAnswer] = [[] as string[], gate(), gate()];
    const B = defineActor('B', {
      methods: {
        async task(_, a) {
          inB.open();
          await mayAnswer.opened;
          const seen = await a.callback();
          order.push('B ends');
          return seen;
        },
      },
    });
    const A = defineActor('A', {
      state: { count: 0 },
      methods: {
        async main(self) {
          order.push('A begins');
          self.state.count += 1;
          return [await self.ref(B, 'b').task(self.me), (self.state.count += 100)];
        },
        callback: (self) => (order.push('callback'), (self.state.count += 10)),
      },
    });
    const [first, other] = [await node('first', { actors: [A] }), await node('other', { actors: [B] })];
    const answer = other.ref(A, 'a').main();
    await inB.opened;
    first.pause();
    const second = await node('second', { actors: [A] });
    await until(() => codesIn(second).includes('gone'));
    await new Promise((resolve) => setTimeout(resolve, 100));
    mayAnswer.open();
    expect(await answer).toEqual([11, 111]);
    expect(order).toEqual(['A begins', 'callback', 'B ends', 'A begins']);
  });

  test('a process that was paused past its lease writes nothing, and its own calls are made once', async () => {
    const { node } = cluster();
    const paused = await node('paused', { actors: [Account] });
    await paused.ref(Account, 'a').deposit(1);
    const trapped = paused.pauseAt('before', /"balance":11/);
    const late = paused.ref(Account, 'a').deposit(10);
    await trapped;
    const other = await node('other', { actors: [Account] });
    expect(await other.ref(Account, 'a').deposit(100)).toBe(101);
    paused.unpause();
    expect([await late, await paused.ref(Account, 'a').balance()]).toEqual([111, 111]);
    expect(codesIn(paused)).toContain('fenced');
  });

  test('nothing that was accepted is lost when a process dies while it takes over', async () => {
    const { node } = cluster();
    const caller = await node('caller');
    const first = await node('first', { actors: [Log] });
    const log = caller.ref(Log, 'l');
    await log.add(0);
    first.pause();
    for (const line of [1, 2, 3]) await caller.tell(log).add(line);
    for (const [name, pattern] of [
      ['second', /"host","second/],
      ['third', /"deaths":1/],
    ] as const) {
      const next = await node(name, { actors: [Log] });
      await next.pauseAt('after', pattern);
    }
    await node('last', { actors: [Log] });
    expect(await log.lines()).toEqual([0, 1, 2, 3]);
  });
}

function losses(cluster: Cluster) {
  test.each(['before', 'after'] as const)('a call is made once if its host dies just %s its commit', async (moment) => {
    const { node } = cluster();
    const [caller, first] = [await node('caller'), await node('first', { actors: [Account] })];
    const trapped = first.pauseAt(moment, /"balance":5/);
    const answer = caller.ref(Account, 'a').deposit(5);
    await trapped;
    await node('second', { actors: [Account] });
    expect([await answer, await caller.ref(Account, 'a').balance()]).toEqual([5, 5]);
  });

  test('a process that is fenced off just after a commit gives the answer that it had committed', async () => {
    const { node } = cluster();
    const paused = await node('paused', { actors: [Account] });
    const trapped = paused.pauseAt('after', /"balance":5/);
    const answer = paused.ref(Account, 'a').deposit(5);
    await trapped;
    expect(await (await node('other', { actors: [Account] })).ref(Account, 'a').deposit(1)).toBe(6);
    paused.unpause();
    expect([await answer, await paused.ref(Account, 'a').balance()]).toEqual([5, 6]);
  });

  test('a call that runs again is given its recorded answers and results, and repeats an unfinished effect with its key', async () => {
    const { node } = cluster();
    const [keys, reached] = [[] as string[], gate()];
    const Payer = defineActor('Payer', {
      methods: {
        async pay(self) {
          const amount = await self.effect('price', () => 1 + Math.floor(Math.random() * 1e6));
          const balance = await self.ref(Account, 'a').deposit(amount);
          await self.effect('mail', ({ key }) => (keys.push(key) === 1 ? (reached.open(), never) : undefined));
          return [amount, balance];
        },
      },
    });
    const [caller, first] = [await node('caller', { actors: [Account] }), await node('first', { actors: [Payer] })];
    const answer = caller.ref(Payer, 'p').pay();
    await reached.opened;
    first.pause();
    await node('second', { actors: [Payer] });
    const [amount, balance] = await answer;
    expect([balance, await caller.ref(Account, 'a').balance(), keys]).toEqual([amount, amount, [keys[0], keys[0]]]);
  });

  test.each([false, true])(
    'a re-entrant change counts once when its actor is lost after it (throws: %s)',
    async (fails) => {
      const { node } = cluster();
      const [caller, first] = [await node('caller', { actors: [Mirror] }), await node('first', { actors: [Counter] })];
      const trapped = first.pauseAt('after', /"reentry"/);
      const answer = caller.ref(Counter, 'c').outer('inner', fails).catch(String);
      await trapped;
      await node('second', { actors: [Counter] });
      expect([await answer, await caller.ref(Counter, 'c').state()]).toEqual(
        fails
          ? ['Error: outer', { count: 10, notes: ['inner'] }]
          : [11, { count: 111, notes: ['before', 'inner', 'after'] }],
      );
    },
  );

  test.each([
    ['before', /"method":"deposit"/],
    ['after', /"method":"deposit"/],
    ['before', /"kind":"outcome"/],
  ] as const)('a role calls once if its process dies %s %s', async (moment, pattern) => {
    const { node, stored } = cluster();
    const Seller = async (me) => {
      await me.receive();
      await me.send('Buyer', 'shipped', await me.ref(Account, 'a').deposit(5));
      await me.receive();
    };
    const [host, first] = [await node('host', { actors: [Account] }), await node('first')];
    first.register(Sale, 'Seller', Seller);
    const trapped = first.pauseAt(moment, pattern);
    const session = host.start(Sale, { Buyer: buyer(1) });
    await trapped;
    (await node('second')).register(Sale, 'Seller', Seller);
    expect([(await session.done).Buyer, await host.ref(Account, 'a').balance()]).toEqual([['shipped', 5], 5]);
    await until(async () => (await stored()).length === 0);
  });

  test('a role that an actor plays goes on in another process that hosts its type', async () => {
    const { node } = cluster();
    const [shop, first] = [await node('shop'), await node('first', { actors: [Warehouse] })];
    const trapped = first.pauseAt('after', /"stock":2/);
    const session = shop.start(Sale, { Buyer: buyer(1), Seller: shop.ref(Warehouse, 'w') });
    await trapped;
    await node('second', { actors: [Warehouse] });
    expect(await session.done).toEqual({ Buyer: ['shipped', 2], Seller: { sold: 1 } });
    expect(await shop.ref(Warehouse, 'w').stock()).toBe(2);
  });

  test.each([
    ['is declared, is given again', true, 1],
    ['is not declared, makes its effect run again', false, 2],
  ])('after a crash, an error whose class %s', async (_, isDeclared, charges) => {
    const { node } = cluster();
    const [keys, reached] = [[] as string[], gate()];
    class Declined extends Error {}
    Object.defineProperty(Declined, 'name', { value: `Declined${charges}` });
    const Payer = (isFirst: boolean) =>
      defineActor('Payer', {
        errors: isDeclared ? [Declined] : [],
        methods: {
          async pay(self) {
            const charge = ({ key }) => (keys.push(key), Promise.reject(new Declined()));
            const isDeclined = await self.effect('charge', charge).catch((error) => error instanceof Declined);
            await self.effect('mail', () => (isFirst ? (reached.open(), never) : undefined));
            return isDeclined;
          },
        },
      });
    const [caller, first] = [await node('caller'), await node('first', { actors: [Payer(true)] })];
    const answer = caller.ref(Payer(false), 'p').pay();
    await reached.opened;
    first.pause();
    await node('second', { actors: [Payer(false)] });
    expect([await answer, keys]).toEqual([true, Array(charges).fill(keys[0])]);
  });

  test('a tell whose sender dies before it can tell the host is delivered', async () => {
    const { node, store } = cluster();
    const [host, sender] = [await node('host', { actors: [Account] }), await node('sender')];
    await host.ref(Account, 'a').deposit(1);
    void sender
      .tell(sender.ref(Account, 'a'))
      .deposit(2)
      .catch(() => {});
    await sender.pauseAt('after', /"method":"deposit"/);
    await until(async () => (await stored(store, 'Account/a'))!.rows.get('state')!.includes('"balance":3'));
  });
}

function deploys(cluster: Cluster) {
  const Alarm = defineActor('Alarm', {
    methods: {
      set: (self, after: number) => self.remind('ring', { after }).ring(),
      ring: (self) => self.tell(self.ref(Log, 'l')).add('rang'),
    },
  });
  const Wallet = (migrate: (state) => { cents: number }) =>
    defineActor('Account', {
      version: 2,
      state: { cents: 0 },
      migrate,
      methods: { deposit: (self, amount: number) => (self.state.cents += 100 * amount) },
    });
  const toCents = ({ balance }) => ({ cents: 100 * balance });

  test('an idle actor leaves memory and has no owner, and comes back for a call or a reminder', async () => {
    const { node, store } = cluster();
    const host = await node('host', { actors: [Account, Alarm, Log], idleAfter: 0 });
    await host.ref(Account, 'a').deposit(5);
    await host.ref(Alarm, 'a').set(1200);
    for (const actor of ['Account/a', 'Alarm/a']) await until(async () => !(await stored(store, actor))!.owner);
    expect([...(await stored(store, 'Account/a'))!.rows.keys()]).toEqual(['state']);
    expect(await host.ref(Account, 'a').deposit(1)).toBe(6);
    await until(async () => (await host.ref(Log, 'l').lines()).length === 1);
  });

  test('calls, tells and reminders wait while no process hosts their type', async () => {
    const { node } = cluster();
    const old = await node('old', { actors: [Account, Alarm, Log] });
    await old.ref(Account, 'a').deposit(1);
    await old.ref(Alarm, 'a').set(300);
    await old.close();
    const caller = await node('caller', { inviteTimeout: 0 });
    await caller.tell(caller.ref(Account, 'a')).deposit(2);
    const answer = caller.ref(Account, 'a').deposit(4);
    await node('new', { actors: [Account, Alarm, Log] });
    expect(await answer).toBe(7);
    await until(
      async () =>
        (
          await caller
            .ref(Log, 'l')
            .lines()
            .catch(() => [])
        ).length === 1,
    );
  });

  test('a process that closes under load hands its actors over, and nothing is lost or repeated', async () => {
    const { node } = cluster();
    const [caller, old] = [await node('caller'), await node('old', { actors: [Account] })];
    await caller.ref(Account, 'a').deposit(100);
    const paid = Promise.all([...Array(100)].map(() => caller.ref(Account, 'a').pay('b', 1)));
    await node('new', { actors: [Account] });
    await old.close();
    await paid;
    expect([await caller.ref(Account, 'a').balance(), await caller.ref(Account, 'b').balance()]).toEqual([0, 100]);
    expect(await failureOf(old.ref(Account, 'a').balance())).toMatchObject({ code: 'closed' });
  });

  test('a state is migrated once, by the process with the later version, and older code cannot use it then', async () => {
    const { node } = cluster();
    const first = await node('first', { actors: [Account] });
    await first.ref(Account, 'a').deposit(3);
    await first.close();
    const later = await node('later', { actors: [Wallet(toCents)] });
    expect(await later.ref(Account, 'a').deposit(1)).toBe(400);
    await later.close();
    const older = await node('older', { actors: [Account] });
    const error = await failureOf(older.ref(Account, 'a').deposit(1));
    expect(error).toMatchObject({ code: 'migration-failed', message: expect.stringContaining('this code is older') });
    await older.close();
    expect(await (await node('again', { actors: [Wallet(toCents)] })).ref(Account, 'a').deposit(1)).toBe(500);
  });

  test('a `migrate` that throws refuses calls and keeps tells, which run once it is mended', async () => {
    const { node } = cluster();
    const first = await node('first', { actors: [Account] });
    await first.ref(Account, 'a').deposit(3);
    await first.close();
    const broken = await node('broken', { actors: [Wallet((state) => toCents(state.oops))] });
    await broken.tell(broken.ref(Account, 'a')).deposit(1);
    const error = await failureOf(broken.ref(Account, 'a').deposit(50));
    expect(error).toMatchObject({ code: 'migration-failed', cause: expect.any(TypeError) });
    expect(error.message).toMatch(/Account\/a is stored in version 1.*`migrate` failed/);
    expect(broken.incidents).toContainEqual(expect.objectContaining({ code: 'parked', actor: 'Account/a' }));
    await broken.close();
    expect(await (await node('mended', { actors: [Wallet(toCents)] })).ref(Account, 'a').deposit(2)).toBe(600);
  });

  test('a role whose call meets a `migrate` that throws waits for the mended code, also through another actor', async () => {
    const { node } = cluster();
    const Agent = defineActor('Agent', { methods: { pay: (self) => self.ref(Account, 'a').deposit(1) } });
    const [shop, first] = [await node('shop', { actors: [Agent] }), await node('first', { actors: [Account] })];
    await first.ref(Account, 'a').deposit(3);
    await first.close();
    const broken = await node('broken', { actors: [Wallet((state) => toCents(state.oops))] });
    const Seller = async (me) => {
      await me.receive();
      await Promise.all([me.ref(Account, 'a').deposit(1), me.ref(Agent, 'x').pay()]);
      await me.send('Buyer', 'soldOut');
      await me.receive();
    };
    const session = shop.start(Sale, { Buyer: buyer(1), Seller });
    await until(() => codesIn(broken).filter((code) => code === 'parked').length === 2);
    await broken.close();
    const mended = await node('mended', { actors: [Wallet(toCents)] });
    await session.done;
    expect(await mended.ref(Account, 'a').deposit(0)).toBe(500);
  });

  test('a tell of a method that only later code has is kept for that code', async () => {
    const { node, store } = cluster();
    const Later = defineActor('Account', {
      state: { balance: 0 },
      methods: { bonus: (self) => (self.state.balance += 7) },
    });
    const old = await node('old', { actors: [Account] });
    await old.tell(old.ref(Later, 'a')).bonus();
    expect(await old.ref(Account, 'a').deposit(1)).toBe(1);
    await node('new', { actors: [Later] });
    await old.close();
    await until(async () => (await stored(store, 'Account/a'))!.rows.get('state')!.includes('"balance":8'));
  });
}

function parking(cluster: Cluster) {
  test('a forced call makes its new steps, and is given the results of those that it still repeats', async () => {
    const { node } = cluster();
    const [reached, charges] = [gate(), [] as string[]];
    const Payer = (isNew: boolean) =>
      defineActor('Payer', {
        methods: {
          async pay(self) {
            if (isNew) await self.effect('check', () => charges.push('check'));
            const receipt = await self.effect('charge', () => charges.push('charge'));
            return isNew ? receipt : self.effect('wait', () => (reached.open(), never));
          },
        },
      });
    const [caller, first] = [await node('caller'), await node('first', { actors: [Payer(false)] })];
    const payer = caller.ref(Payer(true), 'p');
    const answer = payer.pay();
    await reached.opened;
    first.pause();
    await node('second', { actors: [Payer(true)] });
    await until(() => caller.resume(payer, { force: true }));
    expect([await answer, charges]).toEqual([1, ['charge', 'check']]);
  });

  test('a repeating reminder that the code cannot run does not pile up, and goes when it is forgotten', async () => {
    const { node, store } = cluster();
    const methods = { wind: (self) => self.remind('tick', { every: 5 }).tick(), stop: (self) => self.forget('tick') };
    const old = await node('old', { actors: [defineActor('Clock', { methods: { ...methods, tick: () => never } })] });
    const Clock = defineActor('Clock', { methods });
    await old.ref(Clock, 'c').wind();
    // One of its calls has begun, and the next waits behind that.
    const calls = async () =>
      [...(await stored(store, 'Clock/c'))!.rows.keys()].filter((key) => key.startsWith('call/'));
    await until(async () => (await calls()).length === 2);
    await old.close();
    const later = await node('later', { actors: [Clock] });
    await until(() => codesIn(later).includes('parked'));
    await new Promise((resolve) => setTimeout(resolve, 50));
    await later.ref(Clock, 'c').stop();
    expect(codesIn(later).filter((code) => code === 'parked')).toHaveLength(2);
    expect([...(await stored(store, 'Clock/c'))!.rows.keys()]).toEqual(['state']);
    expect(await later.resume(later.ref(Clock, 'c'))).toBe(false);
  });

  test('a call that keeps killing its process is parked, the others go on, and it can be resumed', async () => {
    const { node } = cluster();
    let [deaths, isMended] = [0, false];
    const hosts: Node[] = [];
    const spawn = async () => {
      const index = hosts.length;
      const kill = () => (hosts[index].pause(), deaths++, never);
      const Mine = defineActor('Mine', {
        state: [] as string[],
        methods: { step: (self, name: string) => (name === 'bad' && !isMended ? kill() : self.state.push(name)) },
        queries: { steps: (self) => self.state },
      });
      hosts.push(await node(`host${index}`, { actors: [Mine] }));
      return Mine;
    };
    const caller = await node('caller');
    const Mine = await spawn();
    const mine = caller.ref(Mine, 'm');
    await Promise.all(['a', 'b', 'bad', 'c'].map((name) => caller.tell(mine).step(name)));
    while (!codesIn(...hosts).includes('parked')) {
      if (deaths === hosts.length) await spawn();
      await new Promise((resolve) => setTimeout(resolve, 5));
    }
    expect([deaths, await mine.steps()]).toEqual([5, ['a', 'b', 'c']]);
    isMended = true;
    expect(await caller.resume(mine)).toBe(true);
    expect([await mine.steps(), await caller.resume(mine)]).toEqual([['a', 'b', 'c', 'bad'], false]);
  });

  test.each([
    [{ force: true }, 3, 3],
    [{ drop: true }, 'dropped', 1],
  ])(
    'a call that runs differently is parked before it acts, until it is resumed with %o',
    async (options, outcome, balance) => {
      const { node } = cluster();
      const reached = gate();
      const Fickle = (amount: number) =>
        defineActor('Fickle', {
          methods: {
            async pay(self) {
              const total = await self.ref(Account, 'a').deposit(amount);
              return amount === 1 ? self.effect('wait', () => (reached.open(), never)) : total;
            },
          },
        });
      const [caller, first] = [
        await node('caller', { actors: [Account] }),
        await node('first', { actors: [Fickle(1)] }),
      ];
      const fickle = caller.ref(Fickle(1), 'f');
      const answer = fickle.pay().catch(({ code }) => code);
      await reached.opened;
      first.pause();
      const second = await node('second', { actors: [Fickle(2)] });
      await until(() => codesIn(second).includes('parked'));
      expect(second.incidents.at(-1)!.message).toContain(
        'has not repeated its call Account/a.deposit with the same arguments',
      );
      expect(await caller.ref(Account, 'a').balance()).toBe(1);
      await until(() => caller.resume(fickle, options));
      expect([await answer, await caller.ref(Account, 'a').balance()]).toEqual([outcome, balance]);
    },
  );
}
