// How an operator writes to a store, with no part in the cluster: under a short lease of its own.
import { ClusterError } from '../../core/incidents.js';
import { randomHex } from '../../core/platform.js';
import { STORE_FORMAT } from '../../durability/format.js';
import { StoreClient } from '../../durability/store-client.js';
import type { Store, StoreConnection } from '../../durability/store.js';
import { reading } from './search.js';

const LEASE = 30_000;

/** A change to a session or an actor. */
export interface Operation {
  readonly subject: 'sessions' | 'actors';
  isDue(connection: StoreConnection): Promise<boolean>;
  /** Says whether it has changed anything. */
  perform(client: StoreClient): Promise<boolean>;
}

/** A connection that writes would set the store up or migrate it, which only a cluster may. So it looks first. */
export async function operate(store: Store, operation: Operation): Promise<boolean> {
  const isDue = await reading(store, (connection) => {
    checkFormat(connection, operation);
    return operation.isDue(connection);
  });
  return isDue && underLease(store, operation);
}

function checkFormat({ format = STORE_FORMAT }: StoreConnection, { subject }: Operation): void {
  if (format === STORE_FORMAT) return;
  throw new ClusterError(
    'store-format',
    `The store is in stored format ${format}, and this version changes ${subject} only in format ${STORE_FORMAT}. ` +
      'Nothing was changed. The first process of this version that joins the cluster migrates the store.',
  );
}

/** Unlike a process of the cluster, it does not wait for a store that cannot be reached. */
async function underLease(store: Store, operation: Operation): Promise<boolean> {
  const connection = await store.connect();
  const process = `operator-${randomHex(6)}`;
  const stopped = new AbortController();
  try {
    await connection.acquire(process, LEASE);
    return await new Promise((resolve, reject) => {
      const fail = (message: string): void => reject(new ClusterError('store-unreachable', message));
      const onFenced = (): void => fail(`The store has not answered within ${LEASE / 1000} seconds.`);
      const client = new StoreClient(connection, process, stopped.signal, (_, message) => fail(message), onFenced);
      operation.perform(client).then(resolve, reject);
    });
  } finally {
    stopped.abort();
    await connection.release(process).catch(() => {});
    await connection.close();
  }
}
