// How every process of the soak joins its cluster.
import { joinCluster, type Broker, type ClusterOptions } from '../../../runtime/cluster/index.js';
import { postgres } from '../../../runtime/postgres/index.js';
import { rabbitmq } from '../../../runtime/rabbitmq/index.js';
import { sqlite } from '../../../runtime/sqlite/index.js';

export const LEASE = 1000;
const IDLE_AFTER = 150;

/** Where a cluster is. Its store is in `file`, or else in the schema `name`. */
export interface Place {
  readonly name: string;
  readonly file?: string;
  readonly postgres?: string;
  readonly amqp?: string;
}

/** The name of a worker in the store starts with this. */
export const nameOf = (pid: number) => `worker${pid}`;

export const storeAt = (place: Place) =>
  place.file ? sqlite(place.file) : postgres(place.postgres!, { schema: place.name });

/** `onQueue` is told of each queue before that exists. */
export function joinAt(place: Place, onQueue: (queue: string) => unknown, options: Partial<ClusterOptions>) {
  const rabbit = place.amqp === undefined ? undefined : rabbitmq(place.amqp, { prefix: place.name });
  const broker: Broker | undefined = rabbit && {
    async open(inbox) {
      await onQueue(`${place.name}.processes.${inbox.address}`);
      return rabbit.open(inbox);
    },
  };
  const recovery = { maxRestarts: 10 };
  return joinCluster({ broker, store: storeAt(place), lease: LEASE, idleAfter: IDLE_AFTER, recovery, ...options });
}
