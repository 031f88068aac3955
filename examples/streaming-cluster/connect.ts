import { joinCluster, type Cluster } from 'scribble-ts/cluster';
import { postgres } from 'scribble-ts/postgres';
import { rabbitmq } from 'scribble-ts/rabbitmq';

const {
  SCRIBBLE_AMQP_URL = 'amqp://guest:guest@127.0.0.1:5672',
  SCRIBBLE_POSTGRES_URL = 'postgres://127.0.0.1:5432/postgres',
  SCRIBBLE_PREFIX = 'scribble_streaming',
} = process.env;

export function connect(name: string): Promise<Cluster> {
  return joinCluster({
    name,
    broker: rabbitmq(SCRIBBLE_AMQP_URL, { prefix: SCRIBBLE_PREFIX }),
    store: postgres(SCRIBBLE_POSTGRES_URL, { schema: SCRIBBLE_PREFIX }),
    lease: 3000,
    inviteTimeout: 60_000,
  });
}
