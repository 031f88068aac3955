import { describe, expect, it, vi } from 'vitest';
import { createSystem, type Endpoint, type Handlers } from '../../../runtime/index.js';
import { protocolOf } from '../../support/compile.js';

const sum = protocolOf(`protocol Sum(role Client, role Adder) {
  rec L {
    choice at Client { add(int) from Client to Adder; continue L; }
    or { total() from Client to Adder; result(int) from Adder to Client; }
  }
}`);

const clientOf =
  (...numbers: number[]) =>
  async (me: Endpoint) => {
    for (const n of numbers) await me.send('Adder', 'add', n);
    await me.send('Adder', 'total');
    return (await me.receive()).payload[0];
  };

const adder: Handlers<number[]> = {
  state: [],
  on: {
    add: (seen, { payload }) => void seen.push(payload[0] as number),
    total: (seen, _, me) =>
      me.send(
        'Client',
        'result',
        seen.reduce((a, b) => a + b, 0),
      ),
  },
};
const turn = () => new Promise(setImmediate);

describe('handlers', () => {
  it('start each session from their own copy of the state, and end with it', async () => {
    const system = createSystem();
    const sessions = [clientOf(1, 2), clientOf(5)].map((Client) => system.start(sum, { Client, Adder: adder }).done);
    expect(await Promise.all(sessions)).toEqual([
      { Client: 3, Adder: [1, 2] },
      { Client: 5, Adder: [5] },
    ]);
  });

  it('fail the session with a send that is wrong and not awaited', async () => {
    const Adder: Handlers = { on: { total: (_state, _message, me) => void me.send('Client', 'result', 'many') } };
    await expect(createSystem().start(sum, { Client: clientOf(), Adder }).done).rejects.toMatchObject({
      code: 'bad-payload',
    });
  });

  it('are unfinished when they return although it is their turn', async () => {
    const { done } = createSystem().start(sum, { Client: clientOf(), Adder: { on: { total() {} } } });
    await expect(done).rejects.toMatchObject({ code: 'unfinished', role: 'Adder' });
  });

  it('do not take an inherited property for a handler', async () => {
    const protocol = protocolOf('protocol P(role A, role B) { toString() from A to B; }');
    const { done } = createSystem().start(protocol, { A: (me) => me.send('B', 'toString'), B: { on: {} } });
    await expect(done).rejects.toThrow('B has no handler for "toString"');
  });

  it('come back from their last checkpoint, with the state as it was', async () => {
    const seen: unknown[] = [];
    const Adder: Handlers<number[]> = {
      ...adder,
      on: {
        ...adder.on,
        add(state, { payload: [n] }) {
          state.push(n as number);
          if (seen.push(n) === 3) throw new Error('flaky');
        },
      },
    };
    const results = await createSystem().start(sum, { Client: clientOf(1, 2, 3, 4), Adder }).done;
    expect([results, seen]).toEqual([{ Client: 10, Adder: [1, 2, 3, 4] }, [1, 2, 3, 3, 4]]);
  });

  it('are given a cue again when a recovery undoes it', async () => {
    let crashes = 1;
    const session = createSystem().start(sum, {
      Client: {
        cues: { say: (_, [label, ...payload], me) => me.send('Adder', label as string, ...payload) },
        on: { result: (_, { payload }) => payload[0] },
      },
      Adder: {
        ...adder,
        on: {
          ...adder.on,
          add: (...args: Parameters<(typeof adder.on)[string]>) =>
            crashes-- > 0 ? JSON.parse('{') : adder.on.add!(...args),
        },
      },
    });
    session.cue('Client', 'say', 'add', 4);
    session.cue('Client', 'say', 'add', 5);
    session.cue('Client', 'say', 'total');
    expect((await session.done).Client).toBe(9);
  });
});

describe('an actor', () => {
  it('runs one handler at a time across its sessions', async () => {
    const system = createSystem();
    const counter = system.actor({ state: { total: 0 } });
    const Adder = counter.play<Handlers>({
      on: {
        async add(_, { payload }) {
          const before = counter.state.total;
          await turn();
          counter.state.total = before + (payload[0] as number);
        },
        total: (_state, _message, me) => me.send('Client', 'result', counter.state.total),
      },
    });
    const sessions = [1, 10, 100].map((n) => system.start(sum, { Client: clientOf(n, n), Adder }));
    await turn();
    expect(counter.engagements({ protocol: 'Sum' }).map(({ session }) => session)).toEqual(
      sessions.map(({ id }) => id),
    );
    await Promise.all(sessions.map(({ done }) => done));
    expect([counter.state.total, counter.engagements()]).toEqual([222, []]);
  });

  it('loses nothing from one session when it crashes in another', async () => {
    const system = createSystem();
    const seen: number[] = [];
    const add: Handlers<number[]>['on'][string] = (state, { payload: [n] }) => {
      seen.push(n as number);
      if (n === 13 && seen.indexOf(13) === seen.length - 1) throw new Error('unlucky');
      return [...state, n as number];
    };
    const Adder = system.actor().play({ ...adder, on: { ...adder.on, add } });
    const results = await Promise.all(
      [clientOf(1, 2, 3), clientOf(13)].map((Client) => system.start(sum, { Client, Adder }).done),
    );
    expect([results.map(({ Client }) => Client), seen.sort()]).toEqual([
      [6, 13],
      [1, 13, 13, 2, 3],
    ]);
  });
});

describe('invitations', () => {
  it('go to those who registered, in turn, and may be declined', async () => {
    const system = createSystem();
    const named = (name: string) => ({ ...adder, on: { ...adder.on }, start: () => void takers.push(name) });
    const takers: string[] = [];
    const decline = vi.fn(async () => false);
    system.register(sum, 'Adder', named('busy'), { accept: decline });
    system.register(sum, 'Adder', named('first'));
    const withdraw = system.register(sum, 'Adder', named('second'));
    for (const id of ['a', 'b', 'c', 'd']) {
      if (id === 'd') withdraw();
      await system.start(sum, { Client: clientOf() }, { id, details: 'urgent' }).done;
    }
    expect(takers).toEqual(['first', 'second', 'first', 'first']);
    expect(decline).toHaveBeenCalledWith({ session: 'a', protocol: 'Sum', role: 'Adder', details: 'urgent' });
  });

  it('fail the session when nobody accepts', async () => {
    const system = createSystem();
    await expect(system.start(sum, { Client: clientOf() }).done).rejects.toMatchObject({
      code: 'no-actor',
      role: 'Adder',
    });
    system.register(sum, 'Adder', adder, { accept: () => false });
    await expect(system.start(sum, { Client: clientOf() }).done).rejects.toThrow('declined');
  });
});
