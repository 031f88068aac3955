import type { Argv } from 'yargs';
import { ClusterError, type Broker, type Store } from '../runtime/cluster/index.js';
import { UsageError } from '../runtime/index.js';
import { UserError } from './command.js';
import { needing } from './peers.js';
import type { Terminal } from './terminal.js';

export interface StoreOptions {
  readonly postgres?: string;
  readonly schema?: string;
  readonly sqlite?: string;
}

export function storeOptions<Args>(yargs: Argv<Args>): Argv<Args & StoreOptions> {
  const text = { type: 'string', requiresArg: true } as const;
  return yargs
    .option('postgres', { ...text, describe: 'The URL of the store (default: SCRIBBLE_POSTGRES_URL)' })
    .option('schema', { ...text, describe: 'Its schema (default: scribble)' })
    .option('sqlite', { ...text, conflicts: ['postgres', 'schema'], describe: 'The file of a SQLite store' });
}

export async function storeFrom(
  { postgres, schema, sqlite }: StoreOptions,
  terminal: Terminal,
): Promise<Store | undefined> {
  if (sqlite !== undefined) return (await import('../runtime/sqlite/index.js')).sqlite(sqlite);
  const url = postgres ?? terminal.streams.env['SCRIBBLE_POSTGRES_URL'];
  return url ? (await needing('pg', import('../runtime/postgres/index.js'))).postgres(url, { schema }) : undefined;
}

export async function brokerFrom(
  { amqp, prefix }: { amqp?: string; prefix?: string },
  terminal: Terminal,
): Promise<Broker> {
  const url = amqp ?? terminal.streams.env['SCRIBBLE_AMQP_URL'];
  if (!url) throw new UserError('no broker is given', 'set SCRIBBLE_AMQP_URL, or use --amqp');
  return (await needing('amqplib', import('../runtime/rabbitmq/index.js'))).rabbitmq(url, { prefix });
}

/** Turns what is wrong with an address, a service or an option into an error for the user. */
export async function usingServices<Value>(work: () => Promise<Value>): Promise<Value> {
  try {
    return await work();
  } catch (error) {
    const isRefusal = error instanceof Error && 'code' in error && error.code === 'store-refused';
    throw isRefusal || error instanceof ClusterError || error instanceof UsageError
      ? new UserError(error.message)
      : error;
  }
}
