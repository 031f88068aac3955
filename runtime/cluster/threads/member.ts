// What a worker thread runs: a member of the cluster that hosts the actors of the user's module.
import { parentPort, workerData } from 'node:worker_threads';
import { Definition } from '../../actors/definition.js';
import { UsageError } from '../../core/errors.js';
import { isRoutine } from '../../core/incidents.js';
import type { Options } from '../../core/options.js';
import type { Store, StoreConnection } from '../../durability/store.js';
import type { LiveSystem } from '../../system/system.js';
import type { Broker, Inbox } from '../broker/broker.js';
import { joinCluster, type Cluster } from '../cluster.js';
import type { ClusterNetwork } from '../network.js';
import { Channel } from './channel.js';
import type { Briefing, Parent, Thread } from './terms.js';

/** Milliseconds. */
const COUNT_EVERY = 250;

const { briefing } = workerData as { briefing: Briefing };
const [watchers, inboxes] = [new Map<number, () => void>(), new Map<string, Inbox>()];
let watches = 0;
let cluster: Cluster;

const parent: Channel<Parent> = new Channel(parentPort!, {
  changed: (id) => watchers.get(id)?.(),
  receive: (address, packet) => inboxes.get(address)?.receive(Buffer.from(packet.buffer)),
  disconnected: (address, reason) => inboxes.get(address)?.disconnected(reason),
  lost: (address) => inboxes.get(address)?.lost(),
  close: () => cluster.close(),
} satisfies Thread);

const store: Store = {
  connect: () =>
    Promise.resolve({
      ...briefing.store,
      ...Object.fromEntries(
        briefing.methods.map((method) => [method, (...args: unknown[]) => parent.ask('store', method, args)]),
      ),
      watch(unit, onChange) {
        const id = ++watches;
        watchers.set(id, onChange);
        parent.tell('watch', id, unit);
        return () => void (watchers.delete(id) && parent.tell('unwatch', id));
      },
      close: () => Promise.resolve(),
    } as StoreConnection),
};

const broker: Broker = {
  async open(inbox) {
    const { network, address, expiry } = inbox;
    inboxes.set(address, inbox);
    await parent.ask('open', { network, address, expiry });
    return {
      send: (...args) => parent.tell('broker', address, 'send', args),
      broadcast: (...args) => parent.tell('broker', address, 'broadcast', args),
      setAside: (...args) => parent.tell('broker', address, 'setAside', args),
      create: async (...args) => void (await parent.ask('broker', address, 'create', args)),
      remove: async (...args) => void (await parent.ask('broker', address, 'remove', args)),
      close: async () => void (await parent.ask('broker', address, 'close', []), inboxes.delete(address)),
    };
  },
};

/** Joins the cluster with what the user's module exports. */
export async function host(exported: Record<string, unknown> & { readonly options?: Options }): Promise<void> {
  const actors = [...new Set(Object.values(exported).filter((value) => value instanceof Definition))];
  if (actors.length === 0 && !exported.options?.actors?.length)
    throw new UsageError(
      'It exports no actor. Export what defineActor gives, as in `export const Account = defineActor(…)`.',
    );

  cluster = await joinCluster({
    ...briefing.tuning,
    actors: actors as never,
    ...exported.options,
    store,
    broker: briefing.hasBroker ? broker : undefined,
    // The parent sees for itself who comes and goes.
    onIncident: (incident) => void (isRoutine(incident.code) || parent.tell('report', incident)),
  });
  const gateway = (cluster as unknown as LiveSystem<ClusterNetwork>).network.actors;
  setInterval(() => {
    parent.tell('count', gateway.arrivals);
    gateway.arrivals = 0;
  }, COUNT_EVERY);
  parent.tell('joined');
}
