import { describe, expect, test } from 'vitest';
import {
  assign,
  createActor,
  emit,
  fromCallback,
  fromPromise,
  sendTo,
  spawnChild,
  stopChild,
  toPromise,
  type AnyEventObject,
} from 'xstate';
import { createSystem, type Options } from '../../../runtime/index.js';
import { VirtualClock } from '../../../runtime/testing/index.js';
import { fromEffect, xstateRole } from '../../../runtime/xstate/index.js';
import { protocolOf } from '../../support/compile.js';
import { gate, inMemory, network, never } from '../cluster/support.js';
import {
  bank,
  courier,
  fickleAgent,
  fickleBuyer,
  Order,
  Review,
  runner,
  times,
  undoneIn,
  value,
  warnings,
} from '../outside/fixtures.js';
import { acrossProcesses, inOneProcess } from '../outside/settings.js';
import { Echo, client, machineOf } from './fixtures.js';

const KEY = 's/Shop/charge/1';
const lag = () => new Promise((resolve) => setTimeout(resolve, 5));
type Args = { event: AnyEventObject };

const ship = {
  target: 'shipped',
  actions: emit(({ event }: { event: AnyEventObject }) => ({ type: 'ship', payload: [event['output']] })),
};
const shopWith = (invoke: object) =>
  xstateRole(
    machineOf({ initial: 'open', states: { open: { on: { order: 'busy' } }, busy: { invoke }, shipped: {} } }),
  );
const charging = (charge: (key: string, amount: number) => unknown) => ({
  src: fromEffect<unknown, number>('charge', ({ key, input }) => charge(key, input)),
  input: ({ event }: Args) => event['payload'][0],
  onDone: ship,
});

const approved = ({ context, event }: Args & { context: Record<string, unknown> }) => {
  if (event['note'] === 'throw') throw new Error('bad note');
  return { type: 'approved', payload: [context['plan'], event['note']] };
};
const reviewerWith = (approve: unknown, reviewing: object = {}, rest: object = {}) =>
  machineOf({
    context: { plan: 0 },
    initial: 'waiting',
    states: {
      waiting: { on: { plan: { target: 'loading', actions: assign({ plan: ({ event }) => event['payload'][0] }) } } },
      loading: {
        invoke: { src: fromPromise(() => new Promise((resolve) => setImmediate(resolve))), onDone: 'reviewing' },
      },
      reviewing: {
        tags: 'form',
        on: { approve: { target: 'over', actions: [assign({ isOver: true }), approve].flat() } },
        ...reviewing,
      },
      over: {},
    },
    ...rest,
  });
const Reviewer = xstateRole(reviewerWith(emit(approved)));

