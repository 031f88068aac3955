// What named actors cost. Each figure has its peer in the same run, and the two take turns.
// In memory: five million awaited calls that add to a number in the state, against a plain async method, best of 7.
// Durable: 100 callers each deposit into an actor of their own, one call after another, on PostgreSQL with no broker.
// The peer is 100 callers that each run a prepared single-row UPDATE through a `pg` pool of ten. Best of 5.
// Heap: 100,000 actors with an empty state, after one call each. Their references are not kept.
// Idle: a million actors are each called once, and leave memory. Live heap and the characters of the store's calls and
// answers over ten heartbeats are compared with those after a warm-up of 2,000.
// Outage: a process that hosts 100 actors gets `kill -9`, and another calls them all at once. The lease is one second.
// The parts are `memory`, `durable`, `heap`, `idle` and `outage`.
import { deepEqual, equal } from 'node:assert';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { defineActor } from '../../runtime/actors/index.js';
import { joinCluster, type Cluster } from '../../runtime/cluster/index.js';
import { createSystem, type System } from '../../runtime/index.js';
import { postgres } from '../../runtime/postgres/index.js';
import { addresses, HOW_TO_CONFIGURE, isConfigured, sql } from '../cluster/services.js';
import { inLanes, isWanted, metered, SCALE, withSchema } from './load.js';
import { heapUsed, printTable, race } from './measure.js';

const IDLE = Number(process.env['SCRIBBLE_ACTORS'] ?? 1_000_000);
const [IN_MEMORY, DURABLE, CALLERS, ACTIVE] = [5_000_000, 20_000 * SCALE, 100 * SCALE, 100_000];
const LEASE = 5000;

const Account = defineActor('Account', {
  state: { balance: 0 },
  methods: { deposit: (self, amount: number) => (self.state.balance += amount) },
});
const Empty = defineActor('Empty', { state: {}, methods: { touch() {} } });

class PlainAccount {
  balance = 0;

  async deposit(amount: number) {
    return (this.balance += amount);
  }
}

async function inMemory() {
  const [actor, plain] = [createSystem({ actors: [Account] }).ref(Account, 'a'), new PlainAccount()];
  const times = await race(
    {
      async actor() {
        for (let count = 0; count < IN_MEMORY; count++) await actor.deposit(1);
      },
      async plain() {
        for (let count = 0; count < IN_MEMORY; count++) await plain.deposit(1);
      },
    },
    7,
  );
  equal(await actor.deposit(0), plain.balance);
  const [ours, theirs] = [times.actor, times.plain].map((time) => (time * 1e6) / IN_MEMORY);
  printTable('A call in memory (target: at most 10 times)', [
    { 'actor, ns': ours, 'async method, ns': theirs, ratio: ours / theirs },
  ]);
}

async function activeHeap() {
  async function bytesEach(system: System) {
    const touchAll = (count: number, prefix: string) =>
      inLanes(500, count, (index) => system.ref(Empty, `${prefix}-${index}`).touch());
    await touchAll(2000, 'warm');
    const before = heapUsed();
    await touchAll(ACTIVE, 'actor');
    await sleep(LEASE / 2);
    const bytes = (heapUsed() - before) / ACTIVE;
    await system.close();
    return bytes;
  }
  const row: Record<string, number> = { 'in memory': await bytesEach(createSystem({ actors: [Empty] })) };
  if (isConfigured) {
    await withSchema(async (schema) => {
      const store = postgres(addresses().postgres, { schema });
      row['with a store'] = await bytesEach(await joinCluster({ store, actors: [Empty], idleAfter: Infinity }));
    });
  }
  printTable('Bytes of heap for an active, empty actor (target: at most 1,024)', [row]);
}

