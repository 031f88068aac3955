// How the actors of a process that closes get to the others.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Host } from '../../actors/host.js';
import type { Services } from '../../actors/services.js';
import type { Peers } from '../peers/peers.js';
import type { Departures } from './departures.js';
import type { ClusterActors } from './gateway.js';
import type { Journal } from './journal.js';
import type { Placement } from './placement.js';
import type { ActorStore } from './store.js';

export interface Closing {
  readonly peers: Peers;
  readonly store: ActorStore;
  readonly journal: Journal;
  readonly gateway: ClusterActors;
  readonly host: Host;
  readonly placement: Placement;
  readonly services: Services;
  readonly departures: Departures;
}

/** Starts no further call, and gives those that wait for no other half a lease to end. */
export async function finishCalls({ peers, host, placement, services: { participant } }: Closing): Promise<void> {
  const isHost = placement.types.length > 0;
  placement.isClosing = participant.isClosing = true;
  if (isHost) peers.advertise();
  const isWorking = (): boolean =>
    participant.isBusy || [...host.activations.values()].some(({ top }) => top?.run && !top.record?.open.size);
  for (const deadline = performance.now() + peers.tuning.lease / 2; isWorking() && performance.now() < deadline;)
    await sleep(5);
  participant.stop();
}

/** Leaves every actor to the other processes, and no receipt behind. */
export async function handOver({ store, journal, gateway: { box }, departures }: Closing): Promise<void> {
  departures.unload('all');
  await journal.stored();
  // The next step knocks at the other processes.
  await journal.stored();
  if (box) await store.commit([{ unit: box.unit, remove: true }]);
}
