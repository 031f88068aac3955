// `scribble-ts actors`, and what `scribble-ts sessions` says of actors, against real stores.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { defineActor } from '../../runtime/actors/index.js';
import { postgres } from '../../runtime/postgres/index.js';
import { sqlite } from '../../runtime/sqlite/index.js';
import { buyer, Sale, Warehouse } from '../runtime/actors/roles-contract.js';
import { Account, Log } from '../runtime/actors/support.js';
import { gate, network, never, until } from '../runtime/cluster/support.js';
import { Cell, cellsIn } from '../runtime/collection/collection-contract.js';
import { Shop } from '../runtime/transactions/tables-contract.js';
import { cli } from '../support/cli.js';
import { testFolder, testName } from './fixtures.js';
import { addresses, sql } from './services.js';

const NASTY = '\x1b[2J\x9b\u202e\r\nForged';

type Place = { file: string } | { schema: string };

const PLACES: Record<string, () => Place> = {
  SQLite: () => ({ file: join(testFolder(), 'store.db') }),
  PostgreSQL: () => ({ schema: testName() }),
};

const commandFor = (place: Place) => (line: string | string[]) => {
  const where = 'file' in place ? ['--sqlite', place.file] : ['--schema', place.schema];
  const words = typeof line === 'string' ? line.split(' ') : line;
  return cli([...words, ...where], {}, { env: { SCRIBBLE_POSTGRES_URL: addresses().postgres } });
};

