// Stores that a release wrote. Never regenerate these files: a test that fails here is a broken promise.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { joinCluster, listSessions, memoryBroker, type Store } from '../../runtime/cluster/index.js';
import { UsageError, type CompiledProtocol, type SessionEvent, type UndoContext } from '../../runtime/index.js';
import { postgres } from '../../runtime/postgres/index.js';
import { sqlite } from '../../runtime/sqlite/index.js';
import { Tax } from '../compatibility/v1/stubs/Tax.js';
import { bankWith } from '../compatibility/v2/machine.js';
import { Ledger, officeWith, payer } from '../compatibility/v4/ahead.js';
import { accountWith, Notary, Office, payerFor } from '../compatibility/v4/bank.js';
import { Board, Job } from '../compatibility/v4/jobs.js';
import { Cart, Market } from '../compatibility/v4/market.js';
import { open, play } from '../compatibility/v5/websocket/guess.js';
import { clientOf } from '../runtime/websocket/support.js';
import { protocolOf } from '../support/compile.js';
import { testFolder, testName } from './fixtures.js';
import { ordersIn } from './orders.js';
import { addresses, sql } from './services.js';

const read = (file: string) => readFileSync(join(import.meta.dirname, '../compatibility', file), 'utf8');
const Orders: CompiledProtocol = JSON.parse(read('v1/orders.protocol.json'));

const leasesIn = (format: number) => (format === 1 ? 'leases' : 'processes');

/** The lease of the process that was killed is moved into the past, whatever this machine's clock says. */
function sqliteFrom(release: number, name: string) {
  const file = join(testFolder(), 'store.db');
  new Database(file)
    .exec(read(`v${release}/${name}.sql`))
    .exec(`UPDATE ${leasesIn(release)} SET expires = 0`)
    .close();
  return sqlite(file);
}

const stores: Record<string, (format: number) => Promise<Store>> = {
  SQLite: async (format) => sqliteFrom(format, 'orders'),
  async PostgreSQL(format) {
    const schema = testName();
    await sql(read(`v${format}/orders.postgres.sql`).replaceAll(`scribble_format_${format}`, schema));
    await sql(`UPDATE ${schema}.${leasesIn(format)} SET expires = 'epoch'`);
    return postgres(addresses().postgres, { schema });
  },
};

test('the protocol of the stored sessions still compiles to their hash', () => {
  expect(protocolOf(read('orders.scr')).hash).toBe(Orders.hash);
});

describe.each(Object.entries(stores))('%s', (_, storeIn) => {
  test.each([1, 2])(
    'a session in format %i goes on with its effects, cue, sleep and unread messages',
    async (format) => {
      const store = await storeIn(format);
      expect(await listSessions(store)).toMatchObject([{ id: 'orders-1', protocol: 'Orders' }]);
      const cluster = await joinCluster({ broker: memoryBroker(), store, lease: 1000 });
      onTestFinished(() => cluster.close());
      const [charge, audited] = [vi.fn((order: number) => 100 * order), vi.fn()];
      const end = new Promise<SessionEvent>((resolve) =>
        cluster.observe((event) => event.type === 'end' && resolve(event)),
      );
      for (const [role, behaviour] of Object.entries(ordersIn({ charge, audited, opening: Promise.resolve() })))
        cluster.register(Orders, role, behaviour);

      expect(await end).toMatchObject({ session: 'orders-1', status: 'completed' });
      expect(audited).toHaveBeenLastCalledWith('orders-1', [100, 200, 300]);
      expect(charge).not.toHaveBeenCalled();
    },
  );

  // Each session had the order 1 with the id `first`, and left memory. Bank has the version 2. One has completed. One was
  // parked on its way to the order 2, by other code for Bank. For the third, the cue for that order waits in the store.
  test('sessions in format 3 go on from their outcome, their parking and their sleep', async () => {
    const store = await storeIn(3);
    const statuses = (await listSessions(store, { status: 'all' })).map(({ id, status }) => `${id} ${status}`);
    expect(statuses).toEqual(['completed completed', 'idle running', 'parked parked']);
    const cluster = await joinCluster({ store, lease: 1000, onIncident() {} });
    onTestFinished(() => cluster.close());
    const [charge, audited] = [vi.fn((order: number) => 100 * order), vi.fn()];
    for (const [role, behaviour] of Object.entries(ordersIn({ charge, audited, opening: Promise.resolve() })))
      cluster.register(Orders, role, behaviour, role === 'Bank' ? { version: 2 } : {});

    expect(await cluster.resume('parked')).toBe(true);
    for (const id of ['completed', 'idle', 'parked']) {
      const session = (await cluster.session(id))!;
      await session.ask('Shop', 'order', [1], { id: 'first' });
      if (id !== 'completed') await session.ask('Shop', 'close');
      expect(Object.keys(await session.done)).toEqual(['Shop', 'Bank', 'Audit']);
    }
    expect(audited.mock.calls).toEqual([
      ['idle', [100, 200]],
      ['parked', [100, 200]],
    ]);
    expect(charge.mock.calls).toEqual([[2], [2]]);
  });
});

