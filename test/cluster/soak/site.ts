import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { loadDriver } from '../../../runtime/sqlite/driver.js';
import { addresses, deleteQueues, existing, freshName, sql, TABLES } from '../services.js';
import type { Place } from './member.js';
import { postgresRecipe } from './servers/postgres.js';
import { rabbitRecipe } from './servers/rabbitmq.js';
import { privateServer, type Server } from './servers/server.js';

/** `rabbitmq` is PostgreSQL with RabbitMQ. The other two are a store alone. */
export const SET_UPS = ['sqlite', 'postgres', 'rabbitmq'] as const;
export type SetUp = (typeof SET_UPS)[number];

/**
 * By table, the rows that may stay: the state and tables of a named actor, the receipts of a killed caller, which last a day,
 * and the empty holdings of the last processes, which the next would delete.
 */
const LASTING: Record<string, string> = {
  units: `kind IN ('caller', 'holdings') OR name NOT LIKE '%/~%' AND (kind = 'tables' OR kind = 'actor' AND status = 'ready')`,
  rows: `unit LIKE 'caller/%' OR unit LIKE 'holdings/%' OR unit LIKE 'tables/%' OR unit LIKE 'actor/%' AND key IN ('state', 'indexes')`,
  timers: `unit LIKE 'caller/%' OR unit LIKE 'holdings/%'`,
};

/** The store and the broker of one soak. */
export class Site {
  place: Place = { name: freshName() };
  /** Those that the soak has started, and so may kill. */
  readonly servers: Server[] = [];
  /** Every queue that a process has opened. */
  readonly queues = new Set<string>();
  readonly #chores: (() => unknown)[] = [];

  async open(setUp: SetUp, isPrivate: boolean) {
    const { name } = this.place;
    if (setUp === 'sqlite') {
      const folder = mkdtempSync(join(tmpdir(), 'scribble-soak-'));
      this.#chores.push(() => rmSync(folder, { recursive: true, force: true }));
      this.place = { name, file: join(folder, 'store.db') };
    } else if (isPrivate) {
      const postgres = this.#own(await privateServer('postgres', postgresRecipe));
      const amqp = setUp === 'rabbitmq' ? this.#own(await privateServer('rabbitmq', rabbitRecipe)) : undefined;
      this.place = { name, postgres, amqp };
    } else {
      const { postgres, amqp } = addresses();
      this.#chores.push(() => sql(`DROP SCHEMA IF EXISTS ${name} CASCADE`));
      if (setUp === 'rabbitmq') this.#chores.push(() => deleteQueues(name, this.queues));
      this.place = { name, postgres, amqp: setUp === 'rabbitmq' ? amqp : undefined };
    }
  }

  #own(server: Server) {
    this.servers.push(server);
    this.#chores.push(server.remove);
    return server.url;
  }

  /** Reads a table past the store. */
  async select(table: string, rest = ''): Promise<unknown[]> {
    const { name, file, postgres } = this.place;
    if (!file) return sql(`SELECT * FROM ${name}.${table} ${rest}`, [], postgres);
    return this.#inFile((database) => database.prepare(`SELECT * FROM ${table} ${rest}`).all());
  }

  async execute(statements: string) {
    const { file, postgres } = this.place;
    await (file ? this.#inFile((database) => database.exec(statements)) : sql(statements, undefined, postgres));
  }

  async #inFile<Value>(work: (database: InstanceType<Awaited<ReturnType<typeof loadDriver>>>) => Value) {
    const database = new (await loadDriver())(this.place.file!);
    try {
      return work(database);
    } finally {
      database.close();
    }
  }

  /** Gives nothing for a read that fails, if the soak restarts its servers. */
  unlessDown<Value>(read: Promise<Value>) {
    return this.servers.length > 0 ? read.catch(() => undefined) : read;
  }

  /** The oracle knows nothing of those that an aborted run has spawned, which a killed worker may hold for some leases. */
  async hasUnnamed() {
    return (await this.select('units', `WHERE name LIKE '%/~%' LIMIT 1`)).length > 0;
  }

  /** Some rows of each table that has any that should be gone, and the queues that exist. */
  async leftovers() {
    const left: Record<string, unknown[]> = {};
    for (const table of TABLES)
      left[table] = await this.select(table, `WHERE NOT (${LASTING[table] ?? 'false'}) LIMIT 20`);
    if (this.place.amqp) left['queues'] = await existing(this.queues, this.place.amqp);
    return Object.fromEntries(Object.entries(left).filter(([, rows]) => rows.length > 0));
  }

  /** All that the store has of a session or an actor, and the leases, one row on a line. */
  async evidenceOn(id: string) {
    const rows = await this.select('processes');
    for (const table of TABLES.filter((name) => name !== 'processes')) {
      const units = this.place.file ? 'units' : `${this.place.name}.units`;
      const where = `WHERE unit IN (SELECT unit FROM ${units} WHERE name = '${id}') ORDER BY 2`;
      rows.push(table, ...(await this.select(table, where)));
    }
    return rows.map((row) => JSON.stringify(row).replaceAll('\\"', "'")).join('\n');
  }

  async remove() {
    const outcomes = await Promise.allSettled(this.#chores.splice(0).map(async (chore) => chore()));
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  }
}
