import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { joinCluster, listSessions, type Broker } from '../../../runtime/cluster/index.js';
import { postgres } from '../../../runtime/postgres/index.js';
import { rabbitmq } from '../../../runtime/rabbitmq/index.js';
import { protocolOf } from '../../support/compile.js';
import { proxyFor, type Proxy } from '../proxy.js';
import { addresses, cleanUp, existing, freshName, rowsLeftIn, sql } from '../services.js';
import { ACCOUNTS, bankSchema, client, OPENING_BALANCE, SOURCE } from './bank.js';
import { Fleet, type Worker } from './fleet.js';

const LEASE = 1000;
const WORKERS = 4;
const SESSIONS_AT_ONCE = 8;
const TIME_TO_SETTLE = 90_000;

const below = (limit: number) => Math.floor(Math.random() * limit);
const sum = (amounts: number[]) => amounts.reduce((a, b) => a + b, 0);

async function cut(proxy: Proxy) {
  // A commit or a publish then takes effect without its maker learning of it.
  if (below(2)) await sleep(100, proxy.swallowAnswers());
  proxy.refuse(true);
  proxy.cut();
  await sleep(below(3) ? below(100) : below(2 * LEASE));
  proxy.refuse(false);
}

const FAULTS = {
  kill: async ({ child }: Worker) => void child.kill('SIGKILL'),
  async pause({ child }: Worker) {
    child.kill('SIGSTOP');
    await sleep(below(2.5 * LEASE));
    child.kill('SIGCONT');
  },
  cut: ({ proxies }: Worker) => cut(proxies[below(2)]!),
};

/** Runs transfers until each kind of fault has been done so often. Throws if anything is amiss afterwards. */
export async function soak(wanted: Record<keyof typeof FAULTS, number>, progress = (_counts: object) => {}) {
  const [urls, name, protocol] = [addresses(), freshName(), protocolOf(SOURCE)];
  const counts = { kill: 0, pause: 0, cut: 0, duringRecovery: 0, fenced: 0, rollbacks: 0, accepted: 0, notAccepted: 0 };
  const [queues, faults, problems] = [new Set<string>(), new Set<Promise<void>>(), [] as string[]];
  const [ends, paidIn] = [new Map<string, number>(), new Map<string, number>()];

  const ownProxies = [await proxyFor(urls.amqp), await proxyFor(urls.postgres)];
  const rabbit = rabbitmq(ownProxies[0]!.url, { prefix: name });
  const broker: Broker = { open: (inbox) => (queues.add(`${name}.processes.${inbox.address}`), rabbit.open(inbox)) };
  const note = (code: string, message: string) => {
    if (code === 'fenced') counts.fenced++;
    if (code === 'bad-frame') problems.push(message);
  };
  const cluster = await joinCluster({
    broker,
    store: postgres(ownProxies[1]!.url, { schema: name }),
    lease: 3 * LEASE,
    takeoverTimeout: 600_000,
    recovery: { maxRestarts: 10 },
    onIncident: ({ code, message }) => note(code, message),
  });
  cluster.observe(({ type, session }) => {
    if (type === 'end') ends.set(session, (ends.get(session) ?? 0) + 1);
    if (type === 'recovery') counts.rollbacks++;
  });

  const kindsLeft = () =>
    (Object.keys(FAULTS) as (keyof typeof FAULTS)[]).filter((kind) => counts[kind] < wanted[kind]);
  const fleet = new Fleet({ protocol, name, lease: LEASE, ...urls, bank: urls.postgres });
  function strike(worker: Worker) {
    const kinds = kindsLeft().flatMap((kind) => Array<typeof kind>(wanted[kind] - counts[kind]).fill(kind));
    const kind = kinds[below(kinds.length)];
    if (!kind || !worker.idle) return false;
    worker.idle = false;
    counts[kind]++;
    const fault = FAULTS[kind](worker).then(() => void ((worker.idle = kind !== 'kill'), faults.delete(fault)));
    faults.add(fault);
    return true;
  }
  fleet.on('news', (news, worker) => {
    if ('inbox' in news) queues.add(`${name}.processes.${news.inbox}`);
    if ('incident' in news) note(news.incident, news.message);
    if ('recovering' in news && below(8) === 0 && strike(worker)) counts.duringRecovery++;
  });

  async function transfer() {
    const order = {
      from: below(ACCOUNTS),
      to: below(ACCOUNTS),
      amounts: Array.from({ length: 1 + below(4) }, () => 1 + below(400)),
    };
    const session = cluster.start(protocol, { Client: client(order) });
    if (await session.accepted.catch(() => 'refused')) return void counts.notAccepted++;
    counts.accepted++;
    const { Client, Payer, Payee } = await session.done;
    const paid = sum(Client as number[]);
    assert.deepEqual([Payer, Payee], [paid, paid], `the roles of ${session.id} disagree`);
    paidIn.set(session.id, paid);
  }

  try {
    await sql(bankSchema(name));
    await fleet.start(WORKERS);
    const clients = Array.from({ length: SESSIONS_AT_ONCE }, async () => {
      while (kindsLeft().length > 0) await transfer().catch((error) => problems.push(String(error.stack)));
    });
    for (let before = 0, since = Date.now(); kindsLeft().length > 0; await sleep(100 + below(300))) {
      assert.deepEqual(problems, []);
      assert.ok(Date.now() - since < TIME_TO_SETTLE, 'no transfer ends any more');
      // Faults that come faster than transfers would test nothing.
      const idle = [...fleet.workers].filter((worker) => worker.idle);
      if (idle.length < 2 || paidIn.size === before) continue;
      [before, since] = [paidIn.size, Date.now()];
      strike(idle[below(idle.length)]!);
      if (below(25) === 0 && faults.size < WORKERS) await cut(ownProxies[below(2)]!);
      progress(counts);
    }
    await Promise.all(faults);
    if (await Promise.race([Promise.all(clients).then(() => false), sleep(TIME_TO_SETTLE, true, { ref: false })])) {
      assert.fail(`sessions hang: ${JSON.stringify(await listSessions(postgres(urls.postgres, { schema: name })))}`);
    }
    // The last who were killed have to be noticed by somebody.
    await sleep(3 * LEASE);
    await fleet.stop();
    await cluster.close();

    assert.deepEqual([...problems, ...fleet.deaths], []);
    assert.equal(paidIn.size, counts.accepted);
    assert.deepEqual(
      [...ends].filter(([, times]) => times !== 1),
      [],
      'sessions ended twice',
    );
    const [{ money }] = await sql(`SELECT sum(balance)::integer AS money FROM ${name}.accounts`);
    assert.equal(money, ACCOUNTS * OPENING_BALANCE);
    const booked = await sql(
      `SELECT split_part(key, '/', 1) AS id, sum(amount)::integer AS net, sum(greatest(amount, 0))::integer AS paid
       FROM ${name}.bookings WHERE covered GROUP BY 1`,
    );
    const expected = [...paidIn].filter(([, paid]) => paid > 0).map(([id, paid]) => [id, [0, paid]] as const);
    assert.deepEqual(new Map(booked.map(({ id, net, paid }) => [id, [net, paid]])), new Map(expected));
    assert.equal(await rowsLeftIn(name), 0, 'rows are left');
    assert.deepEqual(await existing(queues), [], 'queues are left');
    return { ...counts, queues: queues.size };
  } finally {
    wanted = { kill: 0, pause: 0, cut: 0 };
    await Promise.all(faults);
    await Promise.all([fleet.stop(), cluster.close()]);
    await Promise.all(ownProxies.map((proxy) => proxy.close()));
    await cleanUp(name, queues);
  }
}