describe.each([
  ['in one process', inOneProcess],
  ['in a cluster with a store', acrossProcesses(inMemory)],
])('%s', (_, start) => {
  const recovery = { backoff: 0, maxRestarts: 2 };
  const choking = (amount: number) => amount === 1;

  describe('the effect of a machine', () => {
    const order = (
      charge: Parameters<typeof charging>[0],
      crashes: (amount: number) => unknown,
      options: Options = {},
    ) =>
      start(
        Order,
        { Buyer: fickleBuyer(), Shop: shopWith(charging(charge)), Courier: courier(crashes) },
        { recovery, ...options },
      );

    test.each([
      ['pins it', {}, 1],
      ['pins nothing if it is repeatable', { charge: { repeatable: true } }, 2],
    ])('%s', async (_, effects, amount) => {
      const amounts: number[] = [];
      const { session } = await order((_, amount) => (amounts.push(amount), amount), times(1), { effects });
      expect([(await session.done)['Buyer'], amounts.length]).toEqual([amount, amount]);
    });

    test('is taken back when a rollback has to pass it, and runs with a new key', async () => {
      const { charge, undo, calls } = bank();
      const { session, events } = await order(charge, choking, { effects: { charge: { undo } } });
      expect((await session.done)['Buyer']).toBe(2);
      expect(calls).toEqual([`charge ${KEY} 1`, `refund ${KEY} 1`, `charge ${KEY}~1 2`]);
      expect(undoneIn(events)).toEqual([{ role: 'Shop', kind: 'effect', name: 'charge', key: KEY }]);
    });

    test('fails the session if it is final', async () => {
      const { session } = await order(bank().charge, choking, { effects: { charge: { final: true } } });
      await expect(session.done).rejects.toThrow('effect charge of Shop, but it is declared final');
    });

    test('is taken back when the session fails', async () => {
      const { charge, undo, calls } = bank();
      const { session } = await order(charge, () => true, { recovery: 'none', effects: { charge: { undo } } });
      await expect(session.done).rejects.toThrow('no van');
      expect(calls).toEqual([`charge ${KEY} 1`, `refund ${KEY} 1`]);
    });
  });

  describe('a machine that is asked', () => {
    const review = (player = Reviewer, crashes: (plan: number) => unknown = () => false) =>
      start(Review, { Agent: fickleAgent(), Reviewer: player, Runner: runner(crashes) }, { recovery });

    test('shows its state once it can take a cue, and takes one of two clicks', async () => {
      const { session } = await review(Reviewer, () => never);
      const { turn, state } = await session.turn('Reviewer');
      expect(state).toEqual({ value: 'reviewing', context: { plan: 1 }, tags: ['form'] });
      const click = (id: string) => session.ask('Reviewer', 'approve', [{ note: id }], { turn, id });
      expect(await Promise.allSettled(['a', 'a', 'b'].map(click))).toMatchObject([
        { status: 'fulfilled' },
        { status: 'fulfilled' },
        { reason: { code: 'stale-turn' } },
      ]);
    });

    test.each([
      ['emit', emit(approved)],
      ['a peer', sendTo(({ system }) => system.get('Runner')!, approved)],
    ])('refuses bad cues, and goes on unchanged, when it answers through %s', async (_, approve) => {
      const { session } = await review(xstateRole(reviewerWith(approve)));
      const before = await session.turn('Reviewer');
      for (const [name, note, reason] of [
        ['approve', 'throw', /bad note/],
        ['approve', 42, /string/],
        ['aprove', 'fine', /no transition for aprove in the state "reviewing"/],
      ] as const) {
        await expect(session.ask('Reviewer', name, [{ note }])).rejects.toMatchObject({
          code: 'cue-refused',
          cause: { message: expect.stringMatching(reason) },
        });
        expect(await session.turn('Reviewer')).toEqual(before);
      }
      await session.ask('Reviewer', 'approve', [{ note: 'fine' }], { turn: before.turn });
      expect((await session.done)['Runner']).toEqual([1, 'fine']);
    });

    test('says when it is a guard that refuses a cue', async () => {
      const on = { approve: { guard: () => false, target: 'over' } };
      const { session } = await review(xstateRole(reviewerWith(emit(approved), { on })));
      await session.turn('Reviewer');
      await expect(session.ask('Reviewer', 'approve', [])).rejects.toThrow('A guard of its machine rejects approve');
    });

    test.each([
      ['a promise whose output is no data', { src: fromPromise(() => lag().then(() => lag)), onDone: 'reviewing' }],
      ['a callback', { src: fromCallback(({ sendBack }) => void lag().then(() => sendBack({ type: 'loaded' }))) }],
    ])('is given its cue again only after %s has run again', async (_, invoke) => {
      const { config } = reviewerWith(emit(approved));
      const loading = { invoke, on: { loaded: 'reviewing' } };
      const [ready, runs] = [gate(), [] as string[]];
      // No snapshot can be taken of children that share an id.
      const twins = [1, 2].map(() => spawnChild(machineOf({})));
      const reviewing = { ...config.states!['reviewing'], entry: () => (runs.push('ready'), ready.open()) };
      const machine = machineOf({ ...config, entry: twins, states: { ...config.states, loading, reviewing } });
      warnings();
      const { session } = await review(xstateRole(machine), times(1));
      await ready.opened;
      await session.ask('Reviewer', 'approve', [{ note: 'fine' }]);
      expect([(await session.done)['Runner'], runs.length]).toEqual([[1, 'fine'], 2]);
    });

    test.each([
      ['keeps its approval through a crash', () => times(2), [1]],
      ['is asked anew when the plan has to change', () => choking, [1, 2]],
    ])('%s', async (_, crashes, plans) => {
      const { session } = await review(Reviewer, crashes());
      for (const plan of plans) {
        const { turn, state } = await session.turn('Reviewer');
        expect(state).toMatchObject({ context: { plan } });
        await session.ask('Reviewer', 'approve', [{ note: `for ${plan}` }], { turn });
      }
      expect((await session.done)['Runner']).toEqual([plans.length, `for ${plans.length}`]);
    });
  });
});

