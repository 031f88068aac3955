import { describe, expect, it } from 'vitest';
import { createSystem, type Endpoint, type Handlers } from '../../runtime/index.js';
import { createSimulator } from '../../runtime/testing/index.js';
import { protocolOf } from '../support/compile.js';

const turn = () => new Promise(setImmediate);
const seeds = Array.from({ length: 60 }, (_, seed) => seed);

describe('par', () => {
  const protocol = protocolOf(`protocol P(role A, role B) {
    par { x(n: int) from A to B; gotX(m: int) from B to A @{ m == n }; }
    and { y(n: int) from A to B; gotY(m: int) from B to A @{ m == n }; }
    done() from A to B;
  }`);
  const ask = (label: string, n: number) => async (me: Endpoint) => {
    await me.send('B', label, n);
    return (await me.receive()).label;
  };
  const A = async (me: Endpoint) => {
    const answers = await me.par([ask('x', 1), ask('y', 2)]);
    await me.send('B', 'done');
    return answers;
  };
  const echo: Handlers = {
    on: {
      x: (_, { payload }, me) => me.send('A', 'gotX', ...payload),
      y: (_, { payload }, me) => me.send('A', 'gotY', ...payload),
      done() {},
    },
  };

  it('keeps the messages and variables of each branch apart, even when one is held up', async () => {
    let release!: () => void;
    const released = new Promise<void>((resolve) => (release = resolve));
    const answer = (label: string) => async (me: Endpoint) => me.send('A', label, ...(await me.receive()).payload);
    const B = async (me: Endpoint) => {
      await me.par([(me) => released.then(() => answer('gotX')(me)), (me) => answer('gotY')(me).then(release)]);
      await me.receive();
    };
    expect((await createSystem().start(protocol, { A, B }).done).A).toEqual(['gotX', 'gotY']);
  });

  it('makes what follows wait for all branches', async () => {
    const hasty = async (me: Endpoint) => {
      await ask('x', 1)(me);
      await me.send('B', 'done');
    };
    const { done } = createSystem().start(protocol, { A: hasty, B: echo });
    await expect(done).rejects.toMatchObject({ code: 'unexpected-message', allowed: [{ label: 'y' }] });
  });

  it('finds a branch that returns early, and a wrong number of branches', async () => {
    const start = (A: (me: Endpoint) => unknown) => createSystem().start(protocol, { A, B: echo }).done;
    await expect(start((me) => me.par([ask('x', 1), () => {}]))).rejects.toMatchObject({ code: 'unfinished' });
    await expect(start((me) => me.par([ask('x', 1)]))).rejects.toThrow('has 2 branches');
  });

  it('gives the same result through crashes', async () => {
    for (const seed of seeds) {
      const { system, run } = createSimulator({ seed, faults: { crash: 0.2, limit: 3 } });
      expect((await run(system.start(protocol, { A, B: echo }))).A).toEqual(['gotX', 'gotY']);
    }
  });
});

