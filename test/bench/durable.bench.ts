// What waiting sessions cost a process, on SQLite and on PostgreSQL with no broker. One process starts 100,000 sessions
// and plays both of their roles, each of which then waits. Its live heap, and its traffic to the store over ten
// heartbeats, are compared with what they were before. That is after a warm-up of sessions that have waited and ended,
// so that compiled code is not counted. Traffic is the characters of the store's calls and answers.
// A step is an `ask` that is answered once its commit is made. Sessions that are loaded and sessions that are not take
// turns, and the figures are medians. Last, a payload of 100,000 characters is counted in the whole store.
// The parts are `sqlite` and `postgres`.
import { ok } from 'node:assert';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { joinCluster, type Cluster, type Store } from '../../runtime/cluster/index.js';
import type { Endpoint, Handlers, Session } from '../../runtime/index.js';
import { postgres } from '../../runtime/postgres/index.js';
import { sqlite } from '../../runtime/sqlite/index.js';
import { addresses, cleanUp, freshName, HOW_TO_CONFIGURE, isConfigured } from '../cluster/services.js';
import { protocolOf } from '../support/compile.js';
import { inLanes, isWanted, metered, SCALE } from './load.js';
import { heapUsed, printTable } from './measure.js';

const SESSIONS = 100_000 * SCALE;
const [WARM_UP, AT_ONCE, STEPS] = [2000, 500, 300];
const [LEASE, IDLE_AFTER] = [5000, 200];

const Claim = protocolOf(
  'protocol Claim(role Web, role Desk) { claim(string) from Web to Desk; paid() from Desk to Web; }',
);
const Desk: Handlers<number> = {
  state: 0,
  on: { claim() {} },
  cues: { note: (count) => count + 1, pay: (_count, _args, me) => me.send('Web', 'paid') },
};
async function Web(me: Endpoint) {
  await me.send('Desk', 'claim', me.session === 'large' ? `<${'x'.repeat(100_000)}>` : 'a taxi');
  await me.receive();
}

async function unloaded(cluster: Cluster) {
  while (cluster.sessions().length > 0) await sleep(50);
}

const median = (values: number[]) => values.sort((a, b) => a - b)[values.length >> 1]!;

async function timed(work: () => Promise<unknown>) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

async function measure(name: string, store: Store) {
  const meter = { characters: 0, isOn: false };
  const cluster = await joinCluster({ store: metered(store, meter), lease: LEASE, idleAfter: IDLE_AFTER });
  cluster.register(Claim, 'Web', Web);
  cluster.register(Claim, 'Desk', Desk);
  const start = (id: string) => cluster.start(Claim, {}, { id }).turn('Desk');
  const find = async (id: string) => (await cluster.session(id))!;

  async function atRest() {
    await unloaded(cluster);
    // What refers to a session weakly is cleared in a later task.
    for (let round = 0; round < 4; round++) await sleep(200, heapUsed());
    const heap = heapUsed();
    Object.assign(meter, { characters: 0, isOn: true });
    await sleep(2 * LEASE);
    meter.isOn = false;
    return { heap, traffic: meter.characters };
  }

  await inLanes(AT_ONCE, WARM_UP, (index) => start(`warm-${index}`));
  await unloaded(cluster);
  await inLanes(AT_ONCE, WARM_UP, (index) =>
    find(`warm-${index}`).then((it) => it.ask('Desk', 'pay').then(() => it.done)),
  );
  const none = await atRest();
  const starting = await timed(() => inLanes(AT_ONCE, SESSIONS, (index) => start(`claim-${index}`)));
  const many = await atRest();

  const note = (session: Session) => session.ask('Desk', 'note');
  const held = Array.from({ length: STEPS }, () => cluster.start(Claim));
  await Promise.all(held.map((session) => session.turn('Desk')));
  await unloaded(cluster);
  const steps = { heldAsleep: [], heldLoaded: [], foundAsleep: [], foundLoaded: [] } as Record<string, number[]>;
  for (const [index, session] of held.entries()) {
    const byId = () => find(`claim-${index}`).then(note);
    for (const [kind, step] of Object.entries({ held: () => note(session), found: byId })) {
      steps[`${kind}Asleep`]!.push(await timed(step));
      await sleep(2);
      steps[`${kind}Loaded`]!.push(await timed(step));
      await sleep(2);
    }
  }

  await start('large');
  await unloaded(cluster);
  const connection = await store.connect({ create: false });
  const units = [(await connection.find('session', 'large'))!, ...(await connection.list('mailbox', {}))];
  const parts = await Promise.all(
    units.map(({ unit }) => connection.read(unit, { since: 0, rows: { prefix: '' }, inbox: {} })),
  );
  const text = parts.flatMap((part) => [...part!.log, ...part!.rows.values(), ...part!.inbox.values()]).join();
  ok(text.includes('"claim"'));
  await Promise.all([connection.close(), cluster.close()]);

  const ratio = (kind: string) => {
    const [asleep, loaded] = [median(steps[`${kind}Asleep`]!), median(steps[`${kind}Loaded`]!)];
    return `${asleep.toFixed(2)} / ${loaded.toFixed(2)} = ${(asleep / loaded).toFixed(2)}`;
  };
  return {
    store: name,
    'started a second': (1000 * SESSIONS) / starting,
    'heap (MB)': `${(many.heap / 1e6).toFixed(1)} / ${(none.heap / 1e6).toFixed(1)} = ${(many.heap / none.heap).toFixed(2)}`,
    traffic: `${many.traffic} / ${none.traffic} = ${(many.traffic / none.traffic).toFixed(2)}`,
    'waking by id (ms)': ratio('found'),
    'waking a held session (ms)': ratio('held'),
    'copies of a payload': text.split('<xxxx').length - 1,
  };
}

const [folder, schema] = [mkdtempSync(join(tmpdir(), 'scribble-')), freshName()];
const rows = [];
try {
  const file = sqlite(join(folder, 'store.db'));
  const hasDriver = await file.connect().then(
    (connection) => connection.close().then(() => true),
    (error) => console.log(`\nSQLite is skipped. ${error.message}`),
  );
  if (hasDriver && isWanted('sqlite')) rows.push(await measure('SQLite', file));
  if (!isConfigured) console.log(`\nPostgreSQL is skipped. ${HOW_TO_CONFIGURE}`);
  else if (isWanted('postgres')) rows.push(await measure('PostgreSQL', postgres(addresses().postgres, { schema })));
  printTable(
    `${SESSIONS.toLocaleString('en')} waiting sessions against none, and waking against a step when loaded`,
    rows,
  );
} finally {
  rmSync(folder, { recursive: true });
  if (isConfigured) await cleanUp(schema);
}
