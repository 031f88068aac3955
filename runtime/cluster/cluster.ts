import type { ResumeActorOptions } from '../actors/request.js';
import type { Plays } from '../core/actor-types.js';
import { UsageError } from '../core/errors.js';
import { Reference } from '../core/reference.js';
import type { Session } from '../sessions/session.js';
import { compiledOf, type AnyProtocol, type CastFor, type OptionsFor, type SessionFor } from '../typed/protocol.js';
import { LiveSystem, type System } from '../system/system.js';
import type { ResumeOptions } from './operations/control.js';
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
  /** Finds a session in the store by its id, running or ended, whichever process started it. */
  session(id: string): Promise<Session | undefined>;
  /** The same, with the types of its protocol. Rejects if the session is one of another protocol. */
  session<Protocol extends AnyProtocol>(
    id: string,
    protocol: Protocol,
  ): Promise<SessionFor<Protocol, unknown, unknown> | undefined>;
  /** Runs a parked session again. Says whether it was parked. */
  resume(id: string, options?: ResumeOptions): Promise<boolean>;
  /** The same for the parked calls of an actor. */
  resume(actor: Plays<never>, options?: ResumeActorOptions): Promise<boolean>;
  /** Leaves the cluster. With a store, other processes take this one's roles over; without, its sessions are cancelled. */
  close(): Promise<void>;
}

/** Connects this process to the others. Rejects with a `ClusterError` when the broker or the store cannot be used. */
export async function joinCluster(options: ClusterOptions): Promise<Cluster> {
  const tuning = tuningOf(options);
  const system = new LiveSystem(options, (self) => new ClusterNetwork(self, options, tuning));
  const { network } = system;
  await network.connect();

  async function session(id: string, protocol?: AnyProtocol): Promise<Session | undefined> {
    const found = await network.lookUp(id);
    const name = protocol && compiledOf(protocol).name;
    if (found && name !== undefined && found.protocol !== name)
      throw new UsageError(`The session ${id} is one of ${found.protocol}, and not of ${name}.`);
    return found;
  }
  const resume = (id: string | Plays<never>, options: object = {}): Promise<boolean> =>
    id instanceof Reference
      ? network.actors.resume(Reference.addressOf(id), options)
      : network.resume(id as string, options);
  return Object.assign(system, { session, resume });
}