test('a stored saga takes its effects back with their keys and results', async () => {
  const undone: unknown[] = [];
  const effects = { charge: { undo: ({ key, result }: UndoContext) => undone.push([key, result]) } };
  const cluster = await joinCluster({ broker: memoryBroker(), store: sqliteFrom(2, 'saga'), lease: 1000, effects });
  onTestFinished(() => cluster.close());
  const { Shop, Bank } = ordersIn({ charge: vi.fn(), audited: vi.fn(), opening: Promise.resolve() });
  const Audit = () => Promise.reject(new UsageError('The books are wrong.'));
  for (const [role, behaviour] of Object.entries({ Shop, Bank, Audit })) cluster.register(Orders, role, behaviour);
  await vi.waitFor(() => expect(undone).toHaveLength(2), 20_000);
  expect(undone).toEqual([
    ['orders-1/Bank/charge/2', 200],
    ['orders-1/Bank/charge/1', 100],
  ]);
});

test('a stored machine goes on from its snapshot, with its context, peer, delay and unfinished effect', async () => {
  // Half a day after the store was written, so the machine's delay of an hour has passed.
  const started = Number(/"started":(\d+)/.exec(read('v2/machine.sql'))![1]);
  vi.useFakeTimers({ toFake: ['Date'], shouldAdvanceTime: true, now: started + 12 * 3_600_000 });
  onTestFinished(() => void vi.useRealTimers());
  const cluster = await joinCluster({ broker: memoryBroker(), store: sqliteFrom(2, 'machine'), lease: 1000 });
  onTestFinished(() => cluster.close());
  const [report, audited] = [vi.fn(), vi.fn()];
  const charge = vi.fn(async (_key: string, order: number) => {
    await vi.waitFor(() => expect(report).toHaveBeenCalled(), 20_000);
    return 100 * order;
  });
  const { Shop, Audit } = ordersIn({ charge: vi.fn(), audited, opening: Promise.resolve() });
  for (const [role, behaviour] of Object.entries({ Shop, Bank: bankWith(charge, report), Audit }))
    cluster.register(Orders, role, behaviour);

  await vi.waitFor(() => expect(audited).toHaveBeenCalledWith('orders-1', [100, 200, 300]), 30_000);
  expect(report.mock.calls).toEqual([[300]]);
  expect(charge.mock.calls).toEqual([['orders-1/Bank/charge/3', 3]]);
});

