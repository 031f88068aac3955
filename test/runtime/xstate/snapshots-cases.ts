import { describe, expect, test } from 'vitest';
import {
  assign,
  createActor,
  emit,
  enqueueActions,
  forwardTo,
  fromCallback,
  fromPromise,
  fromTransition,
} from 'xstate';
import { raise, sendParent, sendTo, spawnChild, type AnyActorRef, type AnyEventObject } from 'xstate';
import { createSystem, type Endpoint } from '../../../runtime/index.js';
import { VirtualClock } from '../../../runtime/testing/index.js';
import { xstateRole } from '../../../runtime/xstate/index.js';
import { protocolOf } from '../../support/compile.js';
import { inMemory, network, never, until } from '../cluster/support.js';
import { warnings } from '../outside/fixtures.js';
import { client, Echo, machineOf, throughCrash, throughTakeover } from './fixtures.js';

const echo = emit(({ event }: { event: AnyEventObject }) => ({ type: 'answer', n: event['n'] }));
const counter = fromTransition((count: number) => count + 1, 0);
const UNNAMED = fromTransition((count: number) => count + 1, 0);
const toCounter = sendTo(({ context }) => context['counter'], { type: 'count' });
const count = emit(({ context }) => ({ type: 'answer', n: context['counter'].getSnapshot().context }));
const counting = {
  idle: { on: { ask: { target: 'busy', actions: toCounter } } },
  busy: { after: { 1: { target: 'idle', actions: count } } },
};
const output = {
  target: 'idle',
  actions: emit(({ event }: { event: AnyEventObject }) => ({ type: 'answer', n: event['output'] })),
};
const invoking = (invoke: object) => ({
  idle: { on: { ask: 'busy' } },
  busy: { invoke: { input: ({ event }: { event: AnyEventObject }) => event['n'], ...invoke } },
});
const passing = { idle: { on: { ask: { actions: forwardTo('child') }, echoed: { actions: echo } } } };

const ACTORS = {
  counter,
  same: fromPromise(async ({ input }) => input),
  fail: fromPromise(({ input }) => Promise.reject(new Error(String(input)))),
  clerk: fromCallback<AnyEventObject, { to: AnyActorRef; type: string }>(({ input: { to, type }, receive }) =>
    receive(({ n }) => to.send({ type, n })),
  ),
  tally: machineOf(
    {
      context: ({ spawn }: { spawn: (name: string) => unknown }) => ({ counter: spawn('counter') }),
      initial: 'idle',
      states: {
        ...counting,
        busy: {
          after: {
            1: {
              target: 'idle',
              actions: sendParent(({ context }) => ({ type: 'echoed', n: context['counter'].getSnapshot().context })),
            },
          },
        },
      },
    },
    { counter },
  ),
};

type Spawning = { spawn: (logic: unknown) => unknown };

/** Each answers 1, 2, 3 and 4. */
const SERVERS: Record<string, object> = {
  'a promise': { states: invoking({ src: 'same', onDone: output }) },
  'a promise that is given in place': { states: invoking({ src: ACTORS.same, onDone: output }) },
  'the error of a promise in its context': {
    states: invoking({
      src: 'fail',
      onError: {
        target: 'idle',
        actions: [
          assign({ error: ({ event }) => event['error'] }),
          emit(({ context }) => ({ type: 'answer', n: Number(context['error'].message) })),
        ],
      },
    }),
  },
  'a named child in its context': {
    context: ({ spawn }: Spawning) => ({ counter: spawn('counter') }),
    states: counting,
  },
  'an unnamed child in its context': {
    context: ({ spawn }: Spawning) => ({ counter: spawn(UNNAMED) }),
    states: counting,
  },
  'an unnamed child with a system id': {
    entry: spawnChild(
      fromCallback(({ receive, sendBack }) => receive((event) => sendBack({ ...event, type: 'echoed' }))),
      { id: 'child', systemId: 'desk' },
    ),
    states: { idle: { on: { ...passing.idle.on, ask: { actions: forwardTo(({ system }) => system.get('desk')!) } } } },
  },
  'itself in the input of a child': {
    invoke: { id: 'child', src: 'clerk', input: ({ self }: { self: unknown }) => ({ to: self, type: 'echoed' }) },
    states: passing,
  },
  'a peer in the input of a child': {
    context: ({ input }: { input: unknown }) => input,
    invoke: {
      id: 'child',
      src: 'clerk',
      input: ({ context }: { context: { Client: unknown } }) => ({ to: context.Client, type: 'answer' }),
    },
    states: passing,
  },
  'a grandchild, and a timer in a child': { invoke: { id: 'child', src: 'tally' }, states: passing },
  'a history state': {
    states: {
      idle: { on: { ask: 'round.back' } },
      round: {
        initial: '0',
        states: {
          back: { type: 'history', history: 'deep' },
          ...Object.fromEntries(
            [0, 1, 2, 3, 4].map((n) => [
              n,
              { on: { next: { target: `${Math.min(n + 1, 4)}`, actions: emit({ type: 'answer', n: n + 1 }) } } },
            ]),
          ),
        },
        entry: [raise({ type: 'next' }), raise({ type: 'leave' })],
        on: { leave: 'idle' },
      },
    },
  },
};