describe('a cue', () => {
  const review = (player: typeof Reviewer, options?: Options) =>
    createSystem(options).start(Review, { Agent: fickleAgent(), Reviewer: player, Runner: runner(() => false) });

  test('has arguments that are no object in `payload`', async () => {
    const approve = emit(({ event }: { event: AnyEventObject }) => ({ type: 'approved', payload: event['payload'] }));
    const session = review(xstateRole(reviewerWith(approve)));
    await session.turn('Reviewer');
    session.cue('Reviewer', 'approve', 7, 'fine');
    expect((await session.done)['Runner']).toEqual([7, 'fine']);
  });

  test('is refused too if the bad message comes after an event to a child', async () => {
    const invoke = { id: 'log', src: fromCallback(() => {}) };
    const session = review(xstateRole(reviewerWith([sendTo('log', { type: 'note' }), emit(approved)], {}, { invoke })));
    const before = await session.turn('Reviewer');
    await expect(session.ask('Reviewer', 'approve', [{ note: 42 }])).rejects.toMatchObject({ code: 'cue-refused' });
    expect(await session.turn('Reviewer')).toEqual(before);
    await session.ask('Reviewer', 'approve', [{ note: 'fine' }]);
    expect((await session.done)['Runner']).toEqual([1, 'fine']);
  });

  test('that is refused starts and stops no child, and cancels no timer', async () => {
    const clock = new VirtualClock();
    const started: string[] = [];
    const child = (id: string) =>
      spawnChild(
        fromCallback(() => void started.push(id)),
        { id, systemId: id },
      );
    const late = emit(({ system }) => ({
      type: 'approved',
      payload: [0, `${!!system.get('old')} ${!!system.get('new')}`],
    }));
    const machine = reviewerWith(
      [stopChild('old'), emit(approved), child('new')],
      { after: { 1000: { actions: late } } },
      { entry: child('old') },
    );
    const session = review(xstateRole(machine), { clock });
    await session.turn('Reviewer');
    await expect(session.ask('Reviewer', 'approve', [{ note: 42 }])).rejects.toMatchObject({ code: 'cue-refused' });
    expect([(await clock.until(session.done))['Runner'], started]).toEqual([[0, 'true false'], ['old']]);
  });

  test.each([
    ['is stale once a timer has changed what was shown', { plan: 2 }, { reason: { code: 'stale-turn' } }],
    ['stays good if a timer has changed only what was not shown', { reminders: 1 }, { status: 'fulfilled' }],
  ])('%s', async (_, change, outcome) => {
    const clock = new VirtualClock();
    const machine = reviewerWith(emit(approved), { after: { 1000: { actions: assign(() => change) } } });
    const session = review(xstateRole(machine, { view: ({ context }) => context['plan'] }), { clock });
    const { turn, state } = await session.turn('Reviewer');
    await clock.advance(2000);
    const asked = session.ask('Reviewer', 'approve', [{ note: 'fine' }], { turn });
    expect([state, await Promise.allSettled([asked])]).toMatchObject([1, [outcome]]);
  });
});

