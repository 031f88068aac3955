import pg from 'pg';
import { LONGEST_TIMEOUT } from './server.js';
import { limitedTo, settleFor, UNLIMITED, type Statement } from './sql/statements.js';

/** A commit that could not be written in time would be repeated for ever, so each 2 MB add a second. */
const BYTES_PER_SECOND = 2e6;

/** The connections that have a backend to themselves, which keeps their time limit and their prepared statements. */
const settled = new WeakSet<pg.ClientBase>();

/** Does nothing behind a pooler, which gives itself away by making up the process id that it greets a client with. */
export async function settle(timeout: number, client: pg.ClientBase): Promise<void> {
  const { processID } = client as { processID?: number };
  const { rows } = await client.query(settleFor(timeout), [processID]);
  if (rows.length > 0) settled.add(client);
}

/**
 * Runs a statement that the server gives up when the client does. The driver's own timeout only hangs up, which a
 * backend that waits for a lock does not notice, so that each retry would leave one more behind.
 */
export function queryWithin(
  timeout: number,
  client: pg.ClientBase,
  statement: Statement,
  values: unknown[],
): Promise<pg.QueryResult> {
  const size = values.reduce<number>((sum, value) => sum + sizeOf(value), 0);
  const limit = Math.min(timeout + 1000 * Math.floor(size / BYTES_PER_SECOND), LONGEST_TIMEOUT);
  const { text, name } = typeof statement === 'string' ? { text: statement, name: undefined } : statement;
  if (!settled.has(client)) return queryAfter([limitedTo(limit)], limit, client, text, values);
  if (limit > timeout) return queryAfter([UNLIMITED, limitedTo(limit)], limit, client, text, values);
  return client.query({ text, name, values });
}

/** All statements leave in one write, and are one transaction, so the first ones cost no round trip. */
function queryAfter(
  preludes: readonly string[],
  limit: number,
  client: pg.ClientBase,
  text: string,
  values: unknown[],
): Promise<pg.QueryResult> {
  return new Promise((resolve, reject) => {
    const query = new pg.Query(text, values, (error, result) => (error ? reject(error) : resolve(result)));
    const submitAlone = query.submit.bind(query);
    const submit = (connection: pg.Connection): void => {
      connection.stream.cork();
      for (const prelude of preludes) {
        connection.parse({ name: '', text: prelude, types: [] }, true);
        connection.bind({}, true);
        connection.execute({}, true);
      }
      submitAlone(connection);
      connection.stream.uncork();
    };
    client.query(Object.assign(query, { submit, query_timeout: limit }));
  });
}

const sizeOf = (value: unknown): number => (typeof value === 'string' || Buffer.isBuffer(value) ? value.length : 0);
