import { expect, onTestFinished, test, vi } from 'vitest';
import { defineActor } from '../../../runtime/actors/index.js';
import { patch } from '../../../runtime/actors/patch.js';
import { joinCluster, memoryBroker, memoryStore } from '../../../runtime/cluster/index.js';
import { Scheduler } from '../../../runtime/core/scheduler.js';
import { createSystem, UsageError } from '../../../runtime/index.js';
import { never } from '../cluster/support.js';
import { Sale } from './roles-contract.js';
import { Account, failureOf, inOneSystem, Log } from './support.js';

test.each([
  [() => defineActor('a/b', {}), 'letters, digits'],
  [() => defineActor('A', { method: {} }), 'has no option method'],
  [() => defineActor('A', { methods: { then() {} } }), 'cannot have a method then'],
  [() => defineActor('A', { methods: { a() {} }, queries: { a() {} } }), 'both a method and a query'],
  [() => defineActor('A', { methods: { a: 1 } }), 'A.a must be a function'],
  [() => defineActor('A', { version: 1.5 }), 'whole number'],
  [() => Account.plays(Sale, 'Sellr', { on: {} }), 'Sale has no role Sellr'],
  [() => Account.plays(Sale, 'Seller', async () => {}), 'with handlers in `on`'],
  [() => createSystem({ actors: [{ name: 'A' }] }), 'what defineActor gives'],
  [() => createSystem({ actors: [Account, defineActor('Account', {})] }), 'two types with the name Account'],
  [() => createSystem().start(Sale, {}, { actors: [Account] }), 'not for one session'],
  [() => createSystem().ref(Account, 7), 'is of the type number'],
  [() => createSystem().ref(Account, 'a\nb'), 'control character'],
  [() => createSystem().ref('Account', 'a'), 'what defineActor gives'],
  [() => [1].map(createSystem().ref(Account, 'a').deposit), 'Call deposit on its reference'],
])('a mistake in a definition or a name is refused: %#', (misuse, message) => {
  expect(misuse).toThrow(UsageError);
  expect(misuse).toThrow(message);
});

test('a first state that is not plain data is refused where it is defined', () => {
  expect(() => defineActor('A', { state: { cache: new WeakMap() } })).toThrow('state.cache is an instance of WeakMap');
});

test.each([{}, { after: -1 }, { after: 1, at: 1 }, { at: new Date(NaN) }, { every: 0 }, { in: 5 }, undefined])(
  'a reminder cannot be due %o',
  async (when) => {
    const Alarm = defineActor('Alarm', { methods: { set: (self) => self.remind('r', when).set() } });
    await expect(
      createSystem({ actors: [Alarm] })
        .ref(Alarm, 'a')
        .set(),
    ).rejects.toThrow(UsageError);
  },
);

test('a key of the state that is called __proto__ stays a key', async () => {
  const log = createSystem({ actors: [Log] }).ref(Log, 'l');
  await log.add(JSON.parse('{"__proto__":{"admin":true}}'));
  const [line] = await log.lines();
  expect([Object.keys(line), line.admin]).toEqual([['__proto__'], undefined]);
});

test('closing gives up the calls that are running or waiting, aborts their signals, and takes no more', async () => {
  let signal;
  const Stuck = defineActor('Stuck', { methods: { wait: (self) => ((signal = self.signal), never) } });
  const system = createSystem({ actors: [Stuck] });
  const stuck = system.ref(Stuck, 's');
  const failures = [failureOf(stuck.wait()), failureOf(stuck.wait())];
  await system.close();
  expect(await Promise.all([...failures, failureOf(stuck.wait())])).toMatchObject(Array(3).fill({ code: 'closed' }));
  expect(signal.aborted).toBe(true);
});

test('a loop of tail calls runs for long without holding up timers, and a recursion without end is stopped', async () => {
  let hasFired = false;
  const Loop = defineActor('Loop', {
    methods: {
      spin: (self, count: number) => (hasFired && count > 5000 ? count : self.tailCall(self.me).spin(count + 1)),
      dive: (self) => self.me.dive(),
    },
  });
  const loop = createSystem({ actors: [Loop] }).ref(Loop, 'l');
  setTimeout(() => (hasFired = true), 1);
  expect(await loop.spin(0)).toBeGreaterThan(5000);
  await expect(loop.dive()).rejects.toThrow('Use a tail call');
});

test('an effect that changes the state is warned of, as a replay would lose that', async () => {
  const Careless = defineActor('Careless', {
    state: { rate: 0 },
    methods: {
      wrong: (self) => self.effect('fetch', async () => void (self.state.rate = await Promise.resolve(2))),
      right: async (self) => void (self.state.rate = await self.effect('fetch', async () => 3)),
    },
  });
  const { system, reports } = await inOneSystem(Careless);
  await system.ref(Careless, 'c').right();
  expect(reports()).toEqual([]);
  await system.ref(Careless, 'c').wrong();
  expect(reports()).toEqual([expect.stringContaining('while Careless.wrong waited for the effect fetch')]);
});

test('a cluster needs a store for actors, and refuses a value that is too large', async () => {
  await expect(joinCluster({ broker: memoryBroker(), actors: [Log] })).rejects.toThrow('named actors need a store');
  const cluster = await joinCluster({ store: memoryStore(), actors: [Log], maxFrameSize: 1024 });
  const log = cluster.ref(Log, 'l');
  await expect(log.add('x'.repeat(2000))).rejects.toThrow(
    /An argument of Log\/l.add is too large.*maxFrameSize is 1024/,
  );
  await Promise.all([log.add('x'.repeat(900)), log.add('x'.repeat(900))]);
  expect(await failureOf(log.lines())).toMatchObject({ code: 'bad-value' });
  await cluster.close();
});

test.each([
  [
    [1, 2, 3],
    [2, 3],
  ],
  [
    [1, 2, 3],
    [1, 3],
  ],
  [
    [1, 3],
    [0, 1, 2, 3],
  ],
  [
    [1, 1],
    [1, 1, 1],
  ],
  [
    { a: 1, b: [1] },
    { b: [], c: new Set([2]) },
  ],
  [
    new Map([['a', { n: 1 }]]),
    new Map([
      ['b', { n: 2 }],
      ['a', { n: 3 }],
    ]),
  ],
  [{ a: [1] }, { a: 'other' }],
])('a patch from %o gives %o', (before, after) => {
  expect(patch(structuredClone(before), before, after, undefined)).toEqual(after);
});

test('a patch keeps the objects that a waiting call may hold, and what that call has changed', () => {
  const before = { items: [{ id: 1 }, { id: 2 }], own: 0 };
  const state = { ...structuredClone(before), own: 5 };
  const [items, second] = [state.items, state.items[1]];
  patch(state, before, { items: [{ id: 2 }], own: 0 }, undefined);
  expect([state.own, state.items === items, items.length, items[0] === second]).toEqual([5, true, 1, true]);
});

test('a crowd of actors that all have work takes a number of steps in proportion to it', async () => {
  const system = createSystem({ actors: [Log] });
  const pace = vi.spyOn(Scheduler.prototype, 'pace');
  onTestFinished(() => pace.mockRestore());
  for (let key = 0; key < 10_000; key++) void system.tell(system.ref(Log, `${key}`)).add(key);
  await system.idle();
  expect([pace.mock.calls.length < 25_000, await system.ref(Log, '9999').lines()]).toEqual([true, [9999]]);
});