async function durable(schema: string) {
  const url = addresses().postgres;
  const host = await joinCluster({ store: postgres(url, { schema }), actors: [Account] });
  const caller = await joinCluster({ store: postgres(url, { schema }) });
  const pool = new pg.Pool({ connectionString: url, max: 10 });
  await pool.query(`CREATE TABLE ${schema}.accounts (id integer PRIMARY KEY, balance integer NOT NULL)`);
  await pool.query(`INSERT INTO ${schema}.accounts SELECT id, 0 FROM generate_series(0, ${CALLERS - 1}) AS id`);
  const text = `UPDATE ${schema}.accounts SET balance = balance + $1 WHERE id = $2 RETURNING balance`;
  const callers = (deposit: (id: number) => Promise<unknown>) => () =>
    inLanes(CALLERS, CALLERS, async (id) => {
      for (let count = 0; count < DURABLE / CALLERS; count++) await deposit(id);
    });
  const through = (cluster: Cluster, key: (id: number) => string) =>
    callers((id) => cluster.ref(Account, key(id)).deposit(1));

  const times = await race({
    'UPDATE through a pool of ten': callers((id) => pool.query({ name: 'deposit', text, values: [1, id] })),
    'Calls in the process that hosts the actors': through(host, (id) => `near-${id}`),
    'Calls from a cluster member that hosts none': through(caller, (id) => `far-${id}`),
    'Calls to one actor, in its process': through(host, () => 'hot'),
  });
  const [{ balance }] = await sql(`SELECT balance FROM ${schema}.accounts WHERE id = 0`);
  for (const key of ['near-0', 'far-0']) equal(await host.ref(Account, key).deposit(0), balance);
  await Promise.all([pool.end(), caller.close(), host.close()]);
  const [peer] = Object.values(times);
  printTable(
    `Durable calls by ${CALLERS} callers (target: at least the rate of UPDATE)`,
    Object.entries(times).map(([work, time]) => ({ work, 'a second': (DURABLE * 1000) / time, ratio: peer / time })),
  );
}

async function idle(schema: string) {
  const meter = { characters: 0, isOn: false };
  const store = metered(postgres(addresses().postgres, { schema }), meter);
  const cluster = await joinCluster({ store, actors: [Account], lease: LEASE, idleAfter: 0 });
  async function settle(count: number, prefix: string) {
    const start = performance.now();
    await inLanes(1000, count, (index) => cluster.ref(Account, `${prefix}-${index}`).deposit(1));
    const rate = (count * 1000) / (performance.now() - start);
    while ((await sql(`SELECT FROM ${schema}.owners WHERE kind = 'actor' LIMIT 1`)).length > 0) await sleep(200);
    await sleep(LEASE / 2);
    Object.assign(meter, { characters: 0, isOn: true });
    await sleep(2 * LEASE);
    meter.isOn = false;
    return { heap: heapUsed(), traffic: meter.characters, rate };
  }
  const [few, many] = [await settle(2000, 'warm'), await settle(IDLE, 'idle')];
  equal(await cluster.ref(Account, `idle-${IDLE - 1}`).deposit(1), 2);
  await cluster.close();
  printTable(`${IDLE.toLocaleString('en')} idle actors (target: no heap and no traffic)`, [
    { measure: 'Live heap, MB', with: many.heap / 1e6, without: few.heap / 1e6, ratio: many.heap / few.heap },
    { measure: 'Characters in 10 s', with: many.traffic, without: few.traffic, ratio: many.traffic / few.traffic },
    { measure: 'Made and called a second', with: many.rate },
  ]);
}

async function joinForOutage(schema: string) {
  const store = postgres(addresses().postgres, { schema });
  const cluster = await joinCluster({ store, actors: [Account], lease: 1000, idleAfter: Infinity });
  const accounts = Array.from({ length: CALLERS }, (_, key) => cluster.ref(Account, `${key}`));
  return { cluster, depositInAll: () => Promise.all(accounts.map((account) => account.deposit(1))) };
}

async function outage(schema: string) {
  const victim = fork(process.argv[1]!, [schema]);
  await once(victim, 'message');
  const { cluster, depositInAll } = await joinForOutage(schema);
  victim.kill('SIGKILL');
  const killed = performance.now();
  deepEqual(new Set(await depositInAll()), new Set([2]));
  const row = { actors: CALLERS, 'all have answered, ms': performance.now() - killed };
  await cluster.close();
  printTable('After a kill of their process (target: 2,000 ms)', [row]);
}

const [victimSchema] = process.argv.slice(2);
if (victimSchema) {
  process.on('disconnect', () => process.exit());
  await (await joinForOutage(victimSchema)).depositInAll();
  process.send!('ready');
} else {
  if (isWanted('memory')) await inMemory();
  if (isConfigured && isWanted('durable')) await withSchema(durable);
  if (isWanted('heap')) await activeHeap();
  if (isConfigured && isWanted('idle')) await withSchema(idle);
  if (isConfigured && isWanted('outage')) await withSchema(outage);
  if (!isConfigured) console.log(`The durable rows are left out. ${HOW_TO_CONFIGURE}`);
}
