import { describe, expect, test } from 'vitest';
import { defineActor } from '../../../runtime/actors/index.js';
import { findActor, listActors, memoryStore, resumeActor, type Store } from '../../../runtime/cluster/index.js';
import { actorFigures, joinCluster, replaySessions, sessionHistory } from '../../../runtime/cluster/index.js';
import type { Change } from '../../../runtime/durability/store.js';
import { buyer, Sale, Warehouse } from '../actors/roles-contract.js';
import { Account, Log } from '../actors/support.js';
import { gate, network, never, storeAlone, until } from './support.js';

const cluster = () => network(storeAlone, { lease: 300 });

const Later = defineActor('Account', {
  state: { balance: 0 },
  methods: { bonus: (self) => (self.state.balance += 7) },
});

async function write(store: Store, changes: Change[]) {
  const connection = await store.connect();
  await connection.acquire('writer', 10_000);
  await connection.commit('writer', 1, [changes]);
  await connection.release('writer');
  await connection.close();
}

const actor = (name: string, created: number, more: Partial<Change> = {}): Change => ({
  ...{ unit: `actor/${name}`, create: { kind: 'actor', name, type: name.split('/')[0], created } },
  ...{ status: 'ready', ...more },
});

/** Notes the name of each call to a connection, and how each was opened. */
function watched(store: Store) {
  const calls: string[] = [];
  async function connect(options) {
    calls.push(options?.create === false ? 'open to read' : 'open to write');
    const noting = ([name, call]) => [
      name,
      typeof call === 'function' ? (...args) => (calls.push(name), call(...args)) : call,
    ];
    return Object.fromEntries(Object.entries(await store.connect(options)).map(noting));
  }
  return { calls, store: { connect } as Store };
}

describe('listActors', () => {
  test('filters and pages, with one look at the store for many actors', async () => {
    const ids = Array.from({ length: 450 }, (_, index) => `${index % 3 ? 'A' : 'B'}/é \u2028/${index}`);
    const plain = memoryStore();
    await write(
      plain,
      ids.map((id, index) => actor(id, index, index === 7 ? { status: 'parked' } : {})),
    );
    const { store, calls } = watched(plain);
    const idsOf = async (filter) => (await listActors(store, filter)).map(({ id }) => id);

    expect(await idsOf({})).toEqual(ids);
    expect(calls.filter((name) => /open|peek|^read/.test(name))).toEqual(['open to read', 'peek', 'peek', 'peek']);
    const first = await listActors(store, { type: 'B', limit: 2 });
    expect(first[1]).toMatchObject({ type: 'B', key: 'é \u2028/3', cursor: expect.stringMatching(/^[\w.-]+$/) });
    expect(await idsOf({ type: 'B', limit: 2, after: first[1].cursor })).toEqual([ids[6], ids[9]]);
    expect([await idsOf({ status: 'parked' }), await idsOf({ limit: 0 })]).toEqual([[ids[7]], []]);
  });

  test.each([
    [{ status: 'running' }, 'An actor has no status running'],
    [{ after: '1.6b47aad1-1653' }, 'the cursor of a listed actor'],
    [{ type: Account }, 'the name of a type'],
    [{ limit: -1 }, 'at least 0'],
    [{ protocol: 'P' }, 'has no option protocol'],
  ])('refuses %#: a wrong filter', async (filter, message) => {
    await expect(listActors(memoryStore(), filter as never)).rejects.toThrow(message);
  });
});

test('an actor is in no process whose lease has expired, even if nobody has fenced that off', async () => {
  const store = memoryStore();
  const connection = await store.connect();
  for (const [process, lease] of Object.entries({ alive: 60_000, dead: 1 })) {
    await connection.acquire(process, lease);
    await connection.commit(process, 1, [[actor(`A/${process}`, lease, { owners: { put: [['host', process]] } })]]);
  }
  await until(async () => (await connection.leases()).some(({ left }) => left < 0));
  await connection.close();
  expect((await actorFigures(store)).types).toMatchObject([{ named: 2 }]);
  expect((await actorFigures(store)).types[0].processes).toEqual({ alive: 1 });
  expect((await listActors(store)).map(({ process }) => process)).toEqual([undefined, 'alive']);
});

