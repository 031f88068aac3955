import { setTimeout as sleep } from 'node:timers/promises';
import Database from 'better-sqlite3';
import { ClusterError } from '../core/incidents.js';
import { checkMeta, checkUnused, noStoreIn, notMigrated, STORE_FORMAT, type Meta } from '../durability/format.js';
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
    while (meta?.format !== STORE_FORMAT) meta = await migrate(database, meta?.format ?? 0);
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

/** Takes one step from `format`, unless another process was quicker. */
async function migrate(database: Database.Database, format: number): Promise<Meta | undefined> {
  const checkLeases = (): void => {
    if (format === 0) return;
    checkUnused(database.name, format, database.prepare<[number], Lease>(readsFor(format).leases).all(Date.now()));
  };
  const step = database.transaction(() => {
    if ((readMeta(database)?.format ?? 0) === format) {
      checkLeases();
      database.exec(MIGRATIONS[format]!());
    }
    return readMeta(database);
  });
  try {
    return await whenFree(format === 0 ? WAIT_FOR_LOCK : WAIT_FOR_MIGRATION, () => {
      // It may be a process of the earlier release that holds the lock, and then waiting is of no use.
      checkLeases();
      return step.immediate();
    });
  } catch (error) {
    throw format === 0 || error instanceof ClusterError ? error : notMigrated(database.name, format, error);
  }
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
