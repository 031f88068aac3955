import type { AnyProtocol, CastFor, OptionsFor, SessionFor } from '../typed/protocol.js';
import { LiveSystem, type System } from '../system/system.js';
import { ClusterNetwork } from './network.js';
import { tuningOf, type ClusterOptions } from './options.js';

/** What a session in a cluster has besides. */
export interface Accepted {
  /** Resolves when every role has a process and the session is in the store. From then on it outlives its starter. */
  readonly accepted: Promise<void>;
}

/** A system whose sessions span processes. Observers and `waiting` see the roles that are in this process. */
export interface Cluster extends System {
  /** Starts a session. The roles that `roles` leaves out are offered to every process that registered for them. */
  start<Protocol extends AnyProtocol, Given, States>(
    protocol: Protocol,
    roles?: CastFor<Protocol, Given, States>,
    options?: OptionsFor<Protocol>,
  ): SessionFor<Protocol, Given, States> & Accepted;
  /** Leaves the cluster. With a store, other processes take this one's roles over; without, its sessions are cancelled. */
  close(): Promise<void>;
}

/** Connects this process to the others. Rejects with a `ClusterError` when the broker or the store cannot be used. */
export async function joinCluster(options: ClusterOptions): Promise<Cluster> {
  const tuning = tuningOf(options);
  const system = new LiveSystem(options, (self) => new ClusterNetwork(self, options, tuning));
  await system.network.connect();
  return system;
}
