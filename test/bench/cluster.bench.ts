// Messages per second between two processes on RabbitMQ, beside bare amqplib with the same delivery settings: a durable
// queue, persistent JSON messages, publisher confirms, prefetch 256, one acknowledgement a turn, and TCP_NODELAY. The
// runtime puts frames that are ready together into one AMQP message, and the bare code does not, so only the single
// ping-pong compares them message for message. "Unmonitored" is `monitor: 'off'` at both ends, and "durable" adds
// PostgreSQL. Best of several rounds, taking turns. Differences of a few percent drown in the noise of that, so the
// second table lets three long conversations take turns for each round trip, and gives the medians.
// A takeover is timed from `kill -9` to the end of the session.
// The parts are `stream`, `pingPong`, `pingPongs`, `short`, `roundTrip` and `takeover`.
import { strictEqual } from 'node:assert';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { connect, type ConsumeMessage } from 'amqplib';
import { joinCluster, type Cluster } from '../../runtime/cluster/index.js';
import type { Endpoint } from '../../runtime/index.js';
import { postgres } from '../../runtime/postgres/index.js';
import { rabbitmq } from '../../runtime/rabbitmq/index.js';
import { addresses, cleanUp, freshName, HOW_TO_CONFIGURE, isConfigured } from '../cluster/services.js';
import { protocolOf } from '../support/compile.js';
import { isWanted, SCALE } from './load.js';
import { printTable, warmRace } from './measure.js';

if (!isConfigured) {
  console.log(`\nThe cluster benchmark is skipped. ${HOW_TO_CONFIGURE}`);
  process.exit();
}

const Talk = protocolOf(`global protocol Talk(role A, role B) {
  rec More {
    choice at A { item(int, string) from A to B; continue More; }
    or { ping(int, string) from A to B; pong(int, string) from B to A; continue More; }
    or { end() from A to B; count(int) from B to A; }
  }
}`);
const TEXT = 'x'.repeat(64);
const [side = 'main', name = freshName()] = process.argv.slice(2);
const { amqp, postgres: database } = addresses();

const talker = (label: string, times: number) => async (me: Endpoint) => {
  for (let index = (me.saved as number | undefined) ?? 0; index < times; index++) {
    me.save(index);
    await me.send('B', label, index, TEXT);
    if (label === 'ping') await me.receive('B');
  }
  await me.send('B', 'end');
  strictEqual((await me.receive('B')).payload[0], times);
};

async function listener(me: Endpoint) {
  for (let count = (me.saved as number | undefined) ?? 0; ; count++) {
    me.save(count);
    const { label, payload } = await me.receive('A');
    if (label === 'ping') await me.send('A', 'pong', ...payload);
    if (label === 'end') return me.send('A', 'count', count);
  }
}

function join(kind: 'monitored' | 'unmonitored' | 'durable' | 'takeover', lease?: number) {
  return joinCluster({
    broker: rabbitmq(amqp, { prefix: `${name}_${kind}` }),
    store: kind === 'durable' || kind === 'takeover' ? postgres(database, { schema: `${name}_${kind}` }) : undefined,
    monitor: kind === 'unmonitored' ? 'off' : 'enforce',
    lease,
  });
}

interface Bare {
  session: number;
  label: string;
  payload: unknown[];
}

async function bare(own: string, peer: string, hear: (message: Bare) => void) {
  const connection = await connect(amqp, { noDelay: true });
  const channel = await connection.createConfirmChannel();
  await channel.assertExchange(name, 'direct', { durable: true, autoDelete: true });
  await channel.assertQueue(`${name}.${own}`, { durable: true, expires: 60_000 });
  await channel.bindQueue(`${name}.${own}`, name, own);
  await channel.prefetch(256);
  let last: ConsumeMessage;
  await channel.consume(`${name}.${own}`, (message) => {
    if (!message) return;
    hear(JSON.parse((last = message).content.toString()));
    setImmediate(() => last === message && channel.ack(message, true));
  });
  const send = (message: Bare) =>
    channel.publish(name, peer, Buffer.from(JSON.stringify(message)), { persistent: true }, () => {});
  return { send, channel, close: () => channel.deleteQueue(`${name}.${own}`).then(() => connection.close()) };
}

async function launch(side: string) {
  const child = fork(process.argv[1]!, [side, name]);
  await once(child, 'message');
  return child;
}

async function serve() {
  const clusters = await Promise.all([join('monitored'), join('unmonitored'), join('durable')]);
  for (const cluster of clusters) cluster.register(Talk, 'B', listener);
  const counts = new Map<number, number>();
  const line = await bare('b', 'a', ({ session, label, payload }) => {
    if (label === 'ping') line.send({ session, label: 'pong', payload });
    if (label !== 'end') return void counts.set(session, (counts.get(session) ?? 0) + 1);
    line.send({ session, label: 'count', payload: [counts.get(session)] });
    counts.delete(session);
  });
  process.send!('ready');
  await once(process, 'disconnect');
  await Promise.all([line, ...clusters].map((it) => it.close()));
}

/** Starts a session, and gives a function that makes one round trip in it. */
function pingerOn(cluster: Cluster) {
  return new Promise<() => Promise<unknown>>((resolve) => {
    const ping = (me: Endpoint) => () => me.send('B', 'ping', 0, TEXT).then(() => me.receive('B'));
    cluster.start(Talk, { A: (me) => new Promise(() => resolve(ping(me))) });
  });
}

