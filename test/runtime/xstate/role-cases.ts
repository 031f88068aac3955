import { describe, expect, it, vi } from 'vitest';
import {
  assign,
  createActor,
  createMachine,
  emit,
  enqueueActions,
  sendParent,
  sendTo,
  toPromise,
  type AnyActorRef,
} from 'xstate';
import { createSystem, type Endpoint } from '../../../runtime/index.js';
import { createSimulator } from '../../../runtime/testing/index.js';
import { fromSession, peerRef, xstateRole } from '../../../runtime/xstate/index.js';
import { protocolOf } from '../../support/compile.js';

const sum = protocolOf(`protocol Sum(role Client, role Adder) {
  rec L {
    choice at Client { add(n: int) from Client to Adder; sum(total: int) from Adder to Client; continue L; }
    or { bye() from Client to Adder; }
  }
}`);

const Client = async (me: Endpoint) => {
  const totals = [];
  for (const n of [1, 2, 3]) {
    await me.send('Adder', 'add', n);
    totals.push((await me.receive()).payload[0]);
  }
  await me.send('Adder', 'bye');
  return totals;
};

type Context = { total: number; client?: AnyActorRef };
const answer = ({ context }: { context: Context }) => ({ type: 'sum', total: context.total });
const adderWith = (reply: unknown, onAdd = (_n: number) => {}, delay = 0) =>
  createMachine({
    context: ({ input }): Context => ({ total: 0, client: (input as Context | undefined)?.client }),
    initial: 'ready',
    states: {
      ready: {
        on: {
          add: {
            target: 'adding',
            actions: assign({ total: ({ context, event }) => (onAdd(event.n), context.total + event.n) }),
          },
          bye: 'gone',
        },
      },
      adding: delay
        ? { after: { [delay]: { target: 'ready', actions: reply as never } } }
        : { always: { target: 'ready', actions: reply as never } },
      gone: { type: 'final' },
    },
    output: ({ context }) => context.total,
  });
const toClient = sendTo(({ context }: { context: Context }) => context.client!, answer);
const input = ({ peers }: { peers: Record<string, AnyActorRef> }) => ({ client: peers.Client });
const expected = { Client: [1, 3, 6], Adder: 6 };

describe('an XState machine in a role', () => {
  it.each([
    ['emit', emit(answer)],
    ['sendParent', sendParent(answer)],
    ['a reference in its context', toClient],
    ['a system id', sendTo(({ system }) => system.get('Client')!, answer)],
  ])('speaks through %s', async (_, reply) => {
    expect(await createSystem().start(sum, { Client, Adder: xstateRole(adderWith(reply), { input }) }).done).toEqual(
      expected,
    );
  });

  it.each([
    [{ type: 'total' }, 'unexpected-message'],
    [{ type: 'sum', total: 'many' }, 'bad-payload'],
  ])('is stopped from sending %j', async (event, code) => {
    const { done } = createSystem().start(sum, { Client, Adder: xstateRole(adderWith(emit(event))) });
    await expect(done).rejects.toMatchObject({ code, role: 'Adder' });
  });

  it('is given a message that comes while it boots once it is ready', async () => {
    const { config } = adderWith(emit(answer));
    const booting = createMachine({
      ...config,
      initial: 'booting',
      states: { ...config.states, booting: { after: { 500: 'ready' } } },
    } as never);
    const { system, run } = createSimulator({ seed: 1 });
    expect(await run(system.start(sum, { Client, Adder: xstateRole(booting) }))).toEqual(expected);
  });

  it('is warned of when it ignores a message that needs a reply', async () => {
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    const { system, run } = createSimulator({ seed: 1 });
    await expect(
      run(system.start(sum, { Client, Adder: xstateRole(createMachine({ on: { ad: {} } })) })),
    ).rejects.toThrow('hangs');
    expect(warn).toHaveBeenCalledWith(expect.stringContaining('its machine ignores add'));
    warn.mockRestore();
  });

  it('is unfinished when it ends before its protocol', async () => {
    const quitter = createMachine({ initial: 'a', states: { a: { on: { add: 'b' } }, b: { type: 'final' } } });
    await expect(createSystem().start(sum, { Client, Adder: xstateRole(quitter) }).done).rejects.toMatchObject({
      code: 'unfinished',
    });
  });

  it('can keep its own names for events', async () => {
    const Adder = xstateRole(
      adderWith([emit({ type: 'LOG' }), emit(({ context }) => ({ type: 'RESULT', value: context.total }))]),
      {
        toEvent: ({ label, payload }) => ({ type: label, n: payload[0] }),
        toMessage: (event) => (event.type === 'RESULT' ? { label: 'sum', payload: [event.value] } : undefined),
      },
    );
    expect(await createSystem().start(sum, { Client, Adder }).done).toEqual(expected);
  });

  it('comes back from its last checkpoint after it throws, with its peers', async () => {
    const seen: number[] = [];
    const flaky = (n: number) => void (seen.push(n) === 3 && JSON.parse('{'));
    expect(
      await createSystem().start(sum, { Client, Adder: xstateRole(adderWith(toClient, flaky), { input }) }).done,
    ).toEqual(expected);
    expect(seen).toEqual([1, 2, 3, 3]);
  });

  it('runs its delays on the clock of the session, and gives the same result through crashes', async () => {
    for (let seed = 0; seed < 40; seed++) {
      const { system, run, clock } = createSimulator({ seed, faults: { crash: 0.2, limit: 3 } });
      expect(
        await run(system.start(sum, { Client, Adder: xstateRole(adderWith(toClient, undefined, 60_000), { input }) })),
      ).toEqual(expected);
      expect(clock.now()).toBeGreaterThan(180_000);
    }
  });

  it('is stopped with its session, timers and all', async () => {
    const { system, clock } = createSimulator({ seed: 1 });
    const session = system.start(sum, { Client, Adder: xstateRole(adderWith(emit(answer), undefined, 60_000)) });
    await clock.advance(1000);
    expect(clock.pending).toBe(1);
    session.cancel();
    expect(clock.pending).toBe(0);
  });
});

