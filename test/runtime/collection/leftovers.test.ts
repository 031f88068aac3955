// Ways in which a hold could outlast its reason, or end too soon, in a cluster.
import { expect, test } from 'vitest';
import { defineActor } from '../../../runtime/actors/index.js';
import { listActors, memoryBroker, memoryStore, type Broker } from '../../../runtime/cluster/index.js';
import { failureOf, Log } from '../actors/support.js';
import { gate, inMemory, network, until } from '../cluster/support.js';
import { afterCollecting, Cell, cellsIn, endsIn, Gift } from './collection-contract.js';

test('the result of a session that is looked up after its end is held', async () => {
  const { node } = network(inMemory, { lease: 200, keep: 500 });
  const [host, other] = [await node('host', { actors: [Cell, Log] }), await node('other')];
  await host.ref(Cell, 'root').grow('child');
  const A = async (me) => me.send('B', 'gift', await me.ref(Cell, 'root').take());
  const { B } = await host.start(Gift, { A, B: async (me) => (await me.receive()).payload[0] }, { id: 's' }).done;
  const { B: child } = await (await other.session('s'))!.done;
  await other.collect().then(() => host.release(B));
  await until(async () => (await host.collect(), (await host.whyAlive(child))![0]!.kind === 'process'));
  expect([await host.whyAlive(child), await child.label()]).toMatchObject([[{ name: 'other' }, {}], 'child']);
});

test('a reference in an error is not held for a caller that hosts nothing', async () => {
  const Thrower = defineActor('Thrower', {
    methods: {
      async open(self) {
        const child = self.spawn(Cell);
        await child.set('child');
        throw Object.assign(new Error('no'), { child });
      },
    },
  });
  const { node } = network(inMemory, { lease: 500 });
  const [host, caller] = [await node('host', { actors: [Thrower, Cell, Log] }), await node('caller')];
  await failureOf(caller.ref(Thrower, 't').open());
  await expect.poll(() => endsIn(host), { timeout: 10_000 }).toEqual(['child']);
});

test('a cue through a handle that was looked up holds no longer than the session', async () => {
  const { node } = network(inMemory, { lease: 500 });
  const [host, other, mayGo] = [await node('host', { actors: [Cell, Log] }), await node('other'), gate()];
  const A = (me) => mayGo.opened.then(() => me.send('B', 'gift', 1));
  const session = host.start(Gift, { A, B: async (me) => void (await me.receive()) }, { id: 's' });
  const [[job], handle] = [await cellsIn(other, 'job'), await session.accepted.then(() => other.session('s'))];
  handle!.cue('A', 'unheard', job);
  other.release(job);
  await other.collect().then(mayGo.open);
  await session.done;
  await expect.poll(() => afterCollecting(other), { timeout: 10_000 }).toEqual(['job']);
  expect(handle!.id).toBe('s');
});

test('an actor goes whose migrated state is not stored yet', async () => {
  let ends = 0;
  const versionOf = (changes: object) =>
    defineActor('Shelf', {
      state: { count: 0 },
      tables: { rows: {} },
      methods: { count: (self) => void self.state.count++, put: (self) => self.tables.rows.put('k', {}) },
      collected: () => ends++,
      ...changes,
    });
  const [First, Second] = [versionOf({}), versionOf({ version: 2, migrate: (state) => state })];
  const { node } = network(inMemory, { lease: 1000 });
  const [old, caller] = [await node('old', { actors: [First] }), await node('caller', { actors: [Log] })];
  const shelf = await caller.spawn(First);
  await shelf.count().then(() => old.close());
  await node('new', { actors: [Second] });
  await caller.transaction((tx) => Promise.all([tx.ref(shelf).put(), tx.ref(Log, 'l').add(1)]));
  await caller.idle().then(() => caller.release(shelf));
  await caller.collect();
  expect(ends).toBe(1);
});

test('the result of a transaction that is not committed holds nothing, though JavaScript has not collected it', async () => {
  const { node } = network(inMemory, { lease: 200 });
  const [host, caller] = [await node('host', { actors: [Cell, Log] }), await node('caller')];
  const [job] = await cellsIn(caller, 'job');
  const refused = caller.transaction((tx) => {
    tx.ref(Cell, 'post')
      .link(() => 'not plain data')
      .catch(() => {});
    return job;
  });
  const late = caller.transaction(
    (tx) => {
      tx.ref(Cell, 'post').link();
      host.pause();
      return job;
    },
    { timeout: 50 },
  );
  await Promise.all([failureOf(refused), failureOf(late)]);
  host.unpause();
  caller.release(job);
  await caller.collect();
  expect(await caller.whyAlive(job)).toBeUndefined();
});

test('passing references and collecting their actors sends no frame that named actors would not', async () => {
  const kinds = new Set<string>();
  const broker = memoryBroker();
  const tapped: Broker = {
    async open(inbox) {
      const receive = (packet: Buffer) => {
        for (const { type, verb } of JSON.parse(String(packet)).frames) kinds.add(verb ?? type);
        inbox.receive(packet);
      };
      return broker.open({ ...inbox, receive });
    },
  };
  const { node } = network(() => ({ broker: tapped, store: memoryStore() }), { lease: 200 });
  const [a, b, caller] = [
    await node('a', { actors: [Cell] }),
    await node('b', { actors: [Log] }),
    await node('caller'),
  ];
  const pass = async (cell) => {
    await cell.set('job').then(() => caller.ref(Cell, 'post').link(cell));
    await caller.ref(Cell, 'post').forward(caller.ref(Cell, 'box'));
    caller.release(cell);
    const taken = await b.ref(Cell, 'box').take();
    await a.ref(Log, 'takers').add(await taken.label());
    b.release(taken);
  };

  for (const key of 'xyz') await pass(caller.ref(Cell, key));
  const withNames = new Set(kinds);
  for (let round = 0; round < 3; round++) await pass(await caller.spawn(Cell));
  await until(async () => (await endsIn(caller)).length === 3);
  expect(kinds).toEqual(withNames);
  await caller.collect();
  expect(kinds).toContain('settle');
});

test('an actor that was looked for stays for some leases, however soon idle ones leave', async () => {
  const { node, store } = network(inMemory, { lease: 400, idleAfter: 0 });
  const host = await node('host', { actors: [Cell, Log] });
  await Promise.all(['called', 'sought'].map((key) => host.ref(Cell, key).set(key)));
  await host.locate(host.ref(Cell, 'sought'));
  const loaded = async () => (await listActors(store)).flatMap(({ key, process }) => (process ? key : []));
  await expect.poll(loaded, { interval: 5, timeout: 10_000 }).toEqual(['sought']);
  await expect.poll(loaded, { timeout: 10_000 }).toEqual([]);
});
