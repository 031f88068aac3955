// Worker threads that share the real store and broker of their process.
import { expect, onTestFinished, test } from 'vitest';
import { joinCluster, type Incident } from '../../runtime/cluster/index.js';
import { until } from '../runtime/cluster/support.js';
import { Miner } from '../runtime/placement/thread-actors.js';
import { realServices, sqliteStore } from './fixtures.js';

const module = new URL('../runtime/placement/thread-actors.ts', import.meta.url);

test('threads host the actors of a module, spread the busy ones as they grow, and are replaced', async () => {
  const incidents: Incident[] = [];
  const cluster = await joinCluster({
    ...realServices(),
    name: 'main',
    lease: 2500,
    threads: { module, max: 2 },
    onIncident: (incident) => incidents.push(incident),
  });
  onTestFinished(() => cluster.close());
  const miners = [...'ab'].map((key) => cluster.ref(Miner, key));
  expect(await cluster.locate(miners[0]!)).toBe('main-thread-1');
  let shifts = 0;
  await until(
    async () => (shifts++, new Set(await Promise.all(miners.map((miner) => miner.dig(100)))).size === 2),
    100_000,
  );

  await miners[0]!.collapse();
  await until(() => incidents.some(({ code, message }) => code === 'thread-ended' && message.includes('code 7')));
  expect(await Promise.all(miners.map((miner) => miner.shifts()))).toEqual([shifts, shifts]);
});

test('a thread that a method blocks for good is replaced, and the module may be named as in an import', async () => {
  const incidents: Incident[] = [];
  const cluster = await joinCluster({
    store: sqliteStore(),
    lease: 1000,
    threads: { module: new URL('../runtime/placement/thread-actors.js', import.meta.url), max: 1 },
    onIncident: (incident) => incidents.push(incident),
  });
  onTestFinished(() => cluster.close());
  await cluster.ref(Miner, 'a').hang();
  await until(() => incidents.some(({ code, message }) => code === 'thread-ended' && message.includes('blocked')));
  expect(await cluster.ref(Miner, 'b').shifts()).toBe(0);
});
