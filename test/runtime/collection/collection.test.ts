import { describe, expect, test } from 'vitest';
import type { EdgeIndex, Holders } from '../../../runtime/actors/collection/edges.js';
import { Trace } from '../../../runtime/actors/collection/trace.js';
import { addressOf, defineActor, type Ref } from '../../../runtime/actors/index.js';
import { WHOLE } from '../../../runtime/actors/transactions/claims.js';
import { Plan } from '../../../runtime/actors/transactions/plan.js';
import { addressWithId } from '../../../runtime/core/reference.js';
import { createSystem } from '../../../runtime/index.js';
import { acrossProcesses, inOneProcess, inOneSystem, Log } from '../actors/support.js';
import { errand, firstOnly } from '../ahead/rollback-contract.js';
import { inMemory, storeAlone, until } from '../cluster/support.js';
import { afterCollecting, Cell, collectionContract } from './collection-contract.js';
import { storedCollectionContract } from './stored-contract.js';

describe.each([
  ['in memory', inOneSystem],
  ['in one process with a store', inOneProcess(() => storeAlone())],
  ['across processes', acrossProcesses(inMemory, { lease: 500 })],
])('unnamed actors %s', (_, hosting) => collectionContract(hosting));

describe('collection in a cluster', () => storedCollectionContract(inMemory, 200));

test.each([
  ['in memory', inOneSystem],
  ['with a store', inOneProcess(storeAlone)],
])('%s, an actor that a rollback could bring back is kept', async (_, hosting) => {
  const { system } = await hosting(Cell, Log);
  const root = system.ref(Cell, 'root');
  await root.grow('child');
  const child = await root.take();
  await root.link(child).then(() => system.release(child));
  const first = errand(
    system,
    'first',
    firstOnly((me) => me.ref(root).link()),
  );
  await first.worked(1);
  expect([await afterCollecting(system), (await system.whyAlive(child))![0]]).toEqual([
    [],
    { kind: 'rollback', name: 'Cell/root' },
  ]);
  await first.crash();
  await first.finish();
  expect(await (await root.take()).label()).toBe('child');
});

test.each([
  ['in memory', inOneSystem],
  ['with a store', inOneProcess(storeAlone)],
])('%s, a session that waits keeps no actor that it has not reached', async (_, hosting) => {
  const { system } = await hosting(Cell, Log);
  const first = errand(system, 'first', (me) => me.ref(Log, 'other').add(1));
  await first.worked(1);
  const job = await system.spawn(Cell);
  await system.tell(job).set('job');
  await until(async () => (await system.whyAlive(job))![0]!.kind !== 'call');
  system.release(job);
  expect(await afterCollecting(system)).toEqual(['job']);
  await first.finish();
});

test('a doubly linked tree goes when its root is released, and each of its actors is told once', async () => {
  const told: string[] = [];
  const Tree = defineActor('Tree', {
    state: [] as Ref[],
    methods: {
      grow(self, depth: number, parent?: Ref) {
        const children = depth > 1 ? [self.spawn(Tree), self.spawn(Tree)] : [];
        self.state = [...children, ...(parent ? [parent] : [])];
        for (const child of children) self.tell(child).grow(depth - 1, self.me);
      },
    },
    collected: (self) => told.push(self.key),
  });
  const system = createSystem({ actors: [Tree] });
  const root = await system.spawn(Tree);
  await root.grow(12).then(() => Promise.all([system.idle(), system.collect()]));
  expect(told).toEqual([]);
  system.release(root);
  await system.collect();
  expect([told.length, new Set(told).size]).toEqual([4095, 4095]);
});

test('without a store, closing tells the actors that nothing reaches', async () => {
  const told: string[] = [];
  const Job = defineActor('Job', { collected: (self) => self.effect('note', () => told.push(self.key)) });
  const system = createSystem({ actors: [Job] });
  const [done, held] = [await system.spawn(Job), await system.spawn(Job)];
  system.release(done);
  await system.close();
  expect([told, String(held)]).toEqual([[addressOf(done).key], expect.stringContaining('Job/~')]);
});

test('a transaction that runs again locks an unnamed actor beforehand only if two attempts have used it', () => {
  const plan = new Plan(undefined, '');
  const child = (serial: number) => addressWithId(`Job/~000000000000-000000000.${serial}`);
  for (plan.attempts = 1; plan.attempts < 4; plan.attempts++)
    for (const serial of [0, plan.attempts, plan.attempts]) plan.learn(child(serial), WHOLE);
  expect([...plan.claims.keys()]).toEqual([child(0).id]);
});

describe('a trace', () => {
  const [a, b] = [1, 2].map((serial) => `Job/~000000000000-000000000.${serial}`) as [string, string];
  /** Each read of an actor gives the next of its states, and the last stays. */
  function indexOf(states: Record<string, [string[], number][]>) {
    const reads: string[] = [];
    const read = async (actors: string[]): Promise<Holders[]> =>
      actors.map((actor) => {
        const [edges, stamp] = states[actor]!.length > 1 ? states[actor]!.shift()! : states[actor]![0]!;
        return (reads.push(actor), { edges, stamp, born: 0 });
      });
    return Object.assign({ read } as EdgeIndex, { reads });
  }

  test('does not take a cycle for garbage when a reference from outside has hopped through it between the reads', async () => {
    const trace = new Trace(
      indexOf({
        [a]: [
          [[b], 0],
          [[b], 1],
        ],
        [b]: [[[a], 0]],
      }),
      [a],
    );
    await trace.search();
    expect(trace.unrooted.size).toBe(2);
    await trace.confirm();
    expect(trace.unrooted.size).toBe(0);
  });

  test('reads nothing beyond the first root', async () => {
    const index = indexOf({ [a]: [[[b, 'Boss/b'], 0]] });
    await new Trace(index, [a]).search();
    expect(index.reads).toEqual([a]);
  });
});
