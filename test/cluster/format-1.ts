// Stores that the release with format 1 wrote, and the statements that its processes run.
import { join } from 'node:path';
import Database from 'better-sqlite3';
import pg from 'pg';
import { onTestFinished } from 'vitest';
import { postgres } from '../../runtime/postgres/index.js';
import { sqlite } from '../../runtime/sqlite/index.js';
import { testFolder, testName } from './fixtures.js';
import { addresses, sql } from './services.js';
import { fixture } from './tally.js';

type Row = Record<string, string>;

export type OldStore = Awaited<ReturnType<typeof oldSqlite | typeof oldPostgres>>;

export function oldSqlite() {
  const file = join(testFolder(), 'store.db');
  const database = new Database(file).exec(fixture('store.sql'));
  database.pragma('journal_mode = WAL');
  onTestFinished(() => void database.close());
  const query = async (text: string, ...values: unknown[]) => {
    const statement = database.prepare(text.replaceAll(/\$\d/g, '?'));
    return statement.reader ? (statement.all(...values) as Row[]) : (statement.run(...values), []);
  };
  const acquire = database.prepare('INSERT INTO leases (process, duration, expires) VALUES (?, ?, ?)');
  const leaseOf = database.prepare('SELECT * FROM leases WHERE process = ?');
  return {
    file,
    store: sqlite(file),
    query,
    tables: async () => (await query(`SELECT name FROM sqlite_schema WHERE type = 'table'`)).map(({ name }) => name!),
    acquire: async (process: string, duration: number) => void acquire.run(process, duration, Date.now() + duration),
    /** A commit starts with this look at the lease, and goes no further without one. */
    mayCommit: async (process: string) => leaseOf.all(process).length > 0,
  };
}

export async function oldPostgres() {
  const schema = testName();
  await sql(fixture('store.postgres.sql').replaceAll('scribble_format_1', schema));
  const client = new pg.Client(addresses().postgres);
  await client.connect();
  onTestFinished(() => client.end());
  const query = async (text: string, ...values: unknown[]) => (await client.query<Row>(text, values)).rows;
  await query(`SET search_path = ${schema}`);
  const tables = () => query('SELECT tablename AS name FROM pg_tables WHERE schemaname = $1', schema);
  const acquire = `INSERT INTO leases VALUES ($1, $2, clock_timestamp() + $2::float8 * interval '1 millisecond')`;
  const changes = JSON.stringify([{ session: 'none', seen: 0 }]);
  let serial = 0;
  return {
    schema,
    store: postgres(addresses().postgres, { schema }),
    query,
    tables: async () => (await tables()).map(({ name }) => name!),
    acquire: async (process: string, duration: number) => void (await query(acquire, process, duration)),
    mayCommit: async (process: string) =>
      (await query('SELECT * FROM commit_changes($1, $2, $3)', process, ++serial, changes)).length > 0,
  };
}

/** Every row of every table. */
export async function dumpOf({ tables, query }: OldStore) {
  const dump: Record<string, Row[]> = {};
  for (const table of await tables()) dump[table] = await query(`SELECT * FROM ${table} ORDER BY 1, 2`);
  return dump;
}

/** Adds what the stored sessions lack: families, sequence numbers of two digits, and a damaged record. */
export async function addCrowd({ query }: OldStore) {
  const cast = ['W[1]', 'W[10]', 'Boss'].map((role) => [role, 'one']);
  const details = { type: 'takeover', role: 'Boss', process: 'nobody', text: '\0\udc00' };
  const log = [
    { type: 'open', id: '"owner":"x","cast":[["y","z"]]', owner: 'one', cast, details },
    { type: 'takeover', role: 'W[1]', process: 'two' },
    { type: 'adopt', process: 'two' },
    { type: 'finished', role: 'W[10]', result: details },
    { type: 'takeover', role: 'W[1]', process: 'three' },
    { type: 'adopt', process: 'four' },
  ].map((record) => JSON.stringify(record));
  log.push('{"type":"takeover","role":"Bo');
  await query(`INSERT INTO sessions VALUES ('crowd', 'the crowd', 7, 5)`);
  for (const [index, record] of log.entries()) await query(`INSERT INTO log VALUES ('crowd', $1, $2)`, index, record);
  for (const key of ['mail/Boss/W[1]/10', 'mail/Boss/W[10]/2', 'mail/Boss/W[1]/9', 'mailbox', 'Mail/1'])
    await query(`INSERT INTO data VALUES ('crowd', $1, $2)`, key, `{"seq":${/\d*$/.exec(key)![0] || 0}}`);
}
