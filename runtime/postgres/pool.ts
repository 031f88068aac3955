import pg from 'pg';
import { failureOf, unreachable } from './errors.js';
import { queryWithin, settle } from './limited.js';
import { LONGEST_TIMEOUT, type Server } from './server.js';
import { PATIENTLY, type Statement } from './sql/statements.js';
import { Turnstile } from './turnstile.js';

export interface Pool {
  /** Rejects with a `ClusterError`, or with a `StoreRefusal` if the pool tells those apart. */
  readonly query: <Row>(statement: Statement, values?: unknown[]) => Promise<Row[]>;
  /** Like `query`, but it waits for the answer however long that takes. Nothing is committed if this process ends first. */
  readonly queryPatiently: <Row>(text: string) => Promise<Row[]>;
  readonly close: () => Promise<void>;
}

interface PoolOptions {
  readonly size: number;
  readonly most?: number;
  readonly refusals: boolean;
  /** Its connections keep settings and prepared statements, unless they lead to a pooler. */
  readonly settles?: boolean;
}

export function poolOf(server: Server, { size, most = size, refusals, settles }: PoolOptions): Pool {
  const pool = new pg.Pool({ ...server.config(), max: most });
  const turnstile = most > size ? new Turnstile(size, most) : undefined;
  const used = new WeakSet<pg.ClientBase>();
  // A connection that breaks is dropped from the pool, and the query that it fails says so.
  pool.on('error', () => {}).on('connect', (client) => client.on('error', () => {}));

  async function rowsOf<Row>(ask: (client: pg.ClientBase) => Promise<pg.QueryResult>): Promise<Row[]> {
    let client: pg.PoolClient | undefined;
    try {
      client = await pool.connect();
      if (settles && !used.has(client)) await settle(server.timeout, client);
      used.add(client);
      const result: pg.QueryResult | pg.QueryResult[] = await ask(client);
      // Several statements give a list of results.
      const { rows } = Array.isArray(result) ? (result.at(-1) as pg.QueryResult) : result;
      client.release();
      return rows as Row[];
    } catch (error) {
      // After a failover, only a new connection finds the new primary.
      client?.release(true);
      // A login that is refused says nothing about any one unit.
      throw (refusals && client ? failureOf : unreachable)(error, server.address);
    }
  }
  return {
    query<Row>(statement: Statement, values: unknown[] = []) {
      const query = (): Promise<Row[]> => rowsOf((client) => queryWithin(server.timeout, client, statement, values));
      return turnstile ? turnstile.pass(query) : query();
    },
    queryPatiently: (text) => rowsOf((client) => inTransaction(client, text)),
    close: () => pool.end(),
  };
}

async function inTransaction(client: pg.ClientBase, text: string): Promise<pg.QueryResult> {
  const patient = (text: string): pg.QueryConfig => ({ text, ...{ query_timeout: LONGEST_TIMEOUT } });
  const result = await client.query(patient(`BEGIN;${PATIENTLY}${text}`));
  await client.query(patient('COMMIT'));
  return result;
}
