import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { assign, createMachine, emit } from 'xstate';
import type { ClusterOptions } from '../../../runtime/cluster/index.js';
import type { Behaviour, Endpoint } from '../../../runtime/index.js';
import { xstateRole } from '../../../runtime/xstate/index.js';
import { protocolOf } from '../../support/compile.js';
import { Approval, desk, web } from './approval.js';
import { gate, network, until, type Services } from './support.js';

const deskMachine = createMachine({
  context: { amount: 0 },
  initial: 'empty',
  states: {
    empty: { on: { claim: { target: 'open', actions: assign({ amount: ({ event }) => event['payload'][0] }) } } },
    open: {
      after: { 3_600_000: 'empty' },
      on: {
        approve: {
          target: 'closed',
          actions: emit(({ context }) => ({ type: 'approved', payload: [`${context.amount} fine`] })),
        },
      },
    },
    closed: { type: 'final' },
  },
});

async function deskFunction(me: Endpoint) {
  const [amount] = (await me.receive()).payload;
  const [note] = await Promise.race([me.cued('approve'), me.sleep(3_600_000).then(() => ['too late'])]);
  await me.send('Web', 'approved', `${String(amount)} ${String(note)}`);
}

/** Sessions that leave memory while they only wait. */
export function idleContract(services: Services, lease: number) {
  async function setUp(roles: Record<string, Behaviour>, options: Partial<ClusterOptions> = {}, protocol = Approval) {
    const net = network(services, { lease, idleAfter: 10, ...options });
    const workers = [];
    for (const [role, code] of Object.entries(roles)) {
      workers.push(await net.node(role));
      workers.at(-1)!.register(protocol, role, code);
    }
    const starter = await net.node('starter');
    const session = starter.start(protocol, {}, { id: 'a' });
    await session.accepted;
    const statuses = async () => (await net.list())[0]?.roles.map(({ status }) => status).join();
    return { ...net, workers, starter, session, statuses };
  }

  test.each(Object.entries({ handlers: desk, 'a function': deskFunction, 'a machine': xstateRole(deskMachine) }))(
    'a role written as %s leaves memory, and comes back for a cue, as its peer does for a message',
    async (_, Desk) => {
      const { workers, starter, session, statuses, list } = await setUp({ Web: web(30), Desk });
      const all = [...workers, starter];
      const isUnloaded = async () =>
        (await statuses()) === 'idle,idle' && all.every((it) => it.sessions().length === 0);
      await until(isUnloaded);
      const { turn } = await session.turn('Desk');
      await until(isUnloaded);
      expect(await list()).toMatchObject([{ rollbacks: 0, takeovers: 0 }]);
      await session.ask('Desk', 'approve', ['fine'], { turn });
      expect(await session.done).toMatchObject({ Web: '30 fine' });
      expect(all.flatMap(({ incidents }) => incidents)).toEqual([]);
      await until(() => workers[0]!.events.at(-1)?.type === 'end');
      expect(workers[0]!.events.map(({ type }) => type).join()).toBe('start,send,unload,start,receive,end');
    },
  );

  test('the process that started a session, and plays its roles, finds it by its id after it has left memory', async () => {
    const only = await network(services, { lease, idleAfter: 0 }).node('only');
    only.register(Approval, 'Web', web(30));
    only.register(Approval, 'Desk', desk);
    await only.start(Approval, {}, { id: 'a' }).accepted;
    await until(() => only.sessions().length === 0);
    const found = (await only.session('a'))!;
    await expect(found.ask('Desk', 'reject')).rejects.toMatchObject({ code: 'cue-refused' });
    await found.ask('Desk', 'approve', ['fine']);
    expect(await found.done).toMatchObject({ Web: '30 fine' });
    await until(() => only.events.some(({ type }) => type === 'end'));
    expect(only.events.filter(({ type }) => type === 'refusal' || type === 'end')).toHaveLength(2);
  });

  test('code that waits is not told that it leaves memory, and no effect runs again', async () => {
    const seen: string[] = [];
    async function Web(me: Endpoint) {
      await me.effect('note', () => seen.push('effect'));
      try {
        return await web(30)(me);
      } finally {
        seen.push('finally');
      }
    }
    const { session, statuses } = await setUp({ Web, Desk: desk });
    await until(async () => (await statuses()) === 'idle,idle');
    session.cue('Desk', 'approve', 'fine');
    await session.done;
    expect(seen).toEqual(['effect', 'finally']);
  });

  test('a sleep ends on time in another process, although no process had the session', async () => {
    let began = 0;
    async function Desk(me: Endpoint) {
      await me.receive();
      began = await me.effect('now', Date.now);
      await me.sleep(10 * lease);
      await me.send('Web', 'approved', 'by default');
    }
    const { workers, node, session, statuses } = await setUp({ Web: web(30), Desk });
    await until(async () => (await statuses()) === 'idle,idle');
    await workers[1]!.close();
    (await node('heir')).register(Approval, 'Desk', Desk);
    expect(await session.done).toMatchObject({ Web: 'by default' });
    expect(Date.now() - began).toBeGreaterThanOrEqual(10 * lease - 5);
  });

  test('a race that waits leaves memory, times out in time, and drops what comes for it later', async () => {
    const Rounds = protocolOf(`global protocol Rounds(role Judge, role Runner) {
      race at Judge { done(int) from Runner to Judge; won() from Judge to Runner; } or after 400ms { lost() from Judge to Runner; }
      race at Judge { done(int) from Runner to Judge; won() from Judge to Runner; } or after 1h { lost() from Judge to Runner; }
    }`);
    const Judge = async (me: Endpoint) => {
      const seen = [];
      while (seen.length < 2) {
        const { label, payload } = await me.receive();
        seen.push(payload[0] ?? label);
        await me.send('Runner', label === 'done' ? 'won' : 'lost');
      }
      return seen;
    };
    const Runner = async (me: Endpoint) => {
      await me.cued('go');
      for (const round of [1, 2]) await me.send('Judge', 'done', round).then(() => me.receive());
    };
    const { workers, session } = await setUp({ Judge, Runner }, {}, Rounds);
    const { events } = workers[0]!;
    await until(() => events.some(({ type }) => type === 'timeout'));
    expect(events.find(({ type }) => type === 'timeout')!.time).toBeGreaterThanOrEqual(0.4);
    await until(() => events.at(-1)!.type === 'unload');
    await session.ask('Runner', 'go');
    expect((await session.done)['Judge']).toEqual(['after', 2]);
    expect(events.filter(({ type }) => type === 'timeout')).toHaveLength(1);
  });

  test.each(['comes back', 'is replaced'])(
    'an opening that was sent in time wins, although the process of its arbiter %s only later',
    async (fate) => {
      const Heat = protocolOf(`global protocol Heat(role Judge, role Runner) {
        go() from Judge to Runner;
        race at Judge { done() from Runner to Judge; won() from Judge to Runner; } or after 1s { lost() from Judge to Runner; }
      }`);
      const Judge = async (me: Endpoint) => {
        await me.send('Runner', 'go');
        await me.send('Runner', (await me.receive()).label === 'done' ? 'won' : 'lost');
      };
      const net = network(services, { lease: fate === 'comes back' ? 10_000 : lease });
      const [first, heir, starter] = [await net.node('first'), await net.node('heir'), await net.node('starter')];
      first.register(Heat, 'Judge', Judge);
      const Runner = async (me: Endpoint) => {
        await me.receive();
        first.pause();
        await me.send('Judge', 'done');
        void sleep(1050).then(() => (fate === 'comes back' ? first.unpause() : heir.register(Heat, 'Judge', Judge)));
        return (await me.receive()).label;
      };
      expect((await starter.start(Heat, { Runner }).done)['Runner']).toBe('won');
    },
  );

  test('a role whose sleep ends while it is being released goes on, and its code is not blamed', async () => {
    const net = network(services, { lease, idleAfter: 10 });
    const worker = await net.node('worker');
    let began = 0;
    worker.register(Approval, 'Desk', async (me: Endpoint) => {
      await me.receive();
      began = Date.now();
      await me.sleep(3 * lease);
      await me.effect('now', Date.now);
      await me.send('Web', 'approved', 'by default');
    });
    const paused = worker.pauseAt('after', /"type":"release","role":"Desk","until"/);
    const session = worker.start(Approval, { Web: web(30) });
    await paused;
    await until(() => Date.now() > began + 3.5 * lease);
    worker.unpause();
    expect(await session.done).toMatchObject({ Web: 'by default' });
    expect(worker.incidents.filter(({ code }) => code === 'kept-loaded')).toEqual([]);
  });

  test('a deadline passes although no process had the session', async () => {
    const Due = protocolOf(
      `global protocol Due(role A, role B) { [@A: x < ${10 * lease}ms] [@B: y < 60s] m() from A to B; }`,
    );
    const roles = {
      A: (me: Endpoint) => me.cued('go').then(() => me.send('B', 'm')),
      B: (me: Endpoint) => me.receive(),
    };
    const { session, statuses } = await setUp(roles, {}, Due);
    await until(async () => (await statuses()) === 'idle,idle');
    await expect(session.done).rejects.toMatchObject({ code: 'too-late', role: 'A' });
  });

  test('a crash brings back a role that had finished and left memory', async () => {
    const Note = protocolOf('global protocol Note(role A, role B) { m(int) from A to B; }');
    const crashing = gate();
    let version = 1;
    async function B(me: Endpoint) {
      const [value] = (await me.receive()).payload;
      if (value === 1) await crashing.opened.then(() => Promise.reject(new Error('bad value')));
      return value;
    }
    const { session, workers } = await setUp({ A: (me) => me.send('B', 'm', version), B }, {}, Note);
    await until(() => workers[0]!.events.at(-1)?.type === 'unload');
    version = 2;
    crashing.open();
    expect(await session.done).toMatchObject({ B: 2 });
  });

  test('a message that is committed just as its receiver leaves is not missed', async () => {
    const Note = protocolOf('global protocol Note(role A, role B) { m() from A to B; }');
    const sending = gate();
    const roles = {
      A: (me: Endpoint) => sending.opened.then(() => me.send('B', 'm')),
      B: (me: Endpoint) => me.receive(),
    };
    const { session, workers, stored } = await setUp(roles, { idleAfter: 200, lease: 20 * lease }, Note);
    await workers[1]!.pauseAt('before', /"release"/);
    sending.open();
    await until(async () => (await stored())[0]!.has('mail/B/A/1'));
    workers[1]!.unpause();
    expect(await session.done).toMatchObject({ B: { label: 'm' } });
  });

  test('a role that is woken while no process can play it waits for one', async () => {
    const { workers, node, session, statuses } = await setUp({ Web: web(30), Desk: desk });
    await until(async () => (await statuses()) === 'idle,idle');
    await workers[0]!.close();
    await session.ask('Desk', 'approve', ['fine']);
    await until(async () => (await statuses()) === 'vacant,finished');
    (await node('heir')).register(Approval, 'Web', web(30));
    expect(await session.done).toMatchObject({ Web: '30 fine' });
  });

  test('a role that keeps crashing runs out of restarts, although it waits for long between them', async () => {
    const Note = protocolOf('global protocol Note(role A, role B) { m() from A to B; }');
    let crashes = 0;
    const A = (me: Endpoint) => sleep(150).then(() => me.send('B', 'm'));
    const B = (me: Endpoint) =>
      me.receive().then(() => (++crashes < 4 ? Promise.reject(new Error('no disk')) : undefined));
    const { session } = await setUp({ A, B }, { recovery: { maxRestarts: 2, backoff: 0 } }, Note);
    await expect(session.done).rejects.toThrow('no disk');
    expect(crashes).toBe(3);
  });

  test('a session that has ended has no further role replayed on trial', async () => {
    const Call = protocolOf('global protocol Call(role A, role W[1..5]) { m() from A to W[1..5]; }');
    let runs = 0;
    const trial = gate();
    async function W(me: Endpoint) {
      await me.effect('join', () => {});
      if (++runs > 5) await trial.opened;
      await me.effect('greet', () => {});
      await me.receive();
    }
    const { session, workers } = await setUp({ W, A: (me) => me.cued('go') }, {}, Call);
    await until(() => runs > 5);
    session.cancel();
    await expect(session.done).rejects.toMatchObject({ code: 'cancelled' });
    await until(() => workers[0]!.sessions().length === 0);
    const before = runs;
    trial.open();
    await sleep(100);
    expect(runs).toBe(before);
  });

  test('a role that would not replay stays in memory, with one warning', async () => {
    let amount = 0;
    const { workers, session, statuses } = await setUp({ Web: (me) => web(++amount)(me), Desk: desk });
    await until(() => workers[0]!.incidents.length > 0);
    expect(workers[0]!.incidents).toMatchObject([
      { code: 'kept-loaded', session: 'a', message: expect.stringMatching(/claim\(1\).*claim\(2\)/s) },
    ]);
    await until(async () => (await statuses()) === 'running,idle');
    await session.ask('Desk', 'approve', ['fine']);
    expect(await session.done).toMatchObject({ Web: '1 fine' });
  });

  test.each([
    ['a timer of its own', (_: Endpoint) => sleep(3 * lease)],
    ['a timer that its signal stops', ({ signal }: Endpoint) => sleep(3 * lease, undefined, { signal })],
  ])('a role that also waits for %s still gets on', async (_, wait) => {
    async function Desk(me: Endpoint) {
      await me.receive();
      await Promise.race([me.cued('approve'), wait(me)]);
      await me.send('Web', 'approved', 'by default');
    }
    const { session } = await setUp({ Web: web(30), Desk });
    expect(await session.done).toMatchObject({ Web: 'by default' });
  });

  test('a role stays with the options that only its starter has', async () => {
    const { node, list } = network(services, { lease, idleAfter: 0 });
    const [starter, office] = [await node('starter'), await node('office')];
    starter.register(Approval, 'Web', web(30));
    office.register(Approval, 'Desk', desk);
    await starter.start(Approval, {}, { effects: { charge: { final: true } } }).accepted;
    await until(async () => (await list())[0]!.roles[1]!.status === 'idle');
    await sleep(50);
    expect((await list())[0]!.roles[0]!.status).toBe('running');
  });

  test('the role of an actor stays in memory, as a replay would change its state again', async () => {
    const { node, list } = network(services, { lease, idleAfter: 0 });
    const worker = await node('worker');
    const actor = worker.actor({ state: 0 });
    worker.register(
      Approval,
      'Web',
      actor.play((me: Endpoint) => (actor.state++, web(30)(me))),
    );
    worker.register(Approval, 'Desk', desk);
    const session = worker.start(Approval);
    await until(async () => (await list())[0]?.roles.map(({ status }) => status).join() === 'running,idle');
    await session.ask('Desk', 'approve', ['fine']);
    await session.done;
    expect(actor.state).toBe(1);
  });
}