describe('interrupts', () => {
  const stream = protocolOf(`protocol P(role U, role A) {
    interruptible { rec L { item(int) from A to U; continue L; } } with { stop(string) by U; dry() by A; }
    summary(int) from A to U;
  }`);
  const U = async (me: Endpoint) => {
    const items: unknown[] = [];
    const outcome = await me.scope(async (me) => {
      while (items.length < 3) items.push((await me.receive()).payload[0]);
      await me.interrupt('stop', 'enough');
    });
    return { items, outcome, last: (await me.receive()).label };
  };
  const A = async (me: Endpoint) => {
    let signal!: AbortSignal;
    const outcome = await me.scope(async (me) => {
      ({ signal } = me);
      for (let n = 0; ; n++) await me.send('U', 'item', n).then(() => me.sleep(1));
    });
    await me.send('U', 'summary', 0);
    return { outcome, aborted: signal.aborted };
  };
  const handlers: Handlers = {
    async start(_, me) {
      for (let n = 0; ; n++) await me.send('U', 'item', n).then(() => me.sleep(1));
    },
    on: { stop: (_, { payload }, me) => me.send('U', 'summary', 0).then(() => payload) },
  };
  const outcome = { interrupted: true, from: 'U', label: 'stop', payload: ['enough'] };

  it('end the scope for everyone, abort its work and drop what is under way', async () => {
    const { system, run, events } = createSimulator({ seed: 1, latency: [5, 5] });
    expect(await run(system.start(stream, { U, A }))).toEqual({
      U: { items: [0, 1, 2], outcome, last: 'summary' },
      A: { outcome, aborted: true },
    });
    expect(events.filter(({ type }) => type === 'drop').length).toBeGreaterThan(5);
  });

  it.each([
    ['a function', A, { outcome, aborted: true }],
    ['handlers', handlers, ['enough']],
  ])('are undone and replayed with the rest, in %s', async (_, A, result) => {
    for (const seed of seeds) {
      const { system, run } = createSimulator({ seed, faults: { crash: 0.1, limit: 3 } });
      expect(await run(system.start(stream, { U, A }))).toEqual({
        U: { items: [0, 1, 2], outcome, last: 'summary' },
        A: result,
      });
    }
  });

  it('free a sender that waits for room', async () => {
    const flood: Handlers = {
      ...handlers,
      async start(_, me) {
        for (let n = 0; ; n++) await me.send('U', 'item', n);
      },
    };
    expect((await createSystem({ mailboxSize: 2 }).start(stream, { U, A: flood }).done).A).toEqual(['enough']);
  });

  it('can cross, and each role leaves once', async () => {
    const { system, run, events } = createSimulator({ seed: 1, latency: [5, 5] });
    const results = await run(
      system.start(stream, {
        U: async (me) => [await me.scope((me) => me.interrupt('stop', '')), await me.receive()],
        A: async (me) => [await me.scope((me) => me.interrupt('dry')), await me.send('U', 'summary', 0)],
      }),
    );
    expect(results).toMatchObject({ U: [{ from: 'U' }, { label: 'summary' }], A: [{ from: 'A' }, undefined] });
    expect(events.flatMap((event) => (event.type === 'drop' ? [event.label] : [])).sort()).toEqual(['dry', 'stop']);
  });

  it('wait for the instance of the scope that they belong to', async () => {
    const protocol = protocolOf(`protocol P(role A, role B) {
      rec L {
        choice at A { again() from A to B; interruptible { m() from A to B; } with { skip() by A; } continue L; }
        or { end() from A to B; }
      }
    }`);
    const { done } = createSystem().start(protocol, {
      async A(me) {
        for (const skips of [false, true, false]) {
          await me.send('B', 'again');
          await me.scope((me) => (skips ? me.interrupt('skip') : me.send('B', 'm')));
        }
        await me.send('B', 'end');
      },
      async B(me) {
        await turn();
        const interrupted = [];
        while ((await me.receive()).label === 'again')
          interrupted.push((await me.scope((me) => me.receive())).interrupted);
        return interrupted;
      },
    });
    expect((await done).B).toEqual([false, true, false]);
  });

  it('from outside end the branches and scopes within', async () => {
    const protocol = protocolOf(`protocol P(role A, role B, role C) {
      interruptible {
        par { interruptible { x() from B to A; } with { no() by B; } } and { y() from B to A; }
      } with { halt() by C; }
    }`);
    const signals: AbortSignal[] = [];
    const hang = (me: Endpoint) => (signals.push(me.signal), new Promise(() => {}));
    const role = (me: Endpoint) => me.scope((me) => me.par([(me) => me.scope(hang), hang]));
    const C = (me: Endpoint) => me.scope((me) => turn().then(() => me.interrupt('halt')));
    expect(await createSystem().start(protocol, { A: role, B: role, C }).done).toMatchObject({
      A: { label: 'halt' },
      B: { label: 'halt' },
    });
    expect(signals.map(({ aborted }) => aborted)).toEqual([true, true, true, true]);
  });

  it('reach code that never enters the scope as a message', async () => {
    const { done } = createSystem().start(stream, {
      U: async (me) => [await me.receive(), await me.receive()],
      A: (me) => me.interrupt('dry').then(() => me.send('U', 'summary', 0)),
    });
    expect((await done).U).toMatchObject([{ label: 'dry', interrupt: true }, { label: 'summary' }]);
  });
});
