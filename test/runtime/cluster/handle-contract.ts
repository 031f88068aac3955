import { expect, test } from 'vitest';
import { cancelSession, listSessions, type ClusterOptions } from '../../../runtime/cluster/index.js';
import { UsageError, type Endpoint } from '../../../runtime/index.js';
import { Approval, desk, web } from './approval.js';
import { Quote } from './session-contract.js';
import { gate, network, never, until, type Services } from './support.js';

/** Finding a stored session by its id, from a process that has no part in it. */
export function handleContract(services: Services, lease: number) {
  async function setUp(options: Partial<ClusterOptions> = {}) {
    const net = network(services, { lease: 5 * lease, ...options });
    const [worker, starter, other] = [await net.node('worker'), await net.node('starter'), await net.node('other')];
    worker.register(Approval, 'Web', web(30));
    worker.register(Approval, 'Desk', desk);
    const session = starter.start(Approval, {}, { id: 'a' });
    await session.accepted;
    const isClosed = async () => (await listSessions(net.store, { status: 'all' }))[0]?.ended;
    return { ...net, worker, starter, other, session, isClosed };
  }
  const RESULTS = { Web: '30 fine', Desk: 30 };

  test('a process without the protocol asks a role, and gets the outcome, after the starter has gone', async () => {
    const { starter, other } = await setUp();
    await starter.close();
    const found = (await other.session('a'))!;
    expect(found).toMatchObject({ id: 'a', protocol: 'Approval', status: 'running' });
    const { turn, state } = await found.turn('Desk');
    expect(state).toBe(30);
    await expect(found.ask('Desk', 'approve', ['late'], { turn: 'old' })).rejects.toMatchObject({ code: 'stale-turn' });
    await expect(found.ask('Clerk', 'approve')).rejects.toThrow('has no role Clerk');
    await found.ask('Desk', 'approve', ['fine'], { turn, id: 'click' });
    expect(await found.done).toEqual(RESULTS);

    const later = (await other.session('a'))!;
    expect([later.status, await later.done]).toEqual(['completed', RESULTS]);
    await later.ask('Desk', 'approve', ['fine'], { id: 'click' });
    await expect(later.ask('Desk', 'approve', ['again'])).rejects.toMatchObject({ code: 'session-ended' });
    expect(other.events).toEqual([]);
  });

  test('an unknown id gives nothing, and another protocol is refused', async () => {
    const { other } = await setUp();
    expect([await other.session('b'), await other.session('\0'), await other.resume('b')]).toEqual([
      undefined,
      undefined,
      false,
    ]);
    await expect(other.session('a', Quote)).rejects.toThrow('is one of Approval, and not of Quote');
    await expect(other.start(Quote, {}, { id: 'a', ifExists: 'join' }).done).rejects.toThrow('cannot be joined');
  });

  test.each(['a handle', 'an operator'])('%s cancels the session, and its effects are taken back', async (who) => {
    const { node, store } = network(services, { lease: 5 * lease, idleAfter: 0 });
    const [worker, other] = [await node('worker'), await node('other')];
    const undone: unknown[] = [];
    const effects = { hold: { undo: ({ result }: { result: unknown }) => undone.push(result) } };
    worker.register(Approval, 'Web', (me) => me.effect('hold', () => 7).then(() => web(1)(me)), { effects });
    worker.register(Approval, 'Desk', desk);
    await worker.start(Approval, {}, { id: 'a' }).accepted;
    await until(() => worker.sessions().length === 0);
    const found = (await other.session('a'))!;
    if (who === 'a handle') found.cancel('no budget');
    else expect(await cancelSession(store, 'a', 'no budget')).toBe(true);
    await expect(found.done).rejects.toMatchObject({ code: 'cancelled', message: expect.stringMatching('no budget') });
    expect(undone).toEqual([7]);
    expect(await cancelSession(store, 'a')).toBe(false);
    await until(async () => (await listSessions(store, { status: 'cancelled' }))[0]?.ended);
  });

  test('a cue waits in the store while its role has no process, and commands keep their order', async () => {
    const { worker, other, node, session } = await setUp();
    await session.turn('Desk');
    await worker.close();
    const found = (await other.session('a'))!;
    found.cue('Desk', 'approve', 'fine');
    const second = found.ask('Desk', 'approve', ['second']);
    second.catch(() => {});
    const heir = await node('heir');
    heir.register(Approval, 'Web', web(30));
    heir.register(Approval, 'Desk', desk);
    expect(await session.done).toEqual(RESULTS);
    await expect(second).rejects.toMatchObject({ code: 'session-ended' });
  });

  test('a cue is stored before `close` returns', async () => {
    const { other, session } = await setUp();
    (await other.session('a'))!.cue('Desk', 'approve', 'fine');
    await other.close();
    expect(await session.done).toEqual(RESULTS);
  });

  test('a question stops waiting at its signal, and when its process closes it does not say that the session has ended', async () => {
    const { worker, other, starter, session } = await setUp();
    await worker.close();
    const found = (await other.session('a'))!;
    await expect(found.turn('Desk', { signal: AbortSignal.timeout(20) })).rejects.toMatchObject({
      name: 'TimeoutError',
    });
    const asked = Promise.allSettled([found.turn('Desk'), session.ask('Desk', 'approve', ['fine']), session.done]);
    await Promise.all([other.close(), starter.close()]);
    const [reason, cause] = [{ code: 'disconnected' }, { code: 'disconnected' }];
    expect(await asked).toMatchObject([{ reason }, { reason }, { reason: { code: 'cancelled', cause } }]);
    await expect(found.ask('Desk', 'approve')).rejects.toMatchObject(reason);
  });

  test('joining is safe to repeat, at once, from anywhere and after the end', async () => {
    const { node } = network(services, { lease: 5 * lease });
    const [worker, a, b] = [await node('worker'), await node('a'), await node('b')];
    let runs = 0;
    worker.register(Approval, 'Web', (me) => me.effect('count', () => runs++).then(() => web(30)(me)));
    worker.register(Approval, 'Desk', desk);
    const join = (cluster: typeof a) => cluster.start(Approval, {}, { id: 'a', ifExists: 'join' });
    const sessions = [a, a, b, worker].map(join);
    await Promise.all(sessions.map((session) => session.ask('Desk', 'approve', ['fine'], { id: 'click' })));
    expect(await Promise.all(sessions.map(({ done }) => done))).toEqual(sessions.map(() => RESULTS));
    await worker.close();
    expect([await join(b).done, runs]).toEqual([RESULTS, 1]);
  });

  test('the code that is given to a joining `start` goes on with its role', async () => {
    const { node } = network(services, { lease: 5 * lease });
    const [worker, first, second] = [await node('worker'), await node('first'), await node('second')];
    worker.register(Approval, 'Desk', desk);
    const start = (cluster: typeof first) => cluster.start(Approval, { Web: web(30) }, { id: 'a', ifExists: 'join' });
    await start(first).turn('Desk');
    await first.close();
    const session = start(second);
    await session.ask('Desk', 'approve', ['fine']);
    expect(await session.done).toEqual(RESULTS);
  });

  test('an id is free as soon as its session is cancelled, and the new session replaces the outcome', async () => {
    const { starter, other, session } = await setUp();
    session.cancel();
    const again = starter.start(Approval, {}, { id: 'a' });
    await again.ask('Desk', 'approve', ['fine']);
    expect([await again.done, session.status]).toEqual([RESULTS, 'cancelled']);
    expect(await (await other.session('a'))!.done).toEqual(RESULTS);
  });

  test('a failure is kept with its error', async () => {
    const { node } = network(services, { lease: 5 * lease });
    const [a, b] = [await node('a'), await node('b')];
    const Web = (): never => {
      throw new UsageError('no amount');
    };
    await a.start(Approval, { Web, Desk: desk }, { id: 'a' }).done.catch(() => {});
    const found = (await b.session('a'))!;
    expect(found.status).toBe('failed');
    await expect(found.done).rejects.toThrow(new UsageError('no amount'));
  });

  test.each([0, 4 * lease])('an outcome is deleted %i ms after the end', async (keep) => {
    const { other, session, store } = await setUp({ keep });
    const found = (await other.session('a'))!;
    // An outcome that is not kept reaches only those who wait for it.
    const { done } = found;
    await found.ask('Desk', 'approve', ['fine']);
    expect([await session.done, await done]).toEqual([RESULTS, RESULTS]);
    await until(async () => (await listSessions(store, { status: 'all' })).length === 0);
    expect(await other.session('a')).toBeUndefined();
  });

  test('a handle outlasts the fencing of its process', async () => {
    const { node, session, worker } = await setUp();
    const paused = await node('paused', { lease });
    const [awaited, held] = [(await paused.session('a'))!, (await paused.session('a'))!];
    const { done } = awaited;
    await awaited.turn('Desk');
    paused.pause();
    await until(() => worker.incidents.some(({ code }) => code === 'gone'));
    paused.unpause();
    await until(() => paused.incidents.some(({ code }) => code === 'fenced'));
    await held.ask('Desk', 'approve', ['fine']);
    expect([await done, await held.done, await session.done]).toEqual([RESULTS, RESULTS, RESULTS]);
  });

  /** A session whose roles are all in one process, and that `finish` ends once `go` is open. */
  async function nearItsEnd(finish: (me: Endpoint) => unknown) {
    const { node, store } = network(services, { lease: 5 * lease });
    const [host, other] = [await node('host', { lease }), await node('other')];
    const go = gate();
    const Desk = (me: Endpoint) => me.receive().then(() => go.opened.then(() => finish(me)));
    const session = host.start(Approval, { Web: web(1), Desk }, { id: 'a' });
    session.done.catch(() => {});
    await session.accepted;
    const isClosedAs = async (status: 'completed' | 'failed' | 'cancelled') =>
      (await listSessions(store, { status }))[0]?.ended;
    return { host, store, go, session, found: (await other.session('a'))!, isClosedAs };
  }
  const approve = (me: Endpoint) => me.send('Web', 'approved', 'fine');

  test('a session is closed although the process that ended it is lost at once', async () => {
    const { host, go, found, isClosedAs } = await nearItsEnd(() => Promise.reject(new UsageError('no desk')));
    void host.pauseAt('before', /"closed"/);
    go.open();
    await expect(found.done).rejects.toThrow('no desk');
    await until(() => isClosedAs('failed'));
  });

  test('the commit that completes a session closes it', async () => {
    const { host, go, found, isClosedAs } = await nearItsEnd(approve);
    const paused = host.pauseAt('after', /"finished","role":"Web".*"closed"/);
    go.open();
    await paused;
    expect(await isClosedAs('completed')).toBeDefined();
    expect(await found.done).toMatchObject({ Web: 'fine' });
  });

  test('a cancellation that comes just before that commit holds', async () => {
    const { host, store, go, session, isClosedAs } = await nearItsEnd(approve);
    const paused = host.pauseAt('before', /"finished","role":"Web"/);
    go.open();
    await paused;
    await cancelSession(store, 'a');
    host.unpause();
    await expect(session.done).rejects.toThrow();
    await until(() => isClosedAs('cancelled'));
    expect(await isClosedAs('completed')).toBeUndefined();
  });

  test('sessions are listed by status, protocol and age, in pages', async () => {
    const { starter, session, store, isClosed } = await setUp();
    await session.ask('Desk', 'approve', ['fine']);
    await until(isClosed);
    for (const id of ['b', 'c', 'd']) await starter.start(Approval, {}, { id }).turn('Desk');
    await starter.start(Quote, { Buyer: () => never, Seller: () => never }, { id: 'q' }).accepted;
    const ids = async (filter: Parameters<typeof listSessions>[1]) =>
      (await listSessions(store, filter))
        .map(({ id }) => id)
        .sort()
        .join('');
    expect([await ids({}), await ids({ status: 'all' }), await ids({ status: 'completed' })]).toEqual([
      'bcdq',
      'abcdq',
      'a',
    ]);
    expect([
      await ids({ protocol: 'Quote' }),
      await ids({ olderThan: 3600_000 }),
      await ids({ newerThan: 3600_000 }),
    ]).toEqual(['q', '', 'bcdq']);
    const first = await listSessions(store, { limit: 3 });
    const rest = await listSessions(store, { limit: 3, after: first.at(-1)!.cursor });
    expect([
      first.length,
      [...first, ...rest]
        .map(({ id }) => id)
        .sort()
        .join(''),
    ]).toEqual([3, 'bcdq']);
    await expect(ids({ status: 'done' as never })).rejects.toThrow('has no status done');
  });
}
