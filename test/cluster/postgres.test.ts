import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { createServer as createTlsServer, TLSSocket } from 'node:tls';
import pg from 'pg';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { postgres, type PostgresOptions } from '../../runtime/postgres/index.js';
import { connected, created, PATIENTLY, writer } from '../runtime/durability/support.js';
import { testFolder, testIdentity, testName, testProxy } from './fixtures.js';
import { addresses, freshName, sql } from './services.js';

function urlWith(parameters: Record<string, string>, base = addresses().postgres) {
  const url = new URL(base);
  for (const [name, value] of Object.entries(parameters)) url.searchParams.set(name, value);
  return url.href;
}

async function fresh(options: PostgresOptions = {}, url = addresses().postgres) {
  const schema = testName();
  return { schema, a: await writer(postgres(url, { schema, ...options }), 'a') };
}

/** Gives the function that ends the transaction. */
async function lock(table: string) {
  const client = new pg.Client(addresses().postgres);
  await client.connect();
  onTestFinished(() => client.end());
  await client.query(`BEGIN; LOCK ${table}`);
  return () => client.query('ROLLBACK');
}

/** A proxy that notes the names of prepared statements. Like a pooler, it may greet its clients with a made-up process id. */
async function front(isPooler: boolean) {
  const KEY_DATA = Buffer.from('K\0\0\0\x0c');
  const prepared = new Set<string>();
  const disguise = (data: Buffer) => {
    const at = data.indexOf(KEY_DATA);
    if (isPooler && at >= 0) data.writeInt32BE(-7, at + KEY_DATA.length);
    return data;
  };
  const { url } = await testProxy(addresses().postgres, (relay) =>
    createServer((socket) => {
      const write = socket.write.bind(socket);
      relay(Object.assign(socket, { write: (data: Buffer) => write(disguise(data)) }));
      socket.on('data', (data) => {
        for (const [, name] of data.toString('latin1').matchAll(/P\0\0..(\w+)\0\s*SELECT/gs)) prepared.add(name!);
      });
    }),
  );
  return { url, prepared };
}

describe('options', () => {
  test.each([Infinity, 0, 2 ** 31, 9999.5])('a timeout of %d works', async (timeout) => {
    const { a } = await fresh({ timeout });
    expect(await a.verdict(created('s'))).toBe('done');
  });

  test.each([
    ['timeout', [-1, NaN, '5']],
    ['pollInterval', [0, NaN, Infinity]],
  ])('a %s that makes no sense is refused by its name', (name, values) => {
    for (const value of values)
      expect(() => postgres(addresses().postgres, { [name]: value })).toThrow(`option ${name}`);
  });
});

describe('errors', () => {
  test('each answer of the server is taken for an outage, or blamed on the data or on the store', async () => {
    const { schema, a } = await fresh();
    await sql(`
      CREATE FUNCTION ${schema}.fail() RETURNS trigger LANGUAGE plpgsql
        AS $$ BEGIN RAISE 'the cause' USING ERRCODE = NEW.record; END $$;
      CREATE TRIGGER fail BEFORE INSERT ON ${schema}.records FOR EACH ROW EXECUTE FUNCTION ${schema}.fail()`);
    const kinds = {
      '08006 25006 40001 40P01 53100 53300 55P03 57014 57P01': { code: 'store-unreachable' },
      '22P05 23514 54000': { code: 'store-refused', blames: 'data' },
      '42501 42P01 53400 P0001 XX001': { code: 'store-refused', blames: 'store' },
    };
    for (const [states, kind] of Object.entries(kinds))
      for (const state of states.split(' '))
        await expect(a.write(created('s', { append: [state] })), state).rejects.toMatchObject({
          ...kind,
          message: expect.stringContaining('the cause'),
        });
    expect(await a.list('kind', {})).toEqual([]);
  });

  test('a read may be refused, and a call about leases never is', async () => {
    const { schema, a } = await fresh();
    await sql(`DROP TABLE ${schema}.units, ${schema}.processes CASCADE`);
    await expect(a.find('kind', 'name')).rejects.toMatchObject({ code: 'store-refused', blames: 'store' });
    await expect(a.renew('a')).rejects.toMatchObject({ code: 'store-unreachable' });
  });
});

