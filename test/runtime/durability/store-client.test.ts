import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { memoryStore } from '../../../runtime/durability/memory.js';
import { StoreRefusal } from '../../../runtime/durability/refusal.js';
import { StoreClient } from '../../../runtime/durability/store-client.js';
import type { StoreConnection } from '../../../runtime/durability/store.js';
import { created } from './support.js';

/** `after` runs when a trip has been made, before its answer. */
async function clientWith(after: (store: StoreConnection) => unknown = () => {}) {
  const store = await memoryStore().connect();
  await store.acquire('a', 60_000);
  const [trips, incidents] = [[] as number[], [] as string[]];
  const commit: StoreConnection['commit'] = async (process, serial, commits) => {
    trips.push(commits.length);
    const outcomes = await store.commit(process, serial, commits);
    await after(store);
    return outcomes;
  };
  const stop = new AbortController();
  onTestFinished(() => stop.abort());
  const report = (code: string) => void incidents.push(code);
  const client = new StoreClient({ ...store, commit }, 'a', stop.signal, report, () => report('fenced'));
  return { client, trips, incidents };
}

test.each([
  [16, [16]],
  [50, [25, 25]],
  [600, [256, 256, 88]],
])('%i commits share trips of %j', async (length, expected) => {
  const { client, trips } = await clientWith();
  await Promise.all(Array.from({ length }, (_, index) => client.commit([created(`${index}`)])));
  expect(trips).toEqual(expected);
});

test('writers that keep coming back take turns in two halves, although one was ahead', async () => {
  const { client, trips } = await clientWith(() => nextTurn());
  async function write(unit: string) {
    await client.commit([created(unit)]);
    for (let round = 0; round < 5; round++) await client.commit([{ unit, append: ['more'] }]);
  }
  const first = write('first');
  await nextTurn();
  await Promise.all([first, ...Array.from({ length: 49 }, (_, index) => write(`${index}`))]);
  expect(trips.slice(0, 8)).toEqual([1, 25, 25, 25, 25, 25, 25, 25]);
});

test('a trip is bounded by size, and a commit that is larger than the bound goes alone', async () => {
  const { client, trips } = await clientWith();
  const sized = (megabytes: number, index: number) => created(`${index}`, { append: ['x'.repeat(megabytes * 1e6)] });
  await Promise.all([2, 2, 1, 5, 0].map(sized).map((change) => client.commit([change])));
  expect(trips).toEqual([2, 1, 1, 1]);
});

test('commits that share a unit or a new name go in different trips, in order', async () => {
  const { client, trips } = await clientWith();
  const outcomes = await Promise.all([
    client.commit([created('s', { append: ['first'] })]),
    client.commit([created('t'), { unit: 's', seen: 0, append: ['second'] }]),
    client.commit([{ ...created('t'), unit: 'twin' }]),
  ]);
  expect(outcomes.slice(1)).toEqual([
    { verdict: 'done', logs: [[], ['first', 'second']] },
    { verdict: 'taken', logs: [[]] },
  ]);
  expect(trips).toEqual([1, 1, 1]);
});

test('a commit that the store refuses fails alone, and is no outage', async () => {
  const { client, incidents } = await clientWith();
  const records = ['a', 'b', '\0', 'c', 'd', 'e', '\ud800'];
  const results = await Promise.allSettled(
    records.map((record, index) => client.commit([created(`${index}`, { seen: 0, append: [record] })])),
  );
  expect(
    results.map((result) => (result.status === 'fulfilled' ? result.value.logs[0]![0] : result.reason.code)),
  ).toEqual(['a', 'b', 'store-refused', 'c', 'd', 'e', 'store-refused']);
  await expect(client.read('\0', {})).rejects.toThrow('holds a NUL');
  expect((await client.commit([created('later')])).verdict).toBe('done');
  expect(incidents).toEqual([]);
});

test('a trip whose answer is lost is repeated, and takes effect once', async () => {
  let failures = 2;
  const { client, trips, incidents } = await clientWith(() => failures-- > 0 && Promise.reject(new Error('lost')));
  const outcome = await client.commit([created('s', { seen: 0, append: ['once'] })]);
  expect(outcome).toEqual({ verdict: 'done', logs: [['once']] });
  expect([trips, incidents]).toEqual([[1, 1, 1], ['store-unreachable']]);
});

test('a trip whose answer is lost is not refused just because the store then refuses everything for a while', async () => {
  const failures = [new Error('lost'), ...[1, 2, 3].map(() => new StoreRefusal('no permission', 'store'))];
  const { client } = await clientWith(() => failures.length > 0 && Promise.reject(failures.shift()));
  const outcomes = await Promise.all(
    ['s', 't'].map((unit) => client.commit([created(unit, { seen: 0, append: ['once'] })])),
  );
  expect(outcomes).toEqual([1, 2].map(() => ({ verdict: 'done', logs: [['once']] })));
});

test('a process that is fenced off between the halves of a refused trip learns it, and sends no more', async () => {
  const { client, trips, incidents } = await clientWith((store) => store.release('a'));
  const settled: string[] = [];
  for (const unit of ['s', 't', 'u', '\0']) void client.commit([created(unit)]).finally(() => settled.push(unit));
  await expect.poll(() => incidents).toEqual(['fenced']);
  expect([trips, settled]).toEqual([
    [4, 2, 2, 1],
    ['s', 't'],
  ]);
});
