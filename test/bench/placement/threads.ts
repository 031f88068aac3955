// Sixteen actors each get calls that compute for some milliseconds, on a store in memory, with one thread and with two. The
// cluster places them by itself. Best of 7, taking turns.
import { equal } from 'node:assert';
import { joinCluster, memoryStore, type Cluster } from '../../../runtime/cluster/index.js';
import { printTable, race } from '../measure.js';
import { Hasher, mix } from './hasher.js';

const [ACTORS, CALLS, ROUNDS, RUNS] = [16, 10, 5_000_000, 7];

const withThreads = (count: number) =>
  joinCluster({
    store: memoryStore(),
    threads: { module: new URL('./hasher.ts', import.meta.url), min: count, max: count },
  });
const [one, two] = [await withThreads(1), await withThreads(2)];

const results: number[] = [];
const work = (cluster: Cluster) => () =>
  Promise.all(
    Array.from({ length: ACTORS }, async (_, key) => {
      for (let call = 0; call < CALLS; call++) results[key] = await cluster.ref(Hasher, `${key}`).mix(ROUNDS);
    }),
  );
const times = await race({ one: work(one), two: work(two) }, RUNS);
await Promise.all([one.close(), two.close()]);

let expected = 1;
const { plain } = await race({ plain: () => (expected = mix(expected, ROUNDS)) }, CALLS * RUNS);
for (const result of results) equal(result, expected);
printTable('Work that is bound by the processor (target: 1.7 times faster on two threads)', [
  {
    'a plain loop, ms': plain * ACTORS * CALLS,
    'one thread': times.one,
    'two threads': times.two,
    ratio: times.one / times.two,
  },
]);