/** Notes the questions that it is given in `seen`. */
const serverOf = (config: object, seen: unknown[] = []) =>
  xstateRole(machineOf({ initial: 'idle', on: { bye: { actions: () => {} } }, ...config }, ACTORS), {
    input: ({ peers }) => peers,
    toEvent: ({ label, payload: [n] }) => (n && seen.push(n), { type: label, n }),
  });

describe.each([
  ['a crash', throughCrash],
  ['a takeover', throughTakeover],
])('after %s', (_, through) => {
  test.each(Object.entries(SERVERS))('a machine with %s goes on from its last snapshot', async (_, config) => {
    const [warned, seen] = [warnings(), []];
    expect(await through(serverOf(config), serverOf(config, seen))).toEqual([1, 2, 3, 4]);
    expect([seen, warned]).toEqual([[3, 4], []]);
  });

  test.each([
    ['a snapshot', []],
    ['a replay', [1, 2].map(() => spawnChild('counter'))],
  ])('a promise that runs effects with `me` keeps their order through %s', async (_, entry) => {
    warnings();
    const runs: number[] = [];
    const src = fromPromise<number, [Endpoint, number]>(({ input: [me, n] }) => me.effect('note', () => runs.push(n)));
    const input = ({ context, event }: { context: { me: Endpoint }; event: AnyEventObject }) => [
      context.me,
      event['n'],
    ];
    const states = { ...invoking({ src, input, onDone: output }), gone: { type: 'final' } };
    const config = {
      context: ({ input }: { input: unknown }) => input,
      entry,
      initial: 'idle',
      on: { bye: '.gone' },
      states,
    };
    expect(await through(xstateRole(machineOf(config, ACTORS), { input: ({ me }) => ({ me }) }))).toEqual([1, 2, 3, 4]);
    expect(runs).toEqual([1, 2, 3, 4]);
  });

  test('children that share an id are brought back by a replay, with a warning', async () => {
    const warned = warnings();
    const twin = (type: string) =>
      spawnChild('clerk', { systemId: type, input: ({ self }: { self: unknown }) => ({ to: self, type }) });
    const ask = { actions: forwardTo(({ system }) => system.get('echoed')!) };
    const config = { entry: [twin('echoed'), twin('other')], states: { idle: { on: { ...passing.idle.on, ask } } } };
    expect(await through(serverOf(config))).toEqual([1, 2, 3, 4]);
    expect(warned[0]).toMatch(/Server cannot be saved now.*Give each its own `id`/);
  });

  test("a machine goes on from XState's own persisted snapshot, with the delay that it was in", async () => {
    const states = {
      idle: {
        on: {
          ask: {
            target: 'resting',
            actions: [
              assign({ n: ({ context }) => context['n'] + 1 }),
              emit(({ context }) => ({ type: 'answer', n: context['n'] })),
            ],
          },
        },
      },
      resting: { after: { 5: 'idle' } },
    };
    const config = { context: { n: 0 }, initial: 'idle', states };
    async function released(me: Endpoint) {
      for (;;) {
        const [n] = (await me.receive()).payload;
        await me.send('Client', 'answer', n);
        me.save(createActor(machineOf({ ...config, context: { n }, initial: 'resting' })).getPersistedSnapshot());
      }
    }
    expect(await through(released, serverOf(config))).toEqual([1, 2, 3, 4]);
  });

  test('a history with no timers in it does not make a timeout pass', async () => {
    async function released(me: Endpoint) {
      for (;;) await me.send('Client', 'answer', (await me.receive()).payload[0]);
    }
    const idle = { on: { ask: { actions: echo } }, after: { 60_000: 'gaveUp' } };
    expect(await through(released, serverOf({ states: { idle, gaveUp: { type: 'final' } } }))).toEqual([1, 2, 3, 4]);
  });
});

test.each([
  [
    'logic that only an action knows',
    { entry: enqueueActions(({ enqueue }) => enqueue.spawnChild(UNNAMED, { id: 'hidden' })) },
    /child hidden.*setup/,
  ],
  ['a function in its context', { context: { log() {} } }, /not plain data/],
])('a machine with %s is taken over by a replay, with a warning', async (_, config, reason) => {
  const warned = warnings();
  const server = serverOf({
    ...config,
    output: () => null,
    states: { idle: { on: { ask: { actions: echo }, bye: 'gone' } }, gone: { type: 'final' } },
  });
  expect(await throughTakeover(server)).toEqual([1, 2, 3, 4]);
  expect(warned[0]).toMatch(reason);
});

