import type { ConnectionOptions } from 'node:tls';
import pg from 'pg';
import { Address, ClusterError } from '../core/incidents.js';
import { checkFormat, type Lease, type Outcome, type Store, type StoreConnection } from '../durability/store.js';
import { UsageError } from '../core/errors.js';
import { checkNames } from '../core/options.js';
import { setup } from './schema.js';

export interface PostgresOptions {
  /** Holds the store's tables and nothing else. It is created on first use. Default `scribble`. */
  readonly schema?: string;
  /** Milliseconds to wait for a connection or an answer. Default 10,000. */
  readonly timeout?: number;
  /** A private authority in `ca`, a client certificate, and so on. */
  readonly tls?: ConnectionOptions;
}

type Query = <Row extends object>(text: string, values?: unknown[]) => Promise<Row[]>;

interface Meta {
  readonly format: number;
  readonly id: string;
}

const CONNECTIONS_FOR_SESSIONS = 3;

/** A store in the database at a `postgres://` URL. */
export function postgres(url: string, options: PostgresOptions = {}): Store {
  const { schema = 'scribble', timeout = 10_000, tls } = options;
  checkNames('postgres', options, ['schema', 'timeout', 'tls']);
  const address = new Address(url, 'PostgreSQL', ['postgres:', 'postgresql:']);
  if (!/^[\w-]{1,63}$/.test(schema)) throw new UsageError('The schema must be 1 to 63 letters, digits, - or _.');
  const config = { connectionString: url, connectionTimeoutMillis: timeout, query_timeout: timeout, ssl: tls };

  function poolOf(max: number): [pg.Pool, Query] {
    const pool = new pg.Pool({ ...config, max, keepAlive: true, application_name: 'scribble-ts' });
    // A connection that breaks is dropped from the pool, and the query that it fails says so.
    pool.on('error', () => {}).on('connect', (client) => client.on('error', () => {}));
    const query: Query = async (text, values) => {
      try {
        return (await pool.query(text, values)).rows as never[];
      } catch (error) {
        const message = `Cannot use PostgreSQL at ${address.shown}: ${address.reason(error)}`;
        throw new ClusterError('store-unreachable', message);
      }
    };
    return [pool, query];
  }

  return {
    async connect({ create = true } = {}) {
      const [sessionPool, query] = poolOf(CONNECTIONS_FOR_SESSIONS);
      // A lease must not run out behind a queue of reads.
      const [leasePool, queryLeases] = poolOf(1);
      const close = async (): Promise<void> => void (await Promise.all([sessionPool.end(), leasePool.end()]));
      try {
        const meta = await metaOf(query, `"${schema}"`, create);
        checkFormat(`The schema ${schema} at ${address.shown}`, meta?.format);
        return { id: meta!.id, ...leasesIn(queryLeases, `"${schema}"`), ...sessionsIn(query, `"${schema}"`), close };
      } catch (error) {
        await close();
        throw error;
      }
    },
  };
}

async function metaOf(query: Query, schema: string, create: boolean): Promise<Meta | undefined> {
  const read = async (): Promise<Meta | undefined> => {
    const [found] = await query<{ name: string | null }>('SELECT to_regclass($1) AS name', [`${schema}.meta`]);
    return found!.name === null ? undefined : (await query<Meta>(`SELECT format, id FROM ${schema}.meta`))[0];
  };
  const meta = await read();
  if (meta || !create) return meta;
  try {
    // Statements that are sent together are one transaction.
    await query(setup(schema));
  } catch (error) {
    // Another process may have been quicker.
    if (!(await read())) throw error;
  }
  return read();
}

function leasesIn(
  query: Query,
  schema: string,
): Pick<StoreConnection, 'acquire' | 'renew' | 'leases' | 'fence' | 'release'> {
  const run = async (text: string, ...values: unknown[]): Promise<void> => void (await query(text, values));
  const after = (duration: string): string => `clock_timestamp() + ${duration} * interval '1 millisecond'`;
  return {
    acquire: (process, duration) =>
      run(`INSERT INTO ${schema}.leases VALUES ($1, $2, ${after('$2::float8')})`, process, duration),
    renew: (process) => run(`UPDATE ${schema}.leases SET expires = ${after('duration')} WHERE process = $1`, process),
    leases: () =>
      query<Lease>(
        `SELECT process, duration, extract(epoch FROM expires - clock_timestamp())::float8 * 1000 AS left
         FROM ${schema}.leases`,
      ),
    fence: (process) => run(`DELETE FROM ${schema}.leases WHERE process = $1 AND expires < clock_timestamp()`, process),
    release: (process) => run(`DELETE FROM ${schema}.leases WHERE process = $1`, process),
  };
}

function sessionsIn(query: Query, schema: string): Pick<StoreConnection, 'commit' | 'read' | 'logs'> {
  return {
    async commit(process, serial, changes) {
      const values = [process, serial, JSON.stringify(changes)];
      const outcomes = await query<Outcome>(`SELECT * FROM ${schema}.commit_changes($1, $2, $3)`, values);
      return outcomes.length < changes.length ? 'fenced' : outcomes;
    },
    async read(session, since, prefix) {
      const [stored] = await query<{ log: string[] | null; rows: [string, string][] | null }>(
        `SELECT
           (SELECT json_agg(record ORDER BY position) FROM ${schema}.log WHERE session = $1 AND position >= $2) AS log,
           (SELECT json_agg(ARRAY[key, value]) FROM ${schema}.data WHERE session = $1 AND starts_with(key, $3)) AS rows
         FROM ${schema}.sessions WHERE session = $1`,
        [session, since, prefix],
      );
      return stored && { log: stored.log ?? [], rows: new Map(stored.rows) };
    },
    async logs() {
      const rows = await query<{ session: string; log: string[] }>(
        `SELECT session, json_agg(record ORDER BY position) AS log FROM ${schema}.log GROUP BY session`,
      );
      return new Map(rows.map(({ session, log }) => [session, log]));
    },
  };
}