// Account/a had 50, and was paying 7 to Account/b, in its last effect. Behind that call wait a deposit of 5 by the role Payer
// and a tell of 100, and a reminder of 1,000 is due. Office/o has taken the message of the session `tax`, and waits for a cue.
test('stored actors go on with their steps, re-entrant changes, queues, mail, reminders and roles', async () => {
  const outside = { draw: vi.fn(), mail: vi.fn() };
  const Account = accountWith(outside);
  const cluster = await joinCluster({ store: sqliteFrom(4, 'actors'), lease: 1000, actors: [Account, Notary, Office] });
  onTestFinished(() => cluster.close());
  cluster.register(Tax, 'Payer', payerFor(Account));
  const session = (await cluster.session('tax'))!;
  await session.ask('Office', 'assess', [2]);
  expect(await session.done).toEqual({ Payer: [48, 20], Office: { net: 10 } });
  await expect
    .poll(() => cluster.ref(Account, 'a').books(), { timeout: 20_000 })
    .toEqual([1148, 'opened a', 'witnessed']);
  expect(await cluster.ref(Account, 'b').books()).toEqual([7, 'opened b', 'paid by a']);
  expect(await cluster.ref(Office, 'o').taken()).toBe(10);
  expect([outside.draw.mock.calls, outside.mail.mock.calls]).toEqual([
    [],
    [['Account/a/3c02907abe4e-000000002/mail/1']],
  ]);
});

// Cart/c follows the tea of Market/m. A transaction has raised its price from 3 to 4 and visited the cart. It is committed at
// the market, and the cart has the pending changes and the decision.
test('stored tables open with their indexes and followers, and a pending transaction is finished', async () => {
  const cluster = await joinCluster({ store: sqliteFrom(4, 'market'), lease: 1000, actors: [Market, Cart] });
  onTestFinished(() => cluster.close());
  const [market, cart] = [cluster.ref(Market, 'm'), cluster.ref(Cart, 'c')];
  expect([await cart.total(), await cart.visits(), await market.from(-10)]).toEqual([4, 1, ['oil', 'tea']]);
  const found = [market.of('seller', 'a'), market.of('since', new Date(1000)), market.of('isNew', true)];
  expect(await Promise.all(found)).toEqual(Array(3).fill(['tea']));
  await cluster.transaction((tx) => tx.ref(market).remove('tea'));
  expect(await cart.total()).toBe(0);
});

// The sessions a and b have just gone back with the ledger, and their roles have not committed since. Two processes have
// committed c together.
test('sessions that have run ahead in the fourth release go on', async () => {
  const cluster = await joinCluster({ store: sqliteFrom(4, 'ahead'), lease: 1000, actors: [Ledger] });
  onTestFinished(() => cluster.close());
  cluster.register(Tax, 'Payer', payer);
  cluster.register(
    Tax,
    'Office',
    officeWith(() => {}),
  );
  const results = await Promise.all([...'abc'].map(async (id) => (await cluster.session(id))!.done));
  const lines = await cluster.ref(Ledger, 'main').lines();
  expect(lines.toSorted()).toEqual([...'abc']);
  expect(results.map((result) => result['Payer'])).toEqual([...'abc'].map((id) => 10 * (lines.indexOf(id) + 1)));
});

// The board has one job in its state and one in a row. A killed process held a cycle of two, and a fifth had just been condemned.
test('stored unnamed actors are kept or collected', async () => {
  const cluster = await joinCluster({ store: sqliteFrom(4, 'jobs'), lease: 1000, actors: [Board, Job] });
  onTestFinished(() => cluster.close());
  const board = cluster.ref(Board, 'main');
  await expect.poll(() => board.ended(), { timeout: 20_000 }).toEqual(['condemned', 'ping', 'pong']);
  await cluster.collect();
  expect(await board.labels()).toEqual(['in state', 'in a row']);
  await board.clear().then(() => cluster.collect());
  expect(await board.ended()).toEqual(['condemned', 'in a row', 'in state', 'ping', 'pong']);
});

// A client had guessed 1 to 53, and had saved once, when its server was killed.
test('the stored role of a client is taken up by a new page', async () => {
  const cluster = await joinCluster({ store: sqliteFrom(5, 'websocket/guess'), lease: 1000 });
  const { url, close } = await open(cluster);
  onTestFinished(() => close().then(() => cluster.close()));
  const role = play(clientOf(url, { credentials: 'u1' }), 'u1');
  await role.cue('guess', 100);
  expect(await role.done).toEqual({ sum: 53 * 54 + 200, hints: 53 });
});
