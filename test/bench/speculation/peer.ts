// The second process of the benchmark, and the protocols and actors that both have.
import { once } from 'node:events';
import { defineActor } from '../../../runtime/actors/index.js';
import { joinCluster, type ClusterOptions } from '../../../runtime/cluster/index.js';
import type { Endpoint } from '../../../runtime/index.js';
import { postgres } from '../../../runtime/postgres/index.js';
import { rabbitmq } from '../../../runtime/rabbitmq/index.js';
import { addresses } from '../../cluster/services.js';
import { protocolOf } from '../../support/compile.js';

export const SERVICES = ['Hotel', 'Flight', 'Car', 'Dinner', 'Guide'];

export const Talk = protocolOf(`global protocol Talk(role A, role B) {
  rec More {
    choice at A { item(int, string) from A to B; continue More; }
    or { ping(int, string) from A to B; pong(int, string) from B to A; continue More; }
    or { end() from A to B; count(int) from B to A; }
  }
}`);

export const Travel =
  protocolOf(`global protocol Travel(role Agent, ${SERVICES.map((name) => `role ${name}`).join(', ')}) {
  ${SERVICES.map((name) => `reserve(string) from Agent to ${name}; reserved(int) from ${name} to Agent;`).join('\n')}
}`);

export const Stock = defineActor('Stock', { state: 0, methods: { reserve: (self) => ++self.state } });

export const Trip = defineActor('Trip', {
  state: [] as number[],
  methods: {
    async book(self, keys: string[]) {
      self.state = [];
      for (const key of keys) self.state.push(await self.ref(Stock, key).reserve());
    },
  },
});

export const MODES = ['plain', 'speculating', 'volatile'] as const;
export type Mode = (typeof MODES)[number];

/** One cluster for each mode. `volatile` has no store. */
export async function joinAll(name: string, database: string, actors: ClusterOptions['actors']) {
  const join = (mode: Mode) =>
    joinCluster({
      broker: rabbitmq(addresses().amqp, { prefix: `${name}_${mode}` }),
      ...(mode !== 'volatile' && { store: postgres(database, { schema: `${name}_${mode}` }), actors }),
      speculate: mode === 'speculating',
      lease: 20_000,
    });
  return { plain: await join('plain'), speculating: await join('speculating'), volatile: await join('volatile') };
}

async function listener(me: Endpoint) {
  for (let count = (me.saved as number | undefined) ?? 0; ; count++) {
    me.save(count);
    const { label, payload } = await me.receive('A');
    if (label === 'ping') await me.send('A', 'pong', ...payload);
    if (label === 'end') return me.send('A', 'count', count);
  }
}

export async function serve(name: string, database: string) {
  const clusters = Object.values(await joinAll(name, database, [Stock]));
  for (const cluster of clusters) {
    cluster.register(Talk, 'B', listener);
    for (const service of SERVICES)
      cluster.register(Travel, service, (me) => me.receive().then(() => me.send('Agent', 'reserved', 1)));
  }
  process.send!('ready');
  await once(process, 'disconnect');
  await Promise.all(clusters.map((cluster) => cluster.close()));
}