test('a replay gives a promise its recorded output, and a rollback runs one that has failed again', async () => {
  const runs: unknown[] = [];
  const src = fromPromise(async ({ input }) => (runs.push(input) === 2 ? JSON.parse('{') : input));
  const Once = protocolOf(`protocol Once(role Client, role Server) {
    ask(n: int) from Client to Server; answer(n: int) from Server to Client;
    ask(n: int) from Client to Server; answer(n: int) from Server to Client;
  }`);
  async function Client(me: Endpoint) {
    const ask = (n: number) => me.send('Server', 'ask', n).then(async () => (await me.receive()).payload[0]);
    return [await ask(1), await ask(2)];
  }
  const { done } = createSystem().start(Once, {
    Client,
    Server: serverOf({ states: invoking({ src, onDone: output }) }),
  });
  expect([(await done)['Client'], runs]).toEqual([
    [1, 2],
    [1, 2, 2],
  ]);
});

test('a replay does not wait for ever for a callback that sends its event only once', async () => {
  const [warned, clock] = [warnings(), new VirtualClock()];
  let runs = 0;
  const src = fromCallback(({ sendBack }) => void (runs++ === 0 && sendBack({ type: 'ready' })));
  const idle = { on: { open: { actions: () => {} } } };
  const Server = serverOf({ invoke: { src }, initial: 'deaf', states: { deaf: { on: { ready: 'idle' } }, idle } });
  const session = createSystem({ clock, recovery: 'retry' }).start(Echo, { Client: () => never, Server });
  await clock.advance(1);
  await session.ask('Server', 'open');
  session.kill('Server');
  await clock.advance(9000);
  expect(warned).toEqual([]);
  await clock.advance(2000);
  expect(warned).toEqual([expect.stringContaining('ignores the cue open in the state "deaf"')]);
});

test('a machine that only polls is saved too', async () => {
  const clock = new VirtualClock();
  let polls = 0;
  const idle = {
    entry: () => polls++,
    after: { 10: { target: 'idle', reenter: true } },
    on: { ask: { actions: echo } },
  };
  const Client = client((n, me) => n === 1 && me.sleep(3005));
  const session = createSystem({ clock, recovery: 'retry' }).start(Echo, {
    Client,
    Server: serverOf({ states: { idle } }),
  });
  await clock.advance(2500);
  session.kill('Server');
  await clock.until(session.done);
  expect(polls).toBeGreaterThanOrEqual(301);
  expect(polls).toBeLessThan(340);
});

describe('a timer ends at its first deadline', () => {
  const Remind = protocolOf('protocol Remind(role Clerk, role User) { remind() from Clerk to User; }');
  const remind = emit({ type: 'remind' });
  const TIMERS = Object.entries({
    after: (delay: number) => ({ after: { [delay]: { actions: remind } } }),
    'a delayed raise': (delay: number) => ({
      entry: raise({ type: 'ring' }, { delay }),
      on: { ring: { actions: remind } },
    }),
    'a delayed send to a peer': (delay: number) => ({
      entry: sendTo(({ system }) => system.get('User')!, { type: 'remind' }, { delay }),
    }),
    'a child': (delay: number) => ({
      invoke: { src: machineOf({ after: { [delay]: { actions: sendParent({ type: 'ring' }) } } }) },
      on: { ring: { actions: remind } },
    }),
  });

  test.each(TIMERS)('through two crashes: %s', async (_, config) => {
    const clock = new VirtualClock();
    const User = (me: Endpoint) => me.receive().then(() => clock.now());
    const session = createSystem({ clock }).start(Remind, { Clerk: xstateRole(machineOf(config(24_000))), User });
    for (const time of [10_000, 13_000]) await clock.advance(time).then(() => session.kill('Clerk'));
    expect((await clock.until(session.done))['User']).toBe(24_000);
  });

  test('from a snapshot, in the round after the one that started it', async () => {
    const clock = new VirtualClock();
    const times: number[] = [];
    const states = {
      idle: { on: { ask: { target: 'resting', actions: [echo, () => times.push(clock.now())] } } },
      resting: { after: { 1000: 'idle' } },
    };
    const session = createSystem({ clock }).start(Echo, {
      Client: client((_, me) => me.sleep(800)),
      Server: serverOf({ states }),
    });
    await clock.advance(2000).then(() => session.kill('Server'));
    await clock.until(session.done);
    expect(times).toEqual([800, 1800, 2800, 3800]);
  });

  test('in the process that takes over', async () => {
    const { node, stored } = network(inMemory);
    const [leaving, heir] = [await node('leaving'), await node('heir')];
    const after = TIMERS[0]![1];
    const named = (delay: number) =>
      xstateRole(machineOf(after('wait' as never)).provide({ delays: { wait: delay } as never }));
    leaving.register(Remind, 'Clerk', named(100));
    const session = heir.start(Remind, { User: async (me) => (await me.receive()).label });
    await until(async () => (await stored()).some((rows) => [...rows.values()].join().includes('/after')));
    await leaving.close();
    heir.register(Remind, 'Clerk', named(1e9));
    expect((await session.done)['User']).toBe('remind');
  });
});
