import type { ConnectionOptions } from 'node:tls';
import { Address } from '../core/address.js';
import { UsageError } from '../core/errors.js';
import { atLeast, checkNames } from '../core/options.js';
import { guarded } from '../durability/guard.js';
import type { Store } from '../durability/store.js';
import { leasesIn } from './leases.js';
import { Listener } from './listener.js';
import { open } from './open.js';
import { poolOf } from './pool.js';
import { LONGEST_TIMEOUT, Server } from './server.js';
import { statementsFor } from './sql/statements.js';
import { secured } from './tls.js';
import { unitsIn } from './units.js';

/** How `postgres` connects, and where it keeps its tables. */
export interface PostgresOptions {
  /** Holds the store's tables and nothing else. It is created on first use. Default `scribble`. */
  readonly schema?: string;
  /**
   * Milliseconds to wait for a connection or an answer, or `Infinity`. A large commit gets longer, and a migration has no
   * limit. Default 10,000.
   */
  readonly timeout?: number;
  /** Milliseconds between looks for news while `LISTEN` does not work, as behind a transaction pooler. Default 50. */
  readonly pollInterval?: number;
  /** Reads and commits share three connections, and under load up to so many. Default 3. */
  readonly maxConnections?: number;
  /** A private authority in `ca`, a client certificate, and so on. It adds to what the URL says of TLS. */
  readonly tls?: ConnectionOptions;
}

const CONNECTIONS_FOR_UNITS = 3;

/** A store in the database at a `postgres://` URL. */
export function postgres(url: string, options: PostgresOptions = {}): Store {
  const {
    schema = 'scribble',
    timeout = 10_000,
    pollInterval = 50,
    maxConnections = CONNECTIONS_FOR_UNITS,
    tls,
  } = options;
  checkNames('postgres', options, ['schema', 'timeout', 'pollInterval', 'maxConnections', 'tls']);
  const address = new Address(url, 'PostgreSQL', ['postgres:', 'postgresql:'], { sockets: true });
  if (!/^[\w-]{1,63}$/.test(schema)) throw new UsageError('The schema must be 1 to 63 letters, digits, - or _.');
  // As for the driver, 0 is no limit.
  const limit = Math.min(Math.ceil(atLeast(0, 'timeout', timeout)) || Infinity, LONGEST_TIMEOUT);
  if (atLeast(1, 'pollInterval', pollInterval) > LONGEST_TIMEOUT)
    throw new UsageError(`The option pollInterval must be at most ${LONGEST_TIMEOUT}, and is ${pollInterval}.`);
  const most = Math.floor(atLeast(CONNECTIONS_FOR_UNITS, 'maxConnections', maxConnections));
  const target = secured(url, tls, address);

  return {
    async connect({ create = true } = {}) {
      const server = new Server(target, address, limit);
      const unitPool = poolOf(server, { size: CONNECTIONS_FOR_UNITS, most, refusals: true, settles: create });
      // A lease must not run out behind a queue of reads.
      const leasePool = poolOf(server, { size: 1, refusals: false });
      const listener = new Listener(server, unitPool, schema, pollInterval);
      const close = (): Promise<void> => server.hangUp([listener.close(), unitPool.close(), leasePool.close()]);
      try {
        const { id, format } = await open(leasePool, `"${schema}"`, `The schema ${schema} at ${address.shown}`, create);
        const sql = statementsFor(`"${schema}"`, format);
        const watch = listener.watch.bind(listener);
        return guarded(
          { id, format, ...leasesIn(leasePool, sql), ...unitsIn(unitPool, sql), watch, close },
          { readOnly: !create },
        );
      } catch (error) {
        await close();
        throw error;
      }
    },
  };
}