async function throughput() {
  const server = await launch('server');
  const [monitored, unmonitored, durable] = await Promise.all([
    join('monitored'),
    join('unmonitored'),
    join('durable'),
  ]);
  const waiting: ((message: Bare) => void)[] = [];
  const line = await bare('a', 'b', (message) => waiting[message.session]!(message));
  const answer = (session: number) => new Promise<Bare>((resolve) => (waiting[session] = resolve));
  async function bareTalk(session: number, label: string, times: number) {
    for (let index = 0; index < times; index++) {
      const hasRoom = line.send({ session, label, payload: [index, TEXT] });
      if (label === 'ping') await answer(session);
      else if (!hasRoom) await once(line.channel, 'drain');
    }
    line.send({ session, label: 'end', payload: [] });
    strictEqual((await answer(session)).payload[0], times);
  }

  const rows = [];
  const workloads = {
    stream: ['one stream', 1, 'item', 10_000 * SCALE],
    pingPong: ['one ping-pong', 1, 'ping', 200],
    pingPongs: [`${100 * SCALE} ping-pongs`, 100 * SCALE, 'ping', 20],
    short: [`${300 * SCALE} short sessions`, 300 * SCALE, 'ping', 1],
  } as const;
  for (const [part, [workload, sessions, label, times]] of Object.entries(workloads)) {
    if (!isWanted(part)) continue;
    const all = (run: (session: number) => unknown) => () =>
      Promise.all(Array.from({ length: sessions }, (_, at) => run(at)));
    const ours = (cluster: Cluster) => all(() => cluster.start(Talk, { A: talker(label, times) }).done);
    const works = { bare: all((at) => bareTalk(at, label, times)), on: ours(monitored), off: ours(unmonitored) };
    const best = {
      ...(await warmRace(works, Math.max(40 / SCALE, 8))),
      ...(await warmRace({ durable: ours(durable) }, 3)),
    };
    const rate = (time: number) => (sessions * ((label === 'ping' ? 2 : 1) * times + 2) * 1000) / time;
    rows.push({
      workload,
      'bare amqplib': rate(best.bare),
      ours: rate(best.on),
      'of bare (%)': (100 * best.bare) / best.on,
      unmonitored: rate(best.off),
      'monitoring (%)': 100 * (best.on / best.off - 1),
      durable: rate(best.durable),
    });
  }
  if (rows.length > 0) printTable('Messages per second between two processes', rows);
  if (isWanted('roundTrip'))
    await roundTrips({
      'bare amqplib': () => (line.send({ session: 0, label: 'ping', payload: [0, TEXT] }), answer(0)),
      ours: await pingerOn(monitored),
      unmonitored: await pingerOn(unmonitored),
    });
  await Promise.all([monitored.close(), unmonitored.close()]);
  server.disconnect();
  await Promise.all([once(server, 'exit'), ...[line, durable].map((it) => it.close())]);
}

async function roundTrips(pingers: Record<string, () => Promise<unknown>>) {
  const trips = Object.entries(pingers).map(([who, ping]) => ({ who, ping, times: [] as number[] }));
  for (let turn = 0; turn < 4000; turn++) {
    // Each follows each of the others equally often.
    for (const { ping, times } of turn % 2 ? trips : [trips[0]!, trips[2]!, trips[1]!]) {
      const start = performance.now();
      await ping();
      times.push(performance.now() - start);
    }
  }
  const [bareTrip, ourTrip, unmonitoredTrip] = trips.map(
    ({ times }) => 1000 * times.sort((a, b) => a - b)[times.length / 2]!,
  );
  printTable('Median round trip in microseconds', [
    {
      'bare amqplib': bareTrip!,
      ours: ourTrip!,
      'rate of bare (%)': (100 * bareTrip!) / ourTrip!,
      unmonitored: unmonitoredTrip!,
      'monitoring (%)': 100 * (ourTrip! / unmonitoredTrip! - 1),
    },
  ]);
}

const LEASE = 1000;

async function takeover() {
  const cluster = await join('takeover', LEASE);
  const rows = [];
  for (const sessions of [1, 100]) {
    const victim = await launch('victim');
    let stalled = 0;
    const { promise: allStalled, resolve } = withResolvers();
    const stall = async (me: Endpoint) => {
      await me.send('B', 'ping', 0, TEXT);
      await me.receive('B');
      if (++stalled === sessions) resolve();
      await allStalled;
      await me.send('B', 'end');
      strictEqual((await me.receive('B')).payload[0], 1);
    };
    const done = Promise.all(Array.from({ length: sessions }, () => cluster.start(Talk, { A: stall }).done));
    await allStalled;
    victim.kill('SIGKILL');
    const killed = performance.now();
    const withdraw = cluster.register(Talk, 'B', listener);
    await done;
    rows.push({ sessions, 'lease (ms)': LEASE, 'all have ended (ms)': performance.now() - killed });
    withdraw();
  }
  printTable('Taking over from a process that was killed', rows);
  await cluster.close();
}

function withResolvers() {
  let resolve!: () => void;
  return { promise: new Promise<void>((settle) => (resolve = settle)), resolve };
}

if (side === 'server') {
  await serve();
} else if (side === 'victim') {
  process.on('disconnect', () => process.exit());
  (await join('takeover', LEASE)).register(Talk, 'B', listener);
  process.send!('ready');
} else {
  try {
    await throughput();
    if (isWanted('takeover')) await takeover();
  } finally {
    for (const kind of ['durable', 'takeover']) await cleanUp(`${name}_${kind}`);
  }
}
