import { describe, expect, test } from 'vitest';
import { joinCluster, memoryStore } from '../../../runtime/cluster/index.js';
import { PoolSizer } from '../../../runtime/core/pool-sizer.js';
import { Turnstile } from '../../../runtime/postgres/turnstile.js';
import { createSimulator } from '../../../runtime/testing/index.js';
import { inMemory, network, until } from '../cluster/support.js';
import { Miner } from './thread-actors.js';

const module = new URL('./thread-actors.ts', import.meta.url);

test('a module that cannot be used is refused', async () => {
  const join = (threads) => joinCluster({ store: memoryStore(), threads });
  await expect(join('./actors.js')).rejects.toThrow('import.meta.url');
  await expect(join({ module, min: 2, max: 1 })).rejects.toThrow('threads.max');
  await expect(join(new URL('./missing.js', import.meta.url))).rejects.toThrow('A thread cannot host the actors of');
});

test('a long queue of calls that compute does not hold up the event loop, or the answers', async () => {
  const host = await network(inMemory).node('host', { actors: [Miner] });
  let [turns, turnsAtFirst] = [0, 0];
  const timer = setInterval(() => turns++);
  const dug = [...Array(8).keys()].map((key) => host.ref(Miner, String(key)).dig(55));
  await Promise.race(dug).then(() => (turnsAtFirst = turns));
  await Promise.all(dug).finally(() => clearInterval(timer));
  expect(turns - turnsAtFirst).toBeGreaterThan(1);
});

describe('the size of a pool', () => {
  /** A queue of this many busy members on average, with noise, in which no more work than there are members. */
  function sizesFor(sizer: PoolSizer, load: number, random: () => number) {
    return Array.from({ length: 300 }, () => {
      const busy = Math.min(sizer.size, load * (0.8 + 0.4 * random()));
      return sizer.sample(busy * 500, busy * 1000, 1000);
    });
  }

  test.each([1, 2, 3])(
    'follows load that shifts from one pool to another, and never turns back, with the seed %i',
    (seed) => {
      const { random } = createSimulator({ seed });
      const [one, other] = [new PoolSizer(1, 16), new PoolSizer(1, 16)];
      const rising = [sizesFor(one, 5, random), sizesFor(other, 0.1, random)];
      const falling = sizesFor(one, 0.1, random);
      rising.push(sizesFor(other, 2, random));
      for (const sizes of [...rising, falling.toReversed()]) expect(sizes).toEqual(sizes.toSorted((a, b) => a - b));
      expect([rising[0]!.at(-1)! >= 8, rising[1]!.at(-1), one.size, other.size]).toEqual([true, 1, 1, 4]);
    },
  );

  test('of connections grows with queries that keep all of them busy, and no further than its bound', async () => {
    const turnstile = new Turnstile(1, 2);
    let [running, most] = [0, 0];
    const query = async () => {
      most = Math.max(most, ++running);
      await new Promise((resolve) => setTimeout(resolve, 5));
      running--;
    };
    const four = () => Promise.all([1, 2, 3, 4].map(() => turnstile.pass(query)));
    await four();
    expect(most).toBe(1);
    await until(() => four().then(() => most > 1));
    await four();
    expect(most).toBe(2);
  });
});