describe.each(Object.entries(PLACES))('%s', (_, newPlace) => {
  async function setUp(...actors) {
    const place = newPlace();
    const store = 'file' in place ? sqlite(place.file) : postgres(addresses().postgres, place);
    const host = await network(() => ({ store }), { lease: 2000 }).node('host', { actors });
    const run = commandFor(place);
    return { host, run, json: async (line: string) => JSON.parse((await run(`${line} --json`)).stdout) };
  }

  test('text comes in pages, and JSON only with --limit', async () => {
    const { host, run, json } = await setUp(Account, Log);
    expect(await run('actors')).toMatchObject({ status: 0, stdout: '', stderr: 'The store has no actors.\n' });
    const keys = Array.from({ length: 23 }, (_, index) => `it's $${index}`);
    await Promise.all(keys.map((key) => host.ref(Account, key).deposit(1)));
    await host.ref(Log, 'l').add(1);

    const keysIn = (text: string) => text.match(/it's \$\d+/g) ?? [];
    const first = await run('actors --type Account');
    const second = await run(`actors --type Account ${/--after [\w.-]+$/m.exec(first.stderr)![0]}`);
    expect([keysIn(first.stdout).length, second.stderr]).toEqual([20, '']);
    expect(keysIn(first.stdout + second.stdout).sort()).toEqual(keys.toSorted());
    expect(first.stdout).toMatch(/^Account\/it's \$\d+ +ready +host-\w+ +created \S+$/m);

    expect((await json('actors')).actors).toHaveLength(24);
    const { next } = await json('actors --limit 23');
    expect(await json(`actors --after ${next}`)).toEqual({ actors: [expect.objectContaining({ id: 'Log/l' })] });
    expect(await run('actors --status parked')).toMatchObject({ stdout: '', stderr: 'No actor matches.\n' });
  });

  test('`figures` counts actors by type and process, and `show` says what keeps an unnamed one', async () => {
    const { host, run, json } = await setUp(Cell, Log);
    expect(await run('actors figures')).toMatchObject({ status: 0, stderr: 'The store has no actors.\n' });
    const [kept, dropped] = await cellsIn(host, 'kept', 'dropped');
    await host.ref(Cell, 'root').link(kept);
    for (const cell of [kept, dropped]) host.release(cell);
    await host.collect().then(() => host.idle());

    expect((await run('actors figures')).stdout).toMatch(
      /^Cell +1 named +1 unnamed +0 being collected\n +host-\w+ +2 in memory\nLog +1 named +0 unnamed/,
    );
    expect(await json('actors figures')).toMatchObject({ types: [{ type: 'Cell', named: 1, unnamed: 1 }, {}] });
    expect((await run(`actors show ${kept}`)).stdout).toContain(
      `Kept alive by\n  named    Cell/root\n  unnamed  ${kept}`,
    );
    expect((await run(`actors show ${dropped}`)).status).toBe(2);
  });

  test('the tables of an actor are named, and their rows come in pages', async () => {
    const { host, run, json } = await setUp(Shop);
    const shop = host.ref(Shop, 's');
    await shop.all('items', [
      ['put', 'a', { price: 1n }],
      ['put', 'a b', { seller: NASTY }],
    ]);
    await host.transaction((tx) => tx.ref(shop).do('items', 'follow', 'c', { actor: shop, table: 'items', key: 'a' }));
    expect((await run('actors show Shop/s')).stdout).toContain('Tables\n  items, indexed by seller, price');
    const { stdout } = await run('actors rows Shop/s --table items');
    expect(stdout.split('\n')).toEqual([
      'a    { price: 1n }',
      expect.stringMatching(/^a b {2}\{ seller: '[ -~]*Forged' \}$/),
      'c    { price: 1n }  follows Shop/s items["a"]',
      '',
    ]);
    expect(await json('actors rows Shop/s --table items --limit 1')).toEqual({
      rows: [{ key: 'a', row: { price: { $bigint: '1' } } }],
      next: 'a',
    });
    expect((await json('actors rows Shop/s --table items --after a')).rows.map(({ key }) => key)).toEqual(['a b', 'c']);
    for (const line of ['Shop/s', 'Shop/s --table item', 'Shop/t --table items', 'Shop/s --table items --after \x01'])
      expect(await run(`actors rows ${line}`)).toMatchObject({
        status: 2,
        stdout: '',
        stderr: expect.stringMatching(/table|key of a row/),
      });
  });

  test('an actor is shown with its state, calls and reminders', async () => {
    const release = gate();
    const Slow = defineActor('Slow', { methods: { work: () => release.opened } });
    const Box = defineActor('Box', {
      state: {},
      methods: {
        put(self, value: object) {
          self.state = value;
          self.remind('tidy', { every: 7_200_000 }).put({});
        },
        order: (self) => self.ref(Slow, 's').work(),
      },
    });
    const { host, run, json } = await setUp(Box, Slow);
    const box = host.ref(Box, 'a/b');
    await box.put({ all: new Set([new Map([[1n, box]])]), at: new Date(0), bytes: Buffer.from('hi') });
    await Promise.all([host.tell(box).order(), host.tell(box).put({})]);
    await until(async () => (await json('actors --type Slow')).actors[0]?.pending === 1);

    const { stdout } = await run('actors show Box/a/b');
    for (const part of ['Map(1) { 1n => [actor Box/a/b] }', 'at: 1970-01-01T00:00:00.000Z', '<Buffer 68 69>'])
      expect(stdout).toContain(part);
    expect(stdout).toContain(
      'Calls\n  running  order(), a tell\n    Waits for Slow/s.work\n  queued   put({}), a tell',
    );
    expect(stdout).toMatch(/Reminders\n {2}tidy: put\({}\), due \S+, every 2 h/);
    expect((await run('actors show Slow/s')).stdout).toContain('running  work(), called by Box/a/b.order');
    expect((await json('actors show Box/a/b')).state).toEqual({
      all: { $set: [{ $map: [[{ $bigint: '1' }, { $actor: 'Box/a/b' }]] }] },
      at: { $date: '1970-01-01T00:00:00.000Z' },
      bytes: { $bytes: 'aGk=' },
    });
    release.open();
  });

  test("a parked call is shown and dropped, and users' text stays text", async () => {
    const { host, run, json } = await setUp(Log);
    const key = 'l\u202e\u2028';
    const id = `Log/${key}`;
    await host.ref(Log, key).add({ [NASTY]: NASTY.repeat(20) });
    expect(await run(`actors resume ${id}`)).toMatchObject({ status: 1, stderr: expect.stringContaining('no parked') });
    const Later = defineActor('Log', { methods: { later: (_, text: string) => text } });
    await host.tell(host.ref(Later, key)).later(NASTY);
    await until(async () => (await json('actors --status parked')).actors.length === 1);

    const outputs = [await run('actors')];
    for (const line of [`actors show ${id}`, `actors show ${id} --json`, 'actors --json'])
      outputs.push(await run(line));
    expect(outputs[0].stdout).toMatch(
      /parked .* 1 call\n {2}later is parked \(unknown-method\): .* has no method later/,
    );
    expect(outputs[1].stdout).toMatch(/parked {3}later\(.*\n {4}Parked \(unknown-method\)/);
    for (const { stdout } of outputs) expect(stdout).not.toMatch(/[^ -~\n]|^\s*Forged/m);

    expect(await run(`actors resume ${id} --drop`)).toMatchObject({ status: 0 });
    await until(async () => (await json(`actors show ${id}`)).status === 'ready');
    for (const action of ['show', 'resume'])
      expect(await run(`actors ${action} Log/x`)).toMatchObject({
        status: 2,
        stderr: expect.stringContaining('no actor'),
      });
  });

  test('a session says which actors its roles call, and which play them', async () => {
    const { host, run } = await setUp(Account, Warehouse);
    const done = gate();
    async function Buyer(me) {
      await me.send('Seller', 'order', await me.ref(Account, 'a').deposit(2));
      await me.receive();
      await me.ref(Account, 'a').balance();
      await me.effect('wait', () => (done.open(), never));
    }
    const Seller = host.ref(Warehouse, 'w');
    const session = host.start(Sale, { Buyer, Seller }, { id: 's' });
    await done.opened;
    expect((await run('sessions')).stdout).toMatch(/Seller +\w+ +host-\w+ +played by Warehouse\/w/);
    await run('sessions cancel s');
    await expect(session.done).rejects.toThrow('cancelled');

    const { stdout } = await run('sessions show s');
    expect(stdout).toMatch(/calls Account.deposit\n.*gets 2 from Account.deposit\n/);
    expect(stdout).toMatch(/runs a handler in its actor\n.*completes that handler, with the state { sold: 2 }\n/);
    expect(stdout).toMatch(/queries Account.balance\n.*gets 2 from Account.balance\n/);
    expect(stdout).toContain('Not taken back: the call Account.deposit of Buyer');
    expect(stdout).not.toMatch(/fingerprint|@/);
    await host.start(Sale, { Buyer: buyer(1), Seller }, { id: 't' }).done;
    expect((await run('sessions show t')).stdout).toContain('Result of Seller: { sold: 1 }');
  });

  test('no store is set up', async () => {
    const place = newPlace();
    for (const line of ['actors', 'actors show A/a', 'actors resume A/a'])
      expect(await commandFor(place)(line)).toMatchObject({ status: 2, stderr: expect.stringContaining('store') });
    const schemas = 'SELECT 1 FROM pg_namespace WHERE nspname = $1';
    expect('file' in place ? existsSync(place.file) : (await sql(schemas, [place.schema])).length > 0).toBe(false);
  });
});
