import { setTimeout as sleep } from 'node:timers/promises';
import Database from 'better-sqlite3';
import { checkMeta, checkUnused, noStoreIn, STORE_FORMAT, type Meta } from '../durability/format.js';
import type { Lease } from '../durability/store.js';
import { META, MIGRATIONS, readsFor, TABLE_NAMES } from './sql.js';

/** Milliseconds to wait for a lock. Whoever holds it on a store in an earlier format may be migrating a large one. */
const WAIT_FOR_LOCK = 5000;
const WAIT_FOR_MIGRATION = 600_000;

/** Finds the store in a database. With `create`, it first sets the store up or migrates it. */
export async function open(database: Database.Database, create: boolean): Promise<Meta> {
  database.pragma('busy_timeout = 0');
  let meta = await whenFree(WAIT_FOR_LOCK, () => readMeta(database));
  if (create) {
    await whenFree(WAIT_FOR_LOCK, () => {
      database.pragma('journal_mode = WAL');
      // Messages leave once their commit returns, so it has to survive a loss of power.
      database.pragma('synchronous = FULL');
    });
    while (meta?.format !== STORE_FORMAT)
      meta = await whenFree(meta ? WAIT_FOR_MIGRATION : WAIT_FOR_LOCK, () =>
        database.transaction(migrate).immediate(database),
      );
  }
  if (!meta) throw noStoreIn(database.name);
  database.pragma(`busy_timeout = ${WAIT_FOR_LOCK}`);
  return meta;
}

/** Gives nothing for an empty database. */
function readMeta(database: Database.Database): Meta | undefined {
  const tables = database.prepare(TABLE_NAMES).pluck().all();
  if (tables.length === 0) return undefined;
  return checkMeta(database.name, tables.includes('meta') ? database.prepare<[], Meta>(META).get() : undefined);
}

/** Takes one step, unless another process was quicker. */
function migrate(database: Database.Database): Meta | undefined {
  const format = readMeta(database)?.format ?? 0;
  if (format < STORE_FORMAT) {
    const leases = format === 0 ? [] : database.prepare<[number], Lease>(readsFor(format).leases).all(Date.now());
    checkUnused(database.name, format, leases);
    database.exec(MIGRATIONS[format]!());
  }
  return readMeta(database);
}

/** SQLite's own waiting would block the event loop, and does not cover a change of the journal mode. */
async function whenFree<Value>(patience: number, work: () => Value): Promise<Value> {
  for (const end = performance.now() + patience; ; await sleep(5 + Math.random() * 20)) {
    try {
      return work();
    } catch (error) {
      const isBusy = error instanceof Database.SqliteError && error.code.startsWith('SQLITE_BUSY');
      if (!isBusy || performance.now() > end) throw error;
    }
  }
}
