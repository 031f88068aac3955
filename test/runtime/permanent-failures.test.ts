import { describe, expect, it } from 'vitest';
import { createSystem, type Endpoint, type Handlers, type Session, type SessionEvent } from '../../runtime/index.js';
import { createSimulator } from '../../runtime/testing/index.js';
import { protocolOf } from '../support/compile.js';

const seeds = Array.from({ length: 80 }, (_, seed) => seed);
const never = () => new Promise<never>(() => {});
const labelsOf = (events: readonly SessionEvent[], type: 'drop' | 'skip' | 'receive') =>
  events.flatMap((event) => (event.type === type ? [event.label] : []));

/** Takes a role out just after it has sent or taken a message with this label. */
function loseAt(session: Session, role: string, label: string) {
  session.observe(
    (event) =>
      'position' in event && 'label' in event && event.role === role && event.label === label && session.lose(role),
  );
}

describe('without handlers', () => {
  const chain = protocolOf('protocol P(role A, role B, role C) { x() from A to B; y() from B to C; }');
  const B = (me: Endpoint) => me.receive().then(() => me.send('C', 'y'));
  const C = async (me: Endpoint) => (await me.receive()).label;

  it('a lost role that is no longer needed is ignored', async () => {
    const session = createSystem().start(chain, { A: (me) => me.send('B', 'x').then(never), B, C });
    loseAt(session, 'A', 'x');
    expect(await session.done).toEqual({ A: undefined, B: undefined, C: 'y' });
  });

  it('a lost role that is needed fails the session at once, by name', async () => {
    const session = createSystem().start(chain, { A: never, B, C });
    session.lose('C');
    await expect(session.done).rejects.toMatchObject({ code: 'role-lost', role: 'C' });
  });
});

describe('crash handlers', () => {
  const job = (worker: string) => `job() from D to ${worker}; out() from ${worker} to D;`;
  const block = `try { ${job('W1')} ${job('W2')} } handle (W1) { ${job('W2')} } handle (W2) { ${job('W1')} } handle (W1, W2) { }`;
  const protocolWith = (body: string) => protocolOf(`protocol P(robust role D, role W1, role W2) { ${body} }`);
  const once = protocolWith(block);

  const D = (me: Endpoint) =>
    me.try(async (me, crashed) => {
      const alive = ['W1', 'W2'].filter((worker) => !crashed.includes(worker));
      for (const worker of alive) await me.send(worker, 'job').then(() => me.receive(worker));
      return alive;
    });
  const W = (me: Endpoint) => me.try((me) => me.receive().then(() => me.send('D', 'out')));

  it('are not run when nothing fails', async () => {
    const results = await createSystem().start(once, { D, W1: W, W2: W }).done;
    expect(results.D).toEqual({ crashed: [], value: ['W1', 'W2'] });
  });

  it('take over when recovery gives up on a role', async () => {
    let runs = 0;
    const { system, run } = createSimulator({ seed: 1 });
    const results = await run(system.start(once, { D, W1: () => JSON.parse(`{${runs++}`), W2: W }));
    expect([runs, results.D]).toEqual([4, { crashed: ['W1'], value: ['W2'] }]);
  });

  it('cannot stand in for a robust role', async () => {
    const session = createSystem().start(once, { D, W1: never, W2: W });
    session.lose('D');
    await expect(session.done).rejects.toMatchObject({ code: 'role-lost', role: 'D' });
  });

  it('leave all survivors in the same level, whenever roles crash or are lost', async () => {
    const outcomes = new Set<string>();
    for (const seed of seeds) {
      const { system, run } = createSimulator({
        seed,
        faults: { loss: 0.2, crash: 0.2, limit: 3, roles: ['W1', 'W2'] },
      });
      const results = Object.values(await run(system.start(once, { D, W1: W, W2: W }))) as (
        { crashed: string[] } | undefined
      )[];
      const levels = new Set(results.flatMap((result) => (result ? [result.crashed.join()] : [])));
      expect(levels.size).toBe(1);
      outcomes.add([...levels][0]!);
    }
    expect([...outcomes].sort()).toEqual(['', 'W1', 'W1,W2', 'W2']);
  });

  it('start at once in a later try, for a crash in an earlier one', async () => {
    const twice = (role: (me: Endpoint) => Promise<unknown>) => async (me: Endpoint) => [
      await role(me),
      await role(me),
    ];
    const { system, run, events } = createSimulator({ seed: 1 });
    const session = system.start(protocolWith(block + block), { D: twice(D), W1: twice(W), W2: twice(W) });
    loseAt(session, 'W1', 'job');
    expect((await run(session)).D).toMatchObject([{ crashed: ['W1'] }, { crashed: ['W1'] }]);
    expect(events.filter((event) => event.type === 'send' && event.to === 'W1')).toHaveLength(1);
  });

  it('drop what the abandoned level sent, and hold what a faster role sends in the next', async () => {
    const stream = protocolWith(`try { job() from D to W1; job() from D to W2; old() from W1 to D; old() from W2 to D; }
      handle (W1) { job() from D to W2; fresh() from W2 to D; } handle (W2) { } handle (W1, W2) { }`);
    const { system, run, events } = createSimulator({ seed: 1 });
    const session: Session = system.start(stream, {
      D: (me) =>
        me.try(async (me, crashed) => {
          for (const worker of crashed.length > 0 ? ['W2'] : ['W1', 'W2']) await me.send(worker, 'job');
          return (await me.receive()).label;
        }),
      W1: (me) =>
        me
          .sleep(100)
          .then(() => session.lose('W1'))
          .then(never),
      W2: (me) => me.try((me, crashed) => me.receive().then(() => me.send('D', crashed.length > 0 ? 'fresh' : 'old'))),
    });
    expect((await run(session)).D).toEqual({ crashed: ['W1'], value: 'fresh' });
    expect(labelsOf(events, 'drop')).toContain('old');
  });

  it('work for roles that are written as handlers, through crashes', async () => {
    const ask = (alive: string[], me: Endpoint) => (void (alive[0] && me.send(alive[0], 'job')), alive.slice(1));
    const master: Handlers<string[]> = {
      start: (_, me) => ask(['W1', 'W2'], me),
      on: { out: (left, _, me) => ask(left, me) },
      crashed: (_, roles, me) =>
        ask(
          ['W1', 'W2'].filter((worker) => !roles.includes(worker)),
          me,
        ),
      confirmed: () => ['confirmed'],
    };
    const worker: Handlers = { on: { job: (_state, _message, me) => me.send('D', 'out') } };
    for (const seed of seeds) {
      const { system, run } = createSimulator({ seed, faults: { crash: 0.2, limit: 3 } });
      const session = system.start(once, { D: master, W1: worker, W2: worker });
      if (seed % 2) loseAt(session, 'W2', 'job');
      expect((await run(session)).D).toEqual(['confirmed']);
    }
  });
});