describe('findActor', () => {
  test('gives the state, the reminders and the host, and nothing for an actor that was never called', async () => {
    const { node, store } = cluster();
    const Keeper = defineActor('Keeper', {
      version: 3,
      state: { seen: new Map<string, unknown>() },
      methods: {
        keep(self, value: unknown) {
          self.state.seen.set('it', value);
          self.remind('again', { every: 60_000 }).keep(1n);
        },
      },
    });
    const host = await node('host', { actors: [Keeper] });
    await host.ref(Keeper, 'k/1').keep(2n);
    expect(await findActor(store, 'Keeper', 'k/1')).toMatchObject({
      ...{ process: expect.stringMatching(/^host-/), version: 3, state: { seen: new Map([['it', 2n]]) } },
      reminders: [{ name: 'again', method: 'keep', args: [1n], due: expect.stringMatching(/Z$/), every: 60_000 }],
    });
    await host.close();
    const json = await findActor(store, 'Keeper', 'k/1', { json: true });
    expect([json!.state, json!.process]).toEqual([{ seen: { $map: [['it', { $bigint: '2' }]] } }, undefined]);
    expect(await findActor(store, 'Keeper', 'k')).toBeUndefined();
    await expect(findActor(store, 'Keeper/k', '1')).rejects.toThrow('the name of its type and its key');
  });

  test('follows a chain of calls, also after its process is lost', async () => {
    const { node, store } = cluster();
    const release = gate();
    const Slow = defineActor('Slow', { methods: { work: (_, job: string) => release.opened.then(() => job) } });
    const Boss = defineActor('Boss', { methods: { order: (self, job: string) => self.ref(Slow, 's.1').work(job) } });
    const [office, shop] = [await node('office', { actors: [Boss] }), await node('shop', { actors: [Slow] })];
    const boss = shop.tell(shop.ref(Boss, 'b'));
    const find = async () => (await findActor(store, 'Boss', 'b'))!;
    await Promise.all([boss.order('one'), boss.order('two')]);
    await until(async () => (await findActor(store, 'Slow', 's.1'))?.pending === 1 && (await find()).pending === 2);

    const [work, order] = [
      { actor: 'Slow/s.1', method: 'work' },
      { method: 'order', chain: [], isTell: true },
    ];
    expect((await find()).calls).toEqual([
      { ...order, status: 'running', args: ['one'], waitsFor: [work] },
      { ...order, status: 'queued', args: ['two'], waitsFor: [] },
    ]);
    expect((await findActor(store, 'Slow', 's.1'))!.calls).toEqual([
      { status: 'running', method: 'work', args: ['one'], chain: [{ actor: 'Boss/b', method: 'order' }], waitsFor: [] },
    ]);

    office.pause();
    await until(async () => !(await find()).process);
    await boss.order('three');
    release.open();
    await until(async () => (await find()).backlog === 2);
    expect(await find()).toMatchObject({
      calls: [{ status: 'interrupted' }, { status: 'queued' }],
      mail: [
        { kind: 'request', args: ['three'] },
        { kind: 'answer', from: work, value: 'one' },
      ],
    });
  });

  test('a damaged row is named, and hides neither the rest nor another actor', async () => {
    const store = memoryStore();
    const call = '{"id":"1","method":"m","args":[],"chain":[]}';
    const note = '{"parked":{"reason":"kills-process","message":"boom"}}';
    const sound = Object.entries({ 'call/1': call, 'call/1/note': note, 'call/3': call });
    const damaged = Object.entries({
      ...{ 'call/2': 'null', 'call/2/note': note, 'call/3/0': '{}', 'call/3/note': '{"parked":1}' },
      ...{ 'damaged/x': '?', 'reminder/r': '{"method":"m","args":[]}', state: '{"version":1,' },
    });
    const inbox = { put: Object.entries({ a: '{"kind":"request","request":{"chain":[]}}', b: '{"kind":"resume"}' }) };
    await write(store, [actor('A/bad', 1, { rows: { put: [...sound, ...damaged] }, inbox }), actor('A/good', 2)]);

    const parked = [{ method: 'm', reason: 'kills-process', message: 'boom' }];
    expect(await listActors(store)).toMatchObject([{ key: 'bad', pending: 3, parked }, { key: 'good' }]);
    const found = (await findActor(store, 'A', 'bad'))!;
    expect(found.damaged.map(({ key }) => key)).toEqual([...damaged.map(([key]) => key), 'inbox/a']);
    expect(found).toMatchObject({ calls: [{ status: 'parked' }, { status: 'queued' }], mail: [{ kind: 'resume' }] });
    expect(found).not.toHaveProperty('state');
  });
});

