// Ways in which a hold could outlast its reason, or end too soon, in a cluster.
import { expect, test } from 'vitest';
import { defineActor } from '../../../runtime/actors/index.js';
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