describe('unreliable messages', () => {
  const twice = protocolOf(
    'protocol P(role A, role B) { unreliable m(int) from A to B; unreliable m(int) from A to B; }',
  );
  const B = async (me: Endpoint) =>
    [await me.receive(), await me.receive()].map(({ missed, payload }) => (missed ? 'missed' : payload[0]));

  it('are skipped when they are late, and the late copy never stands in for the next', async () => {
    const { system, run, events } = createSimulator({ seed: 1, patience: 100 });
    const A = (me: Endpoint) => me.sleep(150).then(() => Promise.all([me.send('B', 'm', 1), me.send('B', 'm', 2)]));
    expect((await run(system.start(twice, { A, B }))).B).toEqual(['missed', 2]);
    expect(labelsOf(events, 'drop')).toEqual(['m']);
  });

  it('keep their places under loss', async () => {
    const seen = new Set<string>();
    for (const seed of seeds) {
      const { system, run } = createSimulator({ seed, faults: { drop: 0.5, crash: 0.1 } });
      const A = (me: Endpoint) => me.send('B', 'm', 1).then(() => me.send('B', 'm', 2));
      seen.add(String((await run(system.start(twice, { A, B }))).B));
    }
    expect([...seen].sort()).toEqual(['1,2', '1,missed', 'missed,2', 'missed,missed']);
  });

  it('are not waited for while their sender is suspected, and are again once it is cleared', async () => {
    const { system, run, clock } = createSimulator({ seed: 1, patience: Infinity });
    const A = (me: Endpoint) => me.sleep(500).then(() => Promise.all([me.send('B', 'm', 1), me.send('B', 'm', 2)]));
    const session = system.start(twice, {
      A,
      B: async (me) => [await me.receive(), await me.sleep(100), await me.receive()],
    });
    session.suspect('A');
    await clock.advance(50);
    session.suspect('A', false);
    expect((await run(session)).B).toMatchObject([{ missed: true }, undefined, { payload: [2] }]);
  });
});

describe('a weak choice', () => {
  const protocol = protocolOf(`protocol P(role A, role B, role C) {
    weak choice at A to B, C { yes() from A to B, C; } or default { no() from A to B, C; }
  }`);
  const hear = async (me: Endpoint) => (await me.receive()).label;

  it('leads all receivers into one branch, wherever the chooser is lost', async () => {
    for (const [sends, expected] of [
      [0, 'no'],
      [1, 'no'],
      [2, 'yes'],
    ] as const) {
      const { system, run } = createSimulator({ seed: 1 });
      const session = system.start(protocol, {
        async A(me) {
          for (const to of ['B', 'C'].slice(0, sends)) await me.send(to, 'yes');
          session.lose('A');
          await never();
        },
        B: hear,
        C: hear,
      });
      expect(await run(session)).toMatchObject({ B: expected, C: expected });
    }
  });

  it('is not decided by suspicion or by waiting', async () => {
    const { system, run } = createSimulator({ seed: 1, patience: 10 });
    const A = (me: Endpoint) => me.sleep(5000).then(() => Promise.all(['B', 'C'].map((to) => me.send(to, 'yes'))));
    const session = system.start(protocol, { A, B: hear, C: hear });
    session.suspect('A');
    expect(await run(session)).toMatchObject({ B: 'yes', C: 'yes' });
  });
});

describe('an escape loop', () => {
  it('is left once by every survivor when two roles exit at the same time', async () => {
    const protocol = protocolOf(`protocol P(role A, role B, role C) {
      loop L among A, B, C { unreliable beat() from C to A, B; continue L; } exit (string);
      unreliable bye() from A to C;
    }`);
    const exit = (me: Endpoint) => me.scope((me) => me.receive().then(() => me.interrupt('exit', me.role)));
    for (const seed of seeds) {
      const { system, run, events } = createSimulator({ seed, faults: { drop: 0.2, loss: 0.1, roles: ['B'] } });
      const results = await run(
        system.start(protocol, {
          A: async (me) => [await exit(me), await me.send('C', 'bye')][0],
          B: exit,
          async C(me) {
            const outcome = await me.scope(async (me) => {
              for (;;) await Promise.all([me.send('A', 'beat'), me.send('B', 'beat'), me.sleep(20)]);
            });
            return [outcome, await me.receive()][0];
          },
        }),
      );
      expect(results).toMatchObject({ A: { label: 'exit' }, C: { label: 'exit' } });
      expect(events.filter(({ type }) => type === 'violation')).toEqual([]);
    }
  });
});