describe('when the process of a machine is lost', () => {
  async function setUp() {
    const { node } = network(inMemory, { lease: 500 });
    return { heir: await node('heir'), doomed: await node('doomed', { lease: 100 }) };
  }

  test.each([
    ['before', 2],
    ['after', 1],
  ] as const)('%s an outcome is committed, its effect keeps its key and input', async (moment, runs) => {
    const { charge, calls } = bank();
    const { heir, doomed } = await setUp();
    doomed.register(Order, 'Shop', shopWith(charging(charge)));
    const paused = doomed.pauseAt(moment, /"outcome"/);
    const session = heir.start(Order, { Buyer: fickleBuyer(), Courier: courier(() => false) }, { id: 's' });
    await paused;
    heir.register(Order, 'Shop', shopWith(charging(charge)));
    expect([(await session.done)['Buyer'], calls]).toEqual([1, Array(runs).fill(`charge ${KEY} 1`)]);
  });

  test('an effect that was running at a snapshot is taken up with its key', async () => {
    const { heir, doomed } = await setUp();
    const [keys, answered, halfway] = [[] as string[], gate(), gate()];
    const server = (work: Promise<void>) =>
      xstateRole(
        machineOf({
          invoke: { src: fromEffect('index', ({ key }) => (keys.push(key), work)) },
          on: {
            ask: { actions: emit(({ event }: { event: AnyEventObject }) => ({ type: 'answer', n: event['n'] })) },
            bye: { actions: () => {} },
          },
        }),
      );
    doomed.register(Echo, 'Server', server(answered.opened));
    const Client = client((n) => n === 3 && (doomed.pause(), halfway.open()));
    const session = heir.start(Echo, { Client }, { id: 's' });
    await halfway.opened;
    heir.register(Echo, 'Server', server(Promise.resolve()));
    expect([(await session.done)['Client'], keys]).toEqual([[1, 2, 3, 4], Array(2).fill('s/Server/index/1')]);
    answered.open();
  });

  test.each(['before', 'after'] as const)('%s an answer is committed, it counts once', async (moment) => {
    const { heir, doomed } = await setUp();
    doomed.register(Review, 'Reviewer', Reviewer);
    const session = heir.start(Review, { Agent: fickleAgent(), Runner: runner(() => false) });
    const { turn } = await session.turn('Reviewer');
    const paused = doomed.pauseAt(moment, /"accepted"/);
    const asked = session.ask('Reviewer', 'approve', [{ note: 'fine' }], { turn });
    await paused;
    heir.register(Review, 'Reviewer', Reviewer);
    await asked;
    expect((await session.done)['Runner']).toEqual([1, 'fine']);
  });

  test('`close` lets a running effect finish, and the heir does not run it again', async () => {
    const { charge, calls } = bank();
    const [{ heir, doomed }, started] = [await setUp(), gate()];
    const slowly = (key: string, amount: number) => (started.open(), lag().then(() => charge(key, amount)));
    doomed.register(Order, 'Shop', shopWith(charging(slowly)));
    const session = heir.start(Order, { Buyer: fickleBuyer(), Courier: courier(() => false) }, { id: 's' });
    await started.opened;
    await doomed.close();
    heir.register(Order, 'Shop', shopWith(charging(charge)));
    expect([(await session.done)['Buyer'], calls]).toEqual([1, [`charge ${KEY} 1`]]);
  });

  test('promises that raced have the same winner for the heir', async () => {
    const { heir, doomed } = await setUp();
    const racing = (...quotes: Promise<number>[]) =>
      shopWith(quotes.map((quote) => ({ src: fromPromise(() => quote), onDone: ship })));
    doomed.register(Order, 'Shop', racing(never, Promise.resolve(2)));
    const paused = doomed.pauseAt('after', /"outcome"/);
    const session = heir.start(Order, { Buyer: fickleBuyer(), Courier: courier(() => false) });
    await paused;
    heir.register(Order, 'Shop', racing(Promise.resolve(1), never));
    expect((await session.done)['Buyer']).toBe(2);
  });
});

test('an effect is told to stop when the machine leaves its state, and is still taken back', async () => {
  const { undo, calls } = bank();
  const src = fromEffect(
    'charge',
    ({ signal }) =>
      new Promise((_, reject) =>
        signal.addEventListener('abort', () => (calls.push('stop'), reject(new Error('stopped')))),
      ),
  );
  const Shop = xstateRole(
    machineOf({
      initial: 'busy',
      states: { busy: { invoke: { src }, after: { 1: 'gone' } }, gone: { type: 'final' } },
    }),
  );
  const { session } = await inOneProcess(
    Order,
    { Buyer: fickleBuyer(), Shop, Courier: value },
    { recovery: 'none', effects: { charge: { undo } } },
  );
  await expect(session.done).rejects.toMatchObject({ code: 'unfinished' });
  expect(calls).toEqual(['stop', `refund ${KEY} undefined`]);
});

test('a machine that works past its deadline has crashed', async () => {
  const Timed = protocolOf('protocol Timed(role A, role B) { [@A: x <= 1s] hi() from A to B; }');
  const clock = new VirtualClock();
  const A = xstateRole(machineOf({ after: { 2000: { actions: emit({ type: 'hi' }) } } }));
  const { done } = createSystem({ clock, recovery: 'none' }).start(Timed, { A, B: value });
  await expect(clock.until(done)).rejects.toMatchObject({ code: 'too-late', role: 'A' });
});

test('an effect outside a role says where it belongs', async () => {
  await expect(toPromise(createActor(fromEffect('charge', () => 1)).start())).rejects.toThrow('only in a role');
});
