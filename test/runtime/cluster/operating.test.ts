import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { joinCluster, memoryBroker, memoryStore, type Broker, type Incident } from '../../../runtime/cluster/index.js';
import { createSystem, type Endpoint } from '../../../runtime/index.js';
import { protocolOf } from '../../support/compile.js';
import { collectGarbage } from '../../support/garbage.js';
import { Approval, desk, web } from './approval.js';
import { Flood } from './session-contract.js';
import { inMemory, network, never, storeAlone, until } from './support.js';

test('a session that has left memory is collected, and its starter still hears of its end', async () => {
  const { node } = network(storeAlone, { idleAfter: 0 });
  const [worker, starter, other] = [await node('worker'), await node('starter'), await node('other')];
  worker.register(Approval, 'Web', web(30));
  worker.register(Approval, 'Desk', desk);
  const started = new WeakRef(starter.start(Approval, {}, { id: 'a' }));
  await until(() => worker.events.some(({ type }) => type === 'unload') && starter.sessions().length === 0);
  await until(() => (collectGarbage(), !started.deref()));
  await (await other.session('a'))!.ask('Desk', 'approve', ['fine']);
  await until(() => starter.events.at(-1)?.type === 'end');
  expect(starter.events.filter(({ type }) => type === 'end')).toMatchObject([{ session: 'a', status: 'completed' }]);
});

test('a registered role waits for a process without limit, and one that was only given does not', async () => {
  const { node } = network(inMemory, { lease: 200 });
  const [old, office] = [await node('old'), await node('office')];
  old.register(Approval, 'Web', web(30));
  office.register(Approval, 'Desk', desk);
  const registered = office.start(Approval);
  await registered.turn('Desk');
  const Note = protocolOf('global protocol Note(role A, role B) { m() from A to B; }');
  office.register(Note, 'B', (me) => me.receive());
  await old.start(Note, { A: () => never }, { id: 'given' }).accepted;
  const given = (await office.session('given'))!;
  await old.close();

  const now = performance.now.bind(performance);
  let skipped = 0;
  const spy = vi.spyOn(performance, 'now').mockImplementation(() => now() + skipped);
  onTestFinished(() => spy.mockRestore());
  given.done.catch(() => {});
  for (; given.status === 'running'; skipped += 20_000) await sleep(50);
  await expect(given.done).rejects.toMatchObject({ code: 'role-lost', role: 'A' });
  spy.mockRestore();

  (await node('heir')).register(Approval, 'Web', web(30));
  await registered.ask('Desk', 'approve', ['fine']);
  expect(await registered.done).toMatchObject({ Web: '30 fine' });
});

test('a process that is closing starts no role, and hands it on', async () => {
  const { node } = network(inMemory);
  const [leaving, office] = [await node('leaving'), await node('office')];
  const runs: string[] = [];
  const Web = (name: string) => (me: Endpoint) => (runs.push(name), web(30)(me));
  leaving.register(Approval, 'Web', Web('leaving'));
  office.register(Approval, 'Desk', desk);
  const opened = office.pauseAt('after', /"open"/);
  const session = office.start(Approval);
  await opened;
  // It finds the opening in the store only once it has begun to close.
  leaving.pause();
  office.unpause();
  await session.accepted;
  await sleep(20);
  const closed = leaving.close();
  leaving.unpause();
  await closed;
  (await node('heir')).register(Approval, 'Web', Web('heir'));
  await session.turn('Desk');
  expect(runs).toEqual(['heir']);
});

test('what a process has committed is found, although it is lost before anybody has heard that it had a part', async () => {
  const { broker, store } = inMemory();
  const lossy: Broker = {
    open: async (inbox) => ({ ...(await broker!.open(inbox)), ...(inbox.address.startsWith('mute') && { send() {} }) }),
  };
  const { node, list } = network(() => ({ broker: lossy, store }), { lease: 500, idleAfter: 0 });
  const [old, starter, other] = [await node('old'), await node('starter'), await node('other')];
  const Desk = async (me: Endpoint) => {
    await me.receive();
    await me.cued('approve');
    await me.send('Web', 'approved', 'fine');
  };
  old.register(Approval, 'Desk', Desk);
  const session = starter.start(Approval, { Web: web(30) }, { id: 'a' });
  await until(async () => (await list())[0]?.roles[1]!.status === 'idle' && old.sessions().length === 0);
  await old.close();
  await until(() => starter.incidents.some(({ code }) => code === 'gone'));
  (await other.session('a'))!.cue('Desk', 'approve');
  await until(async () => (await list())[0]!.roles[1]!.status === 'vacant');

  const mute = await node('mute');
  const released = mute.pauseAt('after', /"release"/);
  mute.register(Approval, 'Desk', Desk);
  await released;
  expect(await session.done).toMatchObject({ Web: 'fine' });
});

test('a sender waits for its commit before that grows too large', async () => {
  const store = memoryStore();
  const connection = await store.connect();
  const sizes: number[] = [];
  const commit: typeof connection.commit = (process, serial, commits) => {
    for (const { inbox } of commits.flat()) sizes.push(inbox?.put?.length ?? 0);
    return connection.commit(process, serial, commits);
  };
  const cluster = await joinCluster({ store: { connect: async () => ({ ...connection, commit }) }, lease: 60_000 });
  onTestFinished(() => cluster.close());
  const Pages = protocolOf(`global protocol Pages(role A, role B) {
    rec More { choice at A { page(string) from A to B; continue More; } or { end() from A to B; } }
  }`);
  async function A(me: Endpoint) {
    for (let page = 0; page < 8; page++) await me.send('B', 'page', 'x'.repeat(3e6));
    await me.send('B', 'end');
  }
  await cluster.start(Pages, { A, B: { on: { page() {}, end() {} } } }).done;
  expect(Math.max(...sizes)).toBe(3);
});

test('a process with the same store and another broker is reported', async () => {
  const [store, incidents] = [memoryStore(), [] as Incident[]];
  const clusters = [
    await joinCluster({ store, lease: 250, onIncident: (incident) => incidents.push(incident) }),
    await joinCluster({ store, broker: memoryBroker(), name: 'apart', lease: 60_000 }),
  ];
  onTestFinished(async () => void (await Promise.all(clusters.map((cluster) => cluster.close()))));
  await until(() => incidents.some(({ code }) => code === 'unheard'));
  expect(incidents.find(({ code }) => code === 'unheard')!.message).toMatch(/The process apart-/);
});

test('what needs a store is refused without one, and so are bad options', async () => {
  const { node } = network(inMemory);
  const [durable, volatile] = [await node('durable'), await node('volatile', { store: undefined })];
  for (const system of [createSystem(), volatile]) {
    expect(() => system.start(Flood, {}, { id: 'a', ifExists: 'join' })).toThrow('ifExists needs a store');
    expect(() => system.start(Flood, {}, { onFailure: 'park' })).toThrow('onFailure needs a store');
  }
  await expect(volatile.session('a')).rejects.toThrow('needs a store');
  await expect(durable.session(7 as never)).rejects.toThrow('takes the id of a session');
  expect(() => durable.start(Flood, {}, { ifExists: 'join' })).toThrow('needs the option id');
  expect(() => durable.register(Flood, 'A', () => {}, { version: 'a/b' })).toThrow('The option version must be');
  const store = memoryStore();
  await expect(joinCluster({ store, idleAfter: '500' as never })).rejects.toThrow('is the string "500"');
  await expect(joinCluster({ store, onIncident: console as never })).rejects.toThrow('must be a function');
  await durable.close();
  await expect(durable.session('a')).rejects.toThrow('The system is closed');
});