describe.each([
  ['on a direct connection', false],
  ['behind a pooler', true],
])('%s', (_, isPooler) => {
  test(isPooler ? 'no statement is prepared' : 'the frequent statements are prepared', async () => {
    const { url, prepared } = await front(isPooler);
    const { a } = await fresh({}, url);
    expect(await a.verdict(created('s'))).toBe('done');
    expect(await a.withMail('a', ['s'])).toEqual([]);
    expect([...prepared]).toEqual(isPooler ? [] : ['commit', 'withMail']);
  });

  test('a look at an inbox does not visit its deleted messages again and again', async () => {
    const { schema, a } = await fresh({}, (await front(isPooler)).url);
    await sql(`ALTER TABLE ${schema}.inbox SET (autovacuum_enabled = false)`);
    await a.write(created('s'));
    await sql(
      `INSERT INTO ${schema}.inbox SELECT 's', id, '' FROM generate_series(1, 300) AS id; DELETE FROM ${schema}.inbox`,
    );
    // A bitmap scan reports each entry of the index that is not marked as dead, and marks none.
    async function unmarked() {
      const [{ 'QUERY PLAN': plans }] = await sql(
        `EXPLAIN (ANALYZE, FORMAT JSON) SELECT * FROM ${schema}.inbox WHERE unit = 's'`,
        [],
        urlWith({ options: '-c enable_indexscan=off -c enable_seqscan=off' }),
      );
      return plans[0].Plan.Plans[0]['Actual Rows'];
    }
    expect(await unmarked()).toBe(300);
    await expect.poll(() => a.peek([{ unit: 's', prefix: '', messages: 0 }]).then(unmarked), PATIENTLY).toBe(0);
  });

  test('a call that times out leaves no backend waiting', async () => {
    const { schema, a } = await fresh({ timeout: 1000 }, (await front(isPooler)).url);
    const unlock = await lock(`${schema}.units`);
    const calls = await Promise.allSettled([a.write(created('s')), a.find('kind', 'name')]);
    expect(calls).toMatchObject(Array(2).fill({ reason: { code: 'store-unreachable' } }));
    const waiting = () =>
      sql('SELECT pid FROM pg_locks WHERE relation = $1::regclass AND NOT granted', [`${schema}.units`]);
    await expect.poll(waiting, PATIENTLY).toEqual([]);
    await unlock();
    expect(await a.verdict(created('s'))).toBe('done');
  });

  test('a shorter statement_timeout of the server holds', async () => {
    const { schema, a } = await fresh(
      { timeout: Infinity },
      urlWith({ statement_timeout: '1000' }, (await front(isPooler)).url),
    );
    await lock(`${schema}.units`);
    await expect(a.find('kind', 'name')).rejects.toThrow('statement timeout');
  });

  test('a large commit gets longer than the timeout', async () => {
    const { schema, a } = await fresh({ timeout: 1000 }, (await front(isPooler)).url);
    await sql(`
      CREATE FUNCTION ${schema}.slow() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_sleep(1.2); RETURN NEW; END $$;
      CREATE TRIGGER slow BEFORE INSERT ON ${schema}.rows FOR EACH ROW EXECUTE FUNCTION ${schema}.slow()`);
    expect(await a.verdict(created('s', { rows: { put: [['key', 'x'.repeat(20e6)]] } }))).toBe('done');
  });
});

describe('setting up', () => {
  test('a schema that was made beforehand needs no right to create schemas', async () => {
    const [schema, role] = [testName(), 'pg_read_all_settings'];
    await sql(`CREATE SCHEMA ${schema}; GRANT USAGE, CREATE ON SCHEMA ${schema} TO ${role}`);
    await writer(postgres(urlWith({ options: `-c role=${role}` }), { schema }), 'a');
    expect(await sql(`SELECT process FROM ${schema}.leases`)).toEqual([{ process: 'a' }]);
  });

  test('a database that cannot hold all text is refused by its encoding', async () => {
    const name = freshName();
    await sql(`CREATE DATABASE ${name} ENCODING 'WIN1252' LOCALE 'C' TEMPLATE template0`);
    onTestFinished(async () => void (await sql(`DROP DATABASE ${name} WITH (FORCE)`)));
    const { href } = Object.assign(new URL(addresses().postgres), { pathname: `/${name}` });
    await expect(postgres(href).connect()).rejects.toMatchObject({
      code: 'store-format',
      message: expect.stringMatching(/WIN1252.*UTF8/),
    });
  });

  test('every form of URL for a Unix socket connects', async () => {
    const { host, port, user, password, database } = new pg.Client(addresses().postgres);
    const [folder, schema] = [testFolder(), testName()];
    const front = createServer((socket) => {
      const back = connect(port, host).on('error', () => socket.destroy());
      socket
        .on('error', () => back.destroy())
        .pipe(back)
        .pipe(socket);
    });
    await once(front.listen(`${folder}/.s.PGSQL.5432`).unref(), 'listening');
    const login = [user, password].map((part) => encodeURIComponent(part ?? '')).join(':');
    for (const url of [
      `postgres://${login}@${encodeURIComponent(folder)}/${database}`,
      `postgres://${login}@/${database}?host=${folder}`,
      `socket://${login}@${folder}?db=${database}`,
    ])
      expect(await (await connected(postgres(url, { schema }))).leases()).toEqual([]);
    front.close();
    const error = await postgres(`postgres://user:hunter2@/none?host=${folder}/none`)
      .connect()
      .catch((error) => error);
    expect(error.message).toContain(`at postgres:///none?host=${folder}/none:`);
    expect(error.message).not.toContain('hunter2');
  });
});