describe('an XState machine in a block or a connection', () => {
  it('connects with an event, and is disconnected', async () => {
    const dial = protocolOf(`explicit global protocol Dial(role A, role B) {
      ring(int) connect A to B; hello() from B to A; disconnect A and B;
    }`);
    const A = createMachine({
      entry: emit({ type: 'ring', n: 1 }),
      on: { hello: { actions: assign({ heard: true }) } },
    });
    const B = createMachine({ on: { ring: { actions: emit({ type: 'hello' }) } } });
    const { done } = createSystem().start(dial, { A: xstateRole(A), B: xstateRole(B) });
    expect(await done).toEqual({ A: { heard: true }, B: {} });
  });

  it('interrupts and is interrupted, through crashes', async () => {
    const feed = protocolOf(`global protocol Feed(role Source, role Reader) {
      interruptible { rec L { item(n: int) from Source to Reader; continue L; } } with { stop() by Reader; }
      total(n: int) from Source to Reader;
    }`);
    const next = [
      assign({ n: ({ context }) => context.n + 1 }),
      emit(({ context }) => ({ type: 'item', n: context.n })),
    ];
    const Source = createMachine({
      context: { n: 0 },
      initial: 'on',
      states: {
        on: { after: { 1000: { target: 'on', reenter: true, actions: next as never } }, on: { stop: 'off' } },
        off: { entry: emit({ type: 'total', n: 0 }) },
      },
    });
    const Reader = createMachine({
      types: { events: {} as { type: 'item' | 'total'; n: number } },
      context: { items: [] as number[] },
      on: {
        item: {
          actions: enqueueActions(({ enqueue, context, event }) => {
            enqueue.assign({ items: [...context.items, event.n] });
            if (event.n === 3) enqueue.emit({ type: 'stop' });
          }),
        },
        total: { actions: () => {} },
      },
    });
    for (let seed = 0; seed < 10; seed++) {
      const { system, run } = createSimulator({ seed, faults: { crash: 0.2, limit: 3 } });
      const results = await run(system.start(feed, { Source: xstateRole(Source), Reader: xstateRole(Reader) }));
      expect((results.Reader as { items: number[] }).items.slice(0, 3)).toEqual([1, 2, 3]);
    }
  });
});

describe('an XState actor that exists already', () => {
  it('is attached as it is', async () => {
    const client = peerRef('Client');
    const actor = createActor(adderWith(toClient), { input: { client } }).start();
    expect(await createSystem().start(sum, { Client, Adder: xstateRole(actor, { peers: [client] }) }).done).toEqual(
      expected,
    );
  });

  it('cannot be brought back, and the error says what to do', async () => {
    const actor = createActor(adderWith(emit(answer), () => JSON.parse('{')));
    await expect(createSystem().start(sum, { Client, Adder: xstateRole(actor) }).done).rejects.toThrow(
      'Give `xstateRole` the machine',
    );
  });
});

describe('a session that a machine invokes', () => {
  const invoking = (src: ReturnType<typeof fromSession<Record<string, unknown>>>) =>
    createActor(
      createMachine({
        context: { results: undefined as unknown },
        initial: 'running',
        states: {
          running: {
            invoke: { src, onDone: { target: 'over', actions: assign({ results: ({ event }) => event.output }) } },
            on: { quit: 'over' },
          },
          over: { type: 'final' },
        },
        output: ({ context }) => context.results,
      }),
    ).start();

  it('gives its results as output', async () => {
    const actor = invoking(
      fromSession(() => createSystem().start(sum, { Client, Adder: xstateRole(adderWith(emit(answer))) })),
    );
    expect(await toPromise(actor)).toEqual(expected);
  });

  it('is cancelled when the machine moves on', async () => {
    const system = createSystem();
    const actor = invoking(fromSession(() => system.start(sum, { Client, Adder: () => new Promise(() => {}) })));
    await vi.waitFor(() => expect(system.sessions()[0]?.status).toBe('running'));
    actor.send({ type: 'quit' });
    expect(system.sessions()).toEqual([]);
  });
});
