// Two processes over RabbitMQ and PostgreSQL, with and without `speculate`. The store is on loopback, and then behind a
// proxy that delays each of its answers by 20 ms. A time is the median of 15 runs that take turns, from the start of a
// session or a call until the outside has its result. A rate is the best of 5 such runs.
import { strictEqual } from 'node:assert';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Cluster } from '../../runtime/cluster/index.js';
import type { Endpoint } from '../../runtime/index.js';
import { proxyFor } from '../cluster/proxy.js';
import { addresses, cleanUp, freshName, HOW_TO_CONFIGURE, isConfigured } from '../cluster/services.js';
import { inLanes, isWanted } from './load.js';
import { printTable, warmRace } from './measure.js';
import { joinAll, MODES, serve, SERVICES, Stock, Talk, Travel, Trip } from './speculation/peer.js';

const [TEXT, DELAY] = ['x'.repeat(64), 20];
const TEN = [...'abcdefghij'];

type Work = (cluster: Cluster) => Promise<unknown>;

const talk = (label: string, times: number): Work => {
  async function A(me: Endpoint) {
    for (let index = (me.saved as number | undefined) ?? 0; index < times; index++) {
      me.save(index);
      await me.send('B', label, index, TEXT);
      if (label === 'ping') await me.receive('B');
    }
    await me.send('B', 'end');
    strictEqual((await me.receive('B')).payload[0], times);
  }
  return (cluster) => cluster.start(Talk, { A }).done;
};

async function Agent(me: Endpoint) {
  for (const service of SERVICES) await me.send(service, 'reserve', TEXT).then(() => me.receive(service));
}
const travel: Work = (cluster) => cluster.start(Travel, { Agent }).done;

const book =
  (trip: string, keys: string[]): Work =>
  (cluster) =>
    cluster.ref(Trip, trip).book(keys);

const transact =
  (keys: string[]): Work =>
  (cluster) =>
    cluster.transaction(async (tx) => {
      for (const key of keys) await tx.ref(Stock, key).reserve();
    });

const LATENCIES: Record<string, Work> = {
  'A chain of twenty messages': talk('ping', 9),
  'A travel booking with five services as roles': travel,
  'The same with five actors': book('travel', SERVICES),
  'A chain of ten calls and their answers': book('chain', TEN),
  'A transaction of ten calls': transact(TEN),
};

const many =
  (count: number, workOf: (lane: number) => Work): Work =>
  (cluster) => {
    const free = [...Array(100).keys()];
    return inLanes(free.length, count, async () => {
      const lane = free.pop()!;
      await workOf(lane)(cluster);
      free.push(lane);
    });
  };
const ownKeys = (lane: number) => SERVICES.map((service) => service + lane);

/** Each with what it counts, and how many of those. */
const RATES: Record<string, [Work, string, number]> = {
  'One stream': [talk('item', 10_000), 'messages', 10_000],
  '100 ping-pongs': [many(100, () => talk('ping', 19)), 'messages', 4000],
  '100 travel bookings at once, as roles': [many(200, () => travel), 'bookings', 200],
  'The same with actors of their own': [many(300, (lane) => book(`own${lane}`, ownKeys(lane))), 'bookings', 300],
  'The same with five actors for all': [many(300, (lane) => book(`shared${lane}`, SERVICES)), 'bookings', 300],
  '100 transactions at once': [many(500, (lane) => transact(ownKeys(lane))), 'transactions', 500],
};

async function medians(works: Record<string, () => Promise<unknown>>) {
  const times = Object.fromEntries(Object.keys(works).map((name) => [name, [] as number[]]));
  for (let round = 0; round < 15; round++) {
    for (const [name, work] of Object.entries(works)) {
      // The last run's tidying must not be in the way.
      await sleep(3 * DELAY);
      const start = performance.now();
      await work();
      times[name]!.push(performance.now() - start);
    }
  }
  return Object.fromEntries(Object.entries(times).map(([name, all]) => [name, all.sort((a, b) => a - b)[7]!]));
}

async function measure(where: string, { plain, speculating, volatile }: Awaited<ReturnType<typeof joinAll>>) {
  const both = (work: Work) => ({ plain: () => work(plain), speculating: () => work(speculating) });
  const [rates, latencies] = [[], []] as Record<string, string | number>[][];
  for (const [workload, [work, what, count]] of isWanted('rates') ? Object.entries(RATES) : []) {
    const best = await warmRace(both(work), 5);
    const [without, withIt] = [(1000 * count) / best.plain, (1000 * count) / best.speculating];
    rates.push({ workload, what, without, with: withIt, ratio: withIt / without });
  }
  if (rates.length > 0) printTable(`Rates a second, with the store ${where} (target: at least 0.95)`, rates);
  for (const [workload, work] of isWanted('latencies') ? Object.entries(LATENCIES) : []) {
    const { plain: without, speculating: withIt } = await medians(both(work));
    latencies.push({ workload, without, with: withIt, 'times faster': without / withIt });
  }
  if (latencies.length > 0) printTable(`Milliseconds, with the store ${where}`, latencies);
  if (where !== 'on loopback' || !isWanted('pingPong')) return;
  const pingPong = talk('ping', 1000);
  const best = await warmRace({ volatile: () => pingPong(volatile), ...both(pingPong) }, 5);
  const rows = MODES.map((mode) => ({
    mode,
    'messages a second': 2e6 / best[mode],
    'of the rate with no store (%)': (100 * best.volatile) / best[mode],
  }));
  printTable('One ping-pong on loopback (target: 80%)', rows);
}

async function run(delay: number) {
  const [name, proxy] = [freshName(), delay > 0 ? await proxyFor(addresses().postgres) : undefined];
  const database = proxy?.url ?? addresses().postgres;
  const peer = fork(process.argv[1]!, [name, database]);
  try {
    await once(peer, 'message');
    const clusters = await joinAll(name, database, [Trip]);
    proxy?.delay(delay);
    await measure(proxy ? `${delay} ms away` : 'on loopback', clusters);
    await Promise.all(Object.values(clusters).map((cluster) => cluster.close()));
  } finally {
    peer.disconnect();
    await once(peer, 'exit');
    await proxy?.close();
    for (const mode of MODES) await cleanUp(`${name}_${mode}`);
  }
}

const [name, database] = process.argv.slice(2);
if (!isConfigured) console.log(`Speculation is left out. ${HOW_TO_CONFIGURE}`);
else if (name) await serve(name, database!);
else for (const delay of [0, DELAY]) if (isWanted(delay ? 'far' : 'near')) await run(delay);