describe('TLS', () => {
  /** A server that wants a client certificate. Both sides have the same one. */
  async function secureServer() {
    const identity = testIdentity();
    const options = { ...identity, ca: identity.cert, isServer: true, requestCert: true, rejectUnauthorized: true };
    const upgrade = (socket: Socket) => (socket.write('S'), new TLSSocket(socket, options));
    const { url } = await testProxy(addresses().postgres, (relay) =>
      createServer((socket) => socket.on('error', () => {}).once('data', () => relay(upgrade(socket)))),
    );
    return { ...identity, url };
  }

  test('the option and the URL add up', async () => {
    const { url, key, cert, keyFile, certFile } = await secureServer();
    const tls = { ca: cert, key, cert };
    const pairs: [Record<string, string>, PostgresOptions['tls']][] = [
      [{}, tls],
      [{ sslmode: 'verify-full' }, tls],
      [{ ssl: 'true' }, tls],
      [{ sslrootcert: certFile }, { key, cert }],
      [{ sslcert: certFile, sslkey: keyFile }, { ca: cert }],
    ];
    for (const [parameters, tls] of pairs) {
      const { a } = await fresh({ tls }, urlWith(parameters, url));
      expect(await a.verdict(created('s'))).toBe('done');
    }
    expect(Object.keys(tls)).toContain('key');
  });

  test('the option holds when the URL asks for TLS without a request', async () => {
    const identity = testIdentity();
    const { url } = await testProxy(addresses().postgres, (relay) => createTlsServer(identity, relay));
    const { a } = await fresh({ tls: { ca: identity.cert } }, urlWith({ sslnegotiation: 'direct' }, url));
    expect(await a.verdict(created('s'))).toBe('done');
  });

  test('an authority is checked against, whatever the URL says', async () => {
    const { url, key, cert } = await secureServer();
    const tls = { ca: testIdentity().cert, key, cert };
    await expect(postgres(urlWith({ sslmode: 'no-verify' }, url), { tls }).connect()).rejects.toThrow(/self.signed/);
  });

  test('a URL that turns TLS off is refused with the option', () => {
    expect(() => postgres(urlWith({ sslmode: 'disable' }), { tls: {} })).toThrow(/tls.*sslmode/);
  });
});

describe('watch', () => {
  const NEVER = 2 ** 31 - 1;

  test('it needs no polling, and calls back after each new connection', async () => {
    const proxy = await testProxy(addresses().postgres);
    const { schema, a } = await fresh();
    const watcher = await connected(postgres(proxy.url, { schema, pollInterval: NEVER }));
    const [onChange, onOther] = [vi.fn(), vi.fn()];
    watcher.watch('s', onChange);
    watcher.watch('other', onOther);
    await expect.poll(() => onChange, PATIENTLY).toHaveBeenCalledTimes(1);
    await a.write(created('s', { notify: true }));
    await expect.poll(() => onChange, PATIENTLY).toHaveBeenCalledTimes(2);
    expect(onOther).toHaveBeenCalledTimes(1);
    proxy.cut();
    await expect.poll(() => onChange, PATIENTLY).toHaveBeenCalledTimes(3);
    await a.write({ unit: 's', notify: true });
    await expect.poll(() => onChange, PATIENTLY).toHaveBeenCalledTimes(4);
  });

  test('it polls when notifications do not arrive, as behind a pooler', async () => {
    const NOTIFICATION = 'A'.charCodeAt(0);
    let swallowed = 0;
    const deafen = (socket: Socket) => {
      const write = socket.write.bind(socket);
      return Object.assign(socket, { write: (data: Buffer) => (data[0] === NOTIFICATION ? swallowed++ : write(data)) });
    };
    const proxy = await testProxy(addresses().postgres, (relay) => createServer((socket) => relay(deafen(socket))));
    const { a } = await fresh({}, proxy.url);
    const onChange = vi.fn();
    a.watch('s', onChange);
    // The second probe shows that the first has failed.
    await expect.poll(() => swallowed, PATIENTLY).toBeGreaterThan(1);
    onChange.mockClear();
    await expect.poll(() => onChange.mock.calls.length, PATIENTLY).toBeGreaterThan(3);
  });
});