describe('resumeActor', () => {
  test.each([
    [{ force: true }, 3],
    [{ drop: true }, 'dropped'],
  ])('%o decides about a call that runs differently', async (options, outcome) => {
    const { node, store } = cluster();
    const reached = gate();
    const Fickle = (amount: number) =>
      defineActor('Fickle', {
        methods: {
          async pay(self) {
            const total = await self.ref(Account, 'a').deposit(amount);
            return amount === 1 ? self.effect('wait', () => (reached.open(), never)) : total;
          },
        },
      });
    const [caller, first] = [await node('caller', { actors: [Account] }), await node('first', { actors: [Fickle(1)] })];
    const answer = caller
      .ref(Fickle(1), 'f')
      .pay()
      .catch(({ code }) => code);
    await reached.opened;
    await until(async () => (await findActor(store, 'Fickle', 'f'))!.calls[0].waitsFor.length === 0);
    first.pause();
    const second = await node('second', { actors: [Fickle(2)] });
    await until(async () => (await listActors(store, { status: 'parked' })).length === 1);
    await second.close();

    // With no host running, the later decision is the one that counts.
    expect([await resumeActor(store, 'Fickle', 'f'), await resumeActor(store, 'Fickle', 'f', options)]).toEqual([
      true,
      true,
    ]);
    expect(await findActor(store, 'Fickle', 'f')).toMatchObject({
      calls: [{ status: 'parked', parked: { reason: 'replay-mismatch' } }],
      mail: [{ kind: 'resume', ...options }],
    });
    await node('third', { actors: [Fickle(2)] });
    expect(await answer).toBe(outcome);
  });

  test('reaches a process that has the actor in memory, and writes nothing unless the actor is parked', async () => {
    const { node, store: plain } = cluster();
    const host = await node('host', { actors: [Account] });
    await host.tell(host.ref(Later, 'a')).bonus();
    await until(() => resumeActor(plain, 'Account', 'a', { drop: true }));
    await until(async () => (await findActor(plain, 'Account', 'a'))!.status === 'ready');

    const { store, calls } = watched(plain);
    expect([await resumeActor(store, 'Account', 'a'), await resumeActor(store, 'Account', 'b')]).toEqual([
      false,
      false,
    ]);
    expect(await findActor(store, 'Account', 'a')).toMatchObject({ calls: [], mail: [] });
    expect(calls).not.toContain('open to write');
    await expect(resumeActor(store, 'Account', 'a', { force: true, drop: true })).rejects.toThrow('one of the two');
  });
});

describe('the history of a session', () => {
  test('has the answers of calls to actors, and leaves an effect that looks like one alone', async () => {
    const { node, store } = cluster();
    const lookalike = { outcome: { value: 1 }, fingerprint: 'f' };
    async function Seller(me) {
      const account = me.ref(Account, 'a');
      await me.receive();
      await account.deposit(5);
      await account.withdraw(9).catch(() => {});
      await account.balance();
      await me.tell(me.ref(Log, 'l')).add('sold');
      await me.effect('my.own', () => lookalike);
      await me.send('Buyer', 'soldOut');
      await me.receive();
    }
    const host = await node('host', { actors: [Account, Log] });
    await host.start(Sale, { Buyer: buyer(1), Seller }, { id: 's' }).done;
    const results = (await sessionHistory(store, 's'))!.events.filter((event) => event.type === 'result');
    expect(results.map(({ name, actor, value, error }) => [name, actor, value ?? error])).toEqual([
      ['Account.deposit', 'call', 5],
      ['Account.withdraw', 'call', 'insufficient funds'],
      ['Account.balance', 'query', 5],
      ['Log.add', 'call', undefined],
      ['my.own', undefined, lookalike],
    ]);
  });

  test('names the actor that plays a role', async () => {
    const { node, store } = cluster();
    const host = await node('host', { actors: [Warehouse] });
    await host.start(Sale, { Buyer: buyer(2), Seller: host.ref(Warehouse, 'w') }, { id: 's' }).done;
    const { roles, events } = (await sessionHistory(store, 's'))!;
    expect(Object.fromEntries(roles.map(({ role, actor }) => [role, actor]))).toEqual({ Seller: 'Warehouse/w' });
    expect(events.find(({ type }) => type === 'result')).toMatchObject({ actor: 'handler', value: { sold: 2 } });
    const { skipped } = await replaySessions(store, (system) => system.register(Sale, 'Buyer', buyer(2)), {
      status: 'all',
    });
    expect(skipped).toMatchObject([{ message: expect.stringContaining('Warehouse/w plays Seller') }]);
  });
});

test('a pause of the scheduler does not make calls that came together be stored as requests', async () => {
  const store = memoryStore();
  let requests = 0;
  async function connect(options) {
    const connection = await store.connect(options);
    const commit: typeof connection.commit = (process, serial, commits) => {
      const keys = commits.flat().flatMap(({ rows }) => rows?.put?.map(([key]) => key) ?? []);
      requests += keys.filter((key) => key.startsWith('receipt/')).length;
      return connection.commit(process, serial, commits);
    };
    return { ...connection, commit };
  }
  const system = await joinCluster({ store: { connect }, actors: [Account] });
  const accounts = Array.from({ length: 1500 }, (_, key) => system.ref(Account, `${key}`));
  // On a slow machine, a round may use up its share of the event loop.
  const rounds = [];
  do {
    requests = 0;
    await Promise.all(accounts.map((account) => account.deposit(1)));
  } while (rounds.push(requests) < 10 && requests > 0);
  await system.close();
  expect(rounds).toContain(0);
});
