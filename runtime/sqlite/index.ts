import { randomUUID } from 'node:crypto';
import Database from 'better-sqlite3';
import { ClusterError } from '../core/incidents.js';
import { checkFormat, STORE_FORMAT } from '../durability/store.js';
import type { Change, Lease, Store, StoreConnection, Verdict } from '../durability/store.js';
import { messageOf } from '../core/errors.js';

const SETUP = `
CREATE TABLE meta (format INTEGER NOT NULL, id TEXT NOT NULL);
CREATE TABLE leases (
  process TEXT PRIMARY KEY,
  duration REAL NOT NULL,
  expires REAL NOT NULL,
  serial INTEGER NOT NULL DEFAULT 0,
  verdicts TEXT NOT NULL DEFAULT '[]'
);
CREATE TABLE sessions (
  session TEXT PRIMARY KEY,
  name TEXT NOT NULL UNIQUE,
  length INTEGER NOT NULL DEFAULT 0,
  barrier INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE log (session TEXT, position INTEGER, record TEXT NOT NULL, PRIMARY KEY (session, position));
CREATE TABLE data (session TEXT, key TEXT, value TEXT NOT NULL, PRIMARY KEY (session, key));
`;

/** A store in one file, for the processes of one machine. */
export function sqlite(file: string): Store {
  function attempt<Value>(work: () => Value): Promise<Value> {
    try {
      return Promise.resolve(work());
    } catch (error) {
      const message = `Cannot use the SQLite store ${file}: ${messageOf(error)}`;
      return Promise.reject(error instanceof ClusterError ? error : new ClusterError('store-unreachable', message));
    }
  }
  return {
    connect: ({ create = true } = {}) =>
      attempt(() => {
        const database = new Database(file, { fileMustExist: !create });
        try {
          return connectionTo(database, idOf(database, create), attempt);
        } catch (error) {
          database.close();
          throw error;
        }
      }),
  };
}

function idOf(database: Database.Database, create: boolean): string {
  const tables = database.prepare(`SELECT name FROM sqlite_schema WHERE type = 'table'`).pluck();
  const setUpIfEmpty = database.transaction(() => {
    if (tables.all().length > 0) return;
    database.exec(SETUP).prepare('INSERT INTO meta VALUES (?, ?)').run(STORE_FORMAT, randomUUID());
  });
  if (create) setUpIfEmpty.immediate();
  const meta = tables.all().includes('meta')
    ? database.prepare<[], { format: number; id: string }>('SELECT format, id FROM meta').get()
    : undefined;
  if (create && !meta) throw new ClusterError('store-format', `${database.name} is the database of something else.`);
  checkFormat(database.name, meta?.format);
  database.pragma('journal_mode = WAL');
  // Messages leave once their commit returns, so it has to survive a loss of power.
  database.pragma('synchronous = FULL');
  return meta!.id;
}

function connectionTo(
  database: Database.Database,
  id: string,
  attempt: <Value>(work: () => Value) => Promise<Value>,
): StoreConnection {
  const statements = new Map<string, Database.Statement>();
  const prepared = (text: string): Database.Statement =>
    statements.get(text) ?? statements.set(text, database.prepare(text)).get(text)!;
  const run = (text: string, ...values: unknown[]): void => void prepared(text).run(...values);
  const all = <Row>(text: string, ...values: unknown[]): Row[] => prepared(text).all(...values) as Row[];

  const headOf = (session: string): { length: number; barrier: number } | undefined =>
    all<{ length: number; barrier: number }>('SELECT length, barrier FROM sessions WHERE session = ?', session)[0];
  const logOf = (session: string, since: number): string[] =>
    prepared('SELECT record FROM log WHERE session = ? AND position >= ? ORDER BY position')
      .pluck()
      .all(session, since) as string[];

  function apply({ session, seen, create, remove, append = [], barrier, put = [], drop = [] }: Change): Verdict {
    if (create !== undefined) run('INSERT OR IGNORE INTO sessions (session, name) VALUES (?, ?)', session, create);
    const head = headOf(session);
    if (!head) return create === undefined ? 'missing' : 'taken';
    if (seen < head.barrier) return 'behind';
    append.forEach((record, index) => run('INSERT INTO log VALUES (?, ?, ?)', session, head.length + index, record));
    const length = head.length + append.length;
    if (length > head.length)
      run(
        'UPDATE sessions SET length = ?, barrier = ? WHERE session = ?',
        length,
        barrier ? length : head.barrier,
        session,
      );
    for (const key of drop) run('DELETE FROM data WHERE session = ? AND key = ?', session, key);
    for (const [key, value] of put) run('INSERT OR REPLACE INTO data VALUES (?, ?, ?)', session, key, value);
    for (const table of remove ? ['data', 'log', 'sessions'] : [])
      run(`DELETE FROM ${table} WHERE session = ?`, session);
    return 'done';
  }

  const commit = database.transaction((process: string, serial: number, changes: readonly Change[]) => {
    const [lease] = all<{ serial: number; verdicts: string }>('SELECT * FROM leases WHERE process = ?', process);
    if (!lease) return 'fenced' as const;
    const isNew = serial > lease.serial;
    const verdicts = isNew ? changes.map(apply) : (JSON.parse(lease.verdicts) as Verdict[]);
    if (isNew)
      run('UPDATE leases SET serial = ?, verdicts = ? WHERE process = ?', serial, JSON.stringify(verdicts), process);
    return changes.map(({ session, seen }, index) => ({ verdict: verdicts[index]!, log: logOf(session, seen) }));
  });

  const read = database.transaction((session: string, since: number, prefix: string) => {
    const rows = prepared('SELECT key, value FROM data WHERE session = ? AND substr(key, 1, length(?)) = ?').raw();
    return (
      headOf(session) && {
        log: logOf(session, since),
        rows: new Map(rows.all(session, prefix, prefix) as [string, string][]),
      }
    );
  });

  const logs = database.transaction(() => {
    const sessions = all<{ session: string }>('SELECT session FROM sessions');
    return new Map(sessions.map(({ session }) => [session, logOf(session, 0)]));
  });

  const write = (text: string, ...values: unknown[]): Promise<void> => attempt(() => run(text, ...values));
  return {
    id,
    acquire: (process, duration) =>
      write(
        'INSERT INTO leases (process, duration, expires) VALUES (?, ?, ?)',
        process,
        duration,
        Date.now() + duration,
      ),
    renew: (process) => write('UPDATE leases SET expires = ? + duration WHERE process = ?', Date.now(), process),
    leases: () => attempt(() => all<Lease>('SELECT process, duration, expires - ? AS "left" FROM leases', Date.now())),
    fence: (process) => write('DELETE FROM leases WHERE process = ? AND expires < ?', process, Date.now()),
    release: (process) => write('DELETE FROM leases WHERE process = ?', process),
    commit: (process, serial, changes) => attempt(() => commit.immediate(process, serial, changes)),
    read: (session, since, prefix) => attempt(() => read(session, since, prefix)),
    logs: () => attempt(logs),
    close: () => attempt(() => void database.close()),
  };
}
