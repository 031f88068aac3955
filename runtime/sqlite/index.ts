import Database from 'better-sqlite3';
import { messageOf } from '../core/errors.js';
import { ClusterError } from '../core/incidents.js';
import type { Meta } from '../durability/format.js';
import { guarded } from '../durability/guard.js';
import { StoreRefusal } from '../durability/refusal.js';
import type { Lease, Store, StoreConnection, Timer, Unit } from '../durability/store.js';
import { open } from './open.js';
import { LEASES, readsFor } from './sql.js';
import { Statements } from './statements.js';
import { NO_LIMIT, Units } from './units.js';

/** A store in one file, for the processes of one machine. */
export function sqlite(file: string): Store {
  return {
    async connect({ create = true } = {}) {
      let database: Database.Database | undefined;
      try {
        database = new Database(file, { fileMustExist: !create });
        return guarded(connectionTo(database, await open(database, create)), { readOnly: !create });
      } catch (error) {
        database?.close();
        throw error instanceof ClusterError ? error : unreachable(file, error);
      }
    },
  };
}

function connectionTo(database: Database.Database, { id, format }: Meta): StoreConnection {
  const sql = new Statements(database);
  const reads = readsFor(format);
  const units = new Units(sql, reads);
  const commit = database.transaction(units.commit.bind(units));
  const read = database.transaction(units.read.bind(units));

  function attempt<Value>(work: () => Value, explain = unreachable): Promise<Value> {
    try {
      return Promise.resolve(work());
    } catch (error) {
      return Promise.reject(explain(database.name, error));
    }
  }
  return {
    id,
    acquire: (process, duration) => attempt(() => sql.run(LEASES.acquire, process, duration, Date.now() + duration)),
    renew: (process) => attempt(() => sql.run(LEASES.renew, Date.now(), process)),
    leases: () => attempt(() => sql.all<Lease>(reads.leases, Date.now())),
    fence: (process) => attempt(() => sql.run(LEASES.fence, process, Date.now())),
    release: (process) => attempt(() => sql.run(LEASES.release, process)),
    commit: (process, serial, commits) =>
      attempt(() => commit.immediate(process, serial, commits), refusedOrUnreachable),
    read: (unit, query) => attempt(() => read(unit, query), refusedOrUnreachable),
    find: (kind, name) => attempt(() => sql.all<Unit>(reads.find, kind, name)[0]),
    list: (kind, { after = null, limit = NO_LIMIT, abandoned }) =>
      attempt(() => sql.all<Unit>(abandoned ? reads.listAbandoned : reads.list, { kind, after, limit })),
    dueTimers: (kind, limit) => attempt(() => sql.all<Timer>(reads.dueTimers, kind, Date.now(), limit)),
    close: () => attempt(() => void database.close()),
  };
}

function unreachable(file: string, error: unknown): Error {
  return new ClusterError('store-unreachable', `Cannot use the SQLite store ${file}: ${messageOf(error)}`);
}

function refusedOrUnreachable(file: string, error: unknown): Error {
  // The driver throws a RangeError for a value that is too large to bind.
  const isRefused =
    error instanceof RangeError ||
    (error instanceof Database.SqliteError && /^SQLITE_(TOOBIG|CONSTRAINT|MISMATCH)/.test(error.code));
  if (!isRefused) return unreachable(file, error);
  return new StoreRefusal(`The SQLite store ${file} refuses the data: ${messageOf(error)}`);
}
