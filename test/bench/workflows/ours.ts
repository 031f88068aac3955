import { joinCluster, type Store } from '../../../runtime/cluster/index.js';
import type { Endpoint } from '../../../runtime/index.js';
import { postgres } from '../../../runtime/postgres/index.js';
import { protocolOf } from '../../support/compile.js';
import { EFFECTS, type Side } from './side.js';

const Job = protocolOf(
  'protocol Job(role Client, role Worker) { run(int) from Client to Worker; done(int) from Worker to Client; }',
);

async function Worker(me: Endpoint) {
  let value = (await me.receive('Client')).payload[0] as number;
  for (let step = 0; step < EFFECTS; step++) value = await me.effect('add', () => value + 1);
  await me.send('Client', 'done', value);
}

export const ours = (url: string, schema: string) => oursOn(postgres(url, { schema }));

export async function oursOn(store: Store): Promise<Side> {
  const cluster = await joinCluster({ store });
  cluster.register(Job, 'Worker', Worker);
  async function run(first: number) {
    async function Client(me: Endpoint) {
      await me.send('Worker', 'run', first);
      return (await me.receive('Worker')).payload[0];
    }
    return (await cluster.start(Job, { Client }).done)['Client'];
  }
  return { run, close: () => cluster.close() };
}
