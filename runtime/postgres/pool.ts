import pg from 'pg';
import { ClusterError, type Address } from '../core/incidents.js';
import { StoreRefusal } from '../durability/refusal.js';
import { PATIENTLY } from './sql.js';

export interface Pool {
  /** Rejects with a `ClusterError`, or with a `StoreRefusal` if the pool tells those apart. */
  readonly query: <Row>(text: string, values?: unknown[]) => Promise<Row[]>;
  /** Like `query`, but it waits for the answer however long that takes. */
  readonly queryPatiently: <Row>(text: string) => Promise<Row[]>;
  readonly close: () => Promise<void>;
}

/** The SQLSTATE classes that blame what was sent: bad data, a broken constraint, a limit on size. */
const REFUSED = /^(22|23|54)/;
const LONGEST_TIMEOUT = 2 ** 31 - 1;

export function poolOf(config: pg.PoolConfig, address: Address, { refusals }: { readonly refusals: boolean }): Pool {
  const pool = new pg.Pool({ ...config, keepAlive: true, application_name: 'scribble-ts' });
  // A connection that breaks is dropped from the pool, and the query that it fails says so.
  pool.on('error', () => {}).on('connect', (client) => client.on('error', () => {}));

  async function send<Row>(query: pg.QueryConfig & { query_timeout?: number }): Promise<Row[]> {
    try {
      // Several statements give a list of results.
      return [await pool.query(query)].flat().at(-1)!.rows as Row[];
    } catch (error) {
      const reason = address.reason(error);
      if (refusals && error instanceof pg.DatabaseError && REFUSED.test(error.code ?? ''))
        throw new StoreRefusal(`PostgreSQL at ${address.shown} refuses the data: ${reason} (SQLSTATE ${error.code})`);
      throw new ClusterError('store-unreachable', `Cannot use PostgreSQL at ${address.shown}: ${reason}`);
    }
  }
  return {
    query: (text, values) => send({ text, values }),
    queryPatiently: (text) => send({ text: PATIENTLY + text, query_timeout: LONGEST_TIMEOUT }),
    close: () => pool.end(),
  };
}
