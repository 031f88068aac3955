import { expect, test } from 'vitest';
import {
  cancelSession,
  listSessions,
  replaySessions,
  resumeSession,
  type ClusterOptions,
} from '../../../runtime/cluster/index.js';
import { StoreRefusal } from '../../../runtime/durability/refusal.js';
import type { Store } from '../../../runtime/durability/store.js';
import type { Endpoint, RoleFunction } from '../../../runtime/index.js';
import { Approval, desk, web } from './approval.js';
import { network, never, until, type Services } from './support.js';

/** Deploys of new code, and sessions that are kept and not run. */
export function parkingContract(services: Services, lease: number) {
  const effects: string[] = [];
  const doing =
    (names: string[], then: RoleFunction): RoleFunction =>
    async (me) => {
      for (const name of names) await me.effect(name, () => effects.push(name));
      return then(me);
    };
  const chargeAfterClaim = (name: string | undefined) => async (me: Endpoint) => {
    await me.send('Desk', 'claim', 30);
    if (name) await me.effect(name, () => effects.push(name));
    return (await me.receive()).payload[0];
  };

  async function setUp(Web: RoleFunction, options: Partial<ClusterOptions> = {}) {
    effects.length = 0;
    const net = network(services, { lease: 5 * lease, ...options });
    const [old, office] = [await net.node('old'), await net.node('office')];
    old.register(Approval, 'Web', Web);
    office.register(Approval, 'Desk', desk);
    const session = office.start(Approval, {}, { id: 'a' });
    await session.turn('Desk');
    return { ...net, old, office, session };
  }

  const CHANGES: [string, before: RoleFunction, after: RoleFunction, recorded: string, replayed: string][] = [
    ['another payload', web(30), web(36), 'send claim(30) to Desk', 'send claim(36) to Desk'],
    ['a renamed effect', doing(['charge'], web(30)), doing(['bill'], web(30)), 'the effect charge', 'the effect bill'],
    ['a further effect', web(30), doing(['bill'], web(30)), 'send claim(30) to Desk', 'run the effect bill'],
    ['an effect less', doing(['charge'], web(30)), web(30), 'run the effect charge', 'wait for a message from Desk'],
    ['a renamed last effect', chargeAfterClaim('charge'), chargeAfterClaim('bill'), 'effect charge', 'effect bill'],
    ['no last effect', chargeAfterClaim('charge'), chargeAfterClaim(undefined), 'effect charge', 'wait for a message'],
    ['an early return', web(30), () => {}, 'send claim(30) to Desk', 'return'],
    ['an error', web(30), () => Promise.reject(new Error('no such field')), 'send claim(30)', 'throw "no such field"'],
  ];

  test('an error that passes in the replay parks nothing', async () => {
    const { node, old, session } = await setUp(web(30));
    await old.close();
    let runs = 0;
    (await node('next')).register(Approval, 'Web', (me) =>
      ++runs === 1 ? Promise.reject(new Error('not yet')) : web(30)(me),
    );
    await session.ask('Desk', 'approve', ['fine']);
    expect(await session.done).toEqual({ Web: '30 fine', Desk: 30 });
  });

  test.each(CHANGES)('new code with %s parks the session, until the old is back', async (_, before, after, was, is) => {
    const { node, old, office, session, store, list } = await setUp(before);
    await old.close();
    const ran = [...effects];
    const replay = (code: RoleFunction) => replaySessions(store, (system) => system.register(Approval, 'Web', code));
    expect(await replay(before)).toMatchObject({ fitting: 1, misfits: [], skipped: [{ session: 'a', role: 'Desk' }] });
    const { misfits } = await replay(after);
    expect(misfits).toMatchObject([{ session: 'a', role: 'Web' }]);
    const [, history, run] = misfits[0]!.message.split('\n');
    expect([history, run]).toEqual([expect.stringContaining(was), expect.stringContaining(is)]);

    const next = await node('next');
    const withdraw = next.register(Approval, 'Web', after);
    await until(() => session.parked && next.incidents.some(({ code }) => code === 'parked'));
    expect(session.parked).toMatchObject({ role: 'Web', reason: 'replay-mismatch' });
    expect(await list()).toMatchObject([
      { status: 'parked', error: misfits[0]!.message, roles: [{ status: 'parked' }, {}] },
    ]);

    withdraw();
    next.register(Approval, 'Web', before);
    await session.ask('Desk', 'approve', ['fine']);
    expect(await office.resume('a')).toBe(true);
    expect([await session.done, effects]).toEqual([{ Web: '30 fine', Desk: 30 }, ran]);
    expect(await office.resume('a')).toBe(false);
  });

  test('new code may differ beyond the history, and in what is repeatable', async () => {
    const { node, old, session, office } = await setUp(web(30));
    await old.close();
    const next = await node('next', { effects: { log: { repeatable: true } } });
    next.register(
      Approval,
      'Web',
      doing(['log'], (me) => chargeAfterClaim('bill')(me)),
    );
    await session.ask('Desk', 'approve', ['fine']);
    expect([(await session.done)['Web'], effects]).toEqual(['30 fine', ['log', 'bill']]);
    expect(office.events.filter(({ type }) => type === 'recovery')).toEqual([]);
  });

  test('an effect that only a `catch` has run is no misfit', async () => {
    let attempts = 0;
    async function Web(me: Endpoint) {
      await me
        .effect('charge', () => (attempts++ === 0 ? Promise.reject(new Error('busy')) : undefined))
        .catch((error) => me.effect('alert', () => {}).then(() => Promise.reject(error)));
      return web(30)(me);
    }
    const { old, store } = await setUp(Web);
    await old.close();
    const report = await replaySessions(store, (system) => system.register(Approval, 'Web', Web));
    expect([report.fitting, report.misfits, attempts]).toEqual([1, [], 2]);
  });

  test('`rollBack` lets the new code have its way', async () => {
    const { node, old, session, store } = await setUp(web(30));
    await old.close();
    (await node('next')).register(Approval, 'Web', web(36));
    await until(() => session.parked);
    expect(await resumeSession(store, 'a', { rollBack: true })).toBe(true);
    await until(async () => (await session.turn('Desk')).state === 36);
    await session.ask('Desk', 'approve', ['fine']);
    expect([await session.done, session.parked]).toEqual([{ Web: '36 fine', Desk: 36 }, undefined]);
  });

  test.each([
    ['renamed', doing(['bill'], web(30)), ['charge', 'refund', 'bill']],
    ['left out', web(30), ['charge', 'refund']],
  ])('`rollBack` takes an effect back that the new code has %s', async (_, after, all) => {
    const options = { effects: { charge: { undo: () => effects.push('refund') } } };
    const { node, old, session, office } = await setUp(doing(['charge'], web(30)), options);
    await old.close();
    (await node('next')).register(Approval, 'Web', after);
    await until(() => session.parked);
    await office.resume('a', { rollBack: true });
    await until(() => effects.length === all.length);
    await session.ask('Desk', 'approve', ['fine']);
    expect([(await session.done)['Web'], effects]).toEqual(['30 fine', all]);
  });

  test('`rollBack` does not do a final effect again under a new name', async () => {
    const { node, old, session, office } = await setUp(doing(['mail'], web(30)), {
      effects: { mail: { final: true } },
    });
    await old.close();
    (await node('next')).register(Approval, 'Web', doing(['notify'], web(30)));
    await until(() => session.parked);
    await office.resume('a', { rollBack: true });
    await expect(session.done).rejects.toMatchObject({ code: 'cannot-recover' });
    expect(effects).toEqual(['mail']);
  });

  test('a process that has accepted a role too late does not play it later with its other version', async () => {
    const { node } = network(services, { lease: 10 * lease, idleAfter: Infinity });
    const [slow, office] = [await node('slow'), await node('office')];
    slow.register(Approval, 'Desk', desk);
    const played: number[] = [];
    const versioned = (version: number) => (me: Endpoint) => (played.push(version), web(30)(me));
    let isAsked = false;
    slow.register(Approval, 'Web', versioned(1), { version: 1, accept: () => (slow.pause(), (isAsked = true)) });
    const session = office.start(Approval);
    await until(() => isAsked);
    const next = await node('next');
    next.register(Approval, 'Web', versioned(2), { version: 2, accept: () => (slow.unpause(), true) });
    await session.turn('Desk');
    await next.close();
    await session.ask('Desk', 'approve', ['fine']);
    slow.register(Approval, 'Web', versioned(2), { version: 2 });
    await session.done;
    expect(played).toEqual([2, 2]);
  });

  test('a parked role can be moved to the version that fits it', async () => {
    const { node, old, session, store } = await setUp(web(30));
    await old.close();
    const next = await node('next');
    next.register(Approval, 'Web', web(36));
    await until(() => session.parked);
    next.register(Approval, 'Web', web(30), { version: 2 });
    await resumeSession(store, 'a', { version: 2 });
    await session.ask('Desk', 'approve', ['fine']);
    expect(await session.done).toMatchObject({ Web: '30 fine' });
  });

  test('an undo that is no longer declared is found before a deploy, and reported after it', async () => {
    const Web = doing(['charge'], web(30));
    const declared = { effects: { charge: { undo: () => effects.push('refund') } } };
    const { node, old, session, store } = await setUp(web(30));
    await old.close();
    const first = await node('first');
    first.register(Approval, 'Web', Web, { ...declared, version: 2 });
    const second = first.start(Approval, {}, { id: 'b' });
    await second.turn('Desk');
    await first.close();
    session.cancel();
    const { misfits } = await replaySessions(store, (system) => system.register(Approval, 'Web', Web, { version: 2 }));
    expect(misfits).toMatchObject([{ session: 'b', message: expect.stringMatching('no undo is declared') }]);

    await cancelSession(store, 'b');
    const next = await node('next');
    const withdraw = next.register(Approval, 'Web', Web, { version: 2 });
    await until(() => next.incidents.some(({ code, session }) => code === 'undo-stuck' && session === 'b'));
    withdraw();
    next.register(Approval, 'Web', Web, { ...declared, version: 2 });
    await until(() => effects.includes('refund'));
  });

  test.each([
    [undefined, 2],
    ['1.9', '1.10'],
  ])('sessions of the version %s stay with it, and new ones get %s', async (older, newer) => {
    const { node, list } = network(services, { lease: 5 * lease });
    const [old, next, office] = [await node('old'), await node('next'), await node('office')];
    office.register(Approval, 'Desk', desk);
    old.register(Approval, 'Web', web(30), { version: older });
    const first = office.start(Approval);
    await first.turn('Desk');
    next.register(Approval, 'Web', web(36), { version: newer });
    await until(async () => (await office.start(Approval).turn('Desk')).state === 36);
    const later = [office.start(Approval), office.start(Approval)];
    expect(await Promise.all(later.map((session) => session.turn('Desk')))).toMatchObject([
      { state: 36 },
      { state: 36 },
    ]);

    await old.close();
    await first.ask('Desk', 'approve', ['fine']);
    expect((await list()).find(({ id }) => id === first.id)).toMatchObject({
      status: 'running',
      roles: [{ status: 'vacant' }, {}],
    });
    next.register(Approval, 'Web', web(30), { version: older });
    expect(await first.done).toMatchObject({ Web: '30 fine' });
  });

  test('with `onFailure`, a role that has used up its restarts is parked, with nothing undone', async () => {
    const undone: unknown[] = [];
    let isMended = false;
    const Web = doing(['charge'], async (me) => {
      const note = await web(30)(me);
      await me.effect('file', () => (isMended ? undefined : Promise.reject(new Error('disk full'))));
      return note;
    });
    const options = {
      onFailure: 'park',
      recovery: { backoff: 0 },
      effects: { charge: { undo: () => undone.push(1) } },
    } as const;
    const { session, office, store } = await setUp(Web, options);
    await session.ask('Desk', 'approve', ['fine']);
    await until(() => session.parked);
    expect(await listSessions(store, { status: 'parked' })).toMatchObject([{ reason: 'failed', error: 'disk full' }]);
    isMended = true;
    await office.resume('a');
    expect([await session.done, effects, undone]).toEqual([{ Web: '30 fine', Desk: 30 }, ['charge'], []]);
  });

  test('cancelling a parked session takes its effects back', async () => {
    const undone: unknown[] = [];
    const undo = () => undone.push('refund');
    const { node, old, session } = await setUp(doing(['charge'], web(30)), { effects: { charge: { undo } } });
    await old.close();
    (await node('next')).register(Approval, 'Web', web(36));
    await until(() => session.parked);
    session.cancel();
    await expect(session.done).rejects.toMatchObject({ code: 'cancelled' });
    expect(undone).toEqual(['refund']);
  });

  test('so does cancelling it just as it is being parked', async () => {
    const undone: unknown[] = [];
    const undo = () => undone.push('refund');
    const { node, old, session, store } = await setUp(doing(['charge'], web(30)), { effects: { charge: { undo } } });
    await old.close();
    let isFirst = true;
    const slow: Store = {
      async connect() {
        const connection = await store.connect();
        const commit: typeof connection.commit = async (...trip) => {
          if (isFirst && JSON.stringify(trip).includes('replay-mismatch')) {
            isFirst = false;
            session.cancel();
            await until(async () => (await listSessions(store, { status: 'undoing' })).length > 0);
          }
          return connection.commit(...trip);
        };
        return { ...connection, commit };
      },
    };
    (await node('next', { store: slow })).register(Approval, 'Web', web(36));
    await expect(session.done).rejects.toMatchObject({ code: 'cancelled' });
    expect(undone).toContain('refund');
    await until(async () => (await listSessions(store, { status: 'cancelled' })).length > 0);
  });

  test(
    'a session that keeps ending its process is parked, and those beside it go on',
    { timeout: 60_000 },
    async () => {
      const { node, store } = network(services, { lease: 5 * lease });
      const office = await node('office');
      office.register(Approval, 'Desk', desk);
      let [deaths, isMended] = [0, false];
      async function hire() {
        const worker = await node(`worker${deaths}`, { lease });
        let isDead = false;
        const die = () => (isDead ? never : ((isDead = true), worker.pause(), deaths++, void hire(), never));
        worker.register(Approval, 'Web', async (me) => {
          const note = await web(30)(me);
          // The innocent are at work too whenever the culprit strikes, so only trying them apart tells them apart.
          await me.effect('render', () =>
            note === '30 huge' && !isMended ? die() : new Promise((go) => setTimeout(go, 40)),
          );
          return isDead ? never : note;
        });
      }
      await hire();
      const sessions = ['a', 'b', 'huge', 'c'].map((id) => office.start(Approval, {}, { id }));
      await Promise.all(sessions.map((session) => session.turn('Desk')));
      await Promise.all(sessions.map((session) => session.ask('Desk', 'approve', [session.id])));
      const [culprit] = sessions.splice(2, 1);
      await until(() => culprit!.parked, 50_000);
      expect((await Promise.all(sessions.map(({ done }) => done))).map(({ Web }) => Web)).toEqual([
        '30 a',
        '30 b',
        '30 c',
      ]);
      expect([deaths, await listSessions(store)]).toMatchObject([5, [{ id: 'huge', reason: 'kills-process' }]]);
      isMended = true;
      await office.resume('huge');
      expect(await culprit!.done).toMatchObject({ Web: '30 huge' });
    },
  );

  test('a session whose work the store refuses is parked, and the others go on', async () => {
    const { node, store } = network(services, { lease: 5 * lease });
    let isMended = false;
    const picky: Store = {
      async connect() {
        const connection = await store.connect();
        const commit: typeof connection.commit = (...trip) =>
          !isMended && JSON.stringify(trip).includes('30 secret')
            ? Promise.reject(new StoreRefusal('A trigger forbids it.', 'store'))
            : connection.commit(...trip);
        return { ...connection, commit };
      },
    };
    const worker = await node('worker', { store: picky });
    worker.register(Approval, 'Web', web(30));
    worker.register(Approval, 'Desk', desk);
    const [secret, plain] = ['secret', 'plain'].map((id) => worker.start(Approval, {}, { id }));
    const asked = secret!.ask('Desk', 'approve', ['secret']);
    await plain!.ask('Desk', 'approve', ['plain']);
    expect(await plain!.done).toMatchObject({ Web: '30 plain' });
    await until(() => secret!.parked);
    expect(secret!.parked).toMatchObject({ reason: 'store-refused', error: { message: 'A trigger forbids it.' } });
    isMended = true;
    await worker.resume('secret');
    await asked;
    expect(await secret!.done).toMatchObject({ Web: '30 secret' });
  });
}
