import { Recent } from '../../durability/detector.js';
import { LiveSession, type SessionHost } from '../../sessions/live-session.js';
import type { SessionSpec } from '../../sessions/session-state.js';
import { DurableReplica } from '../session/durable.js';
import type { Participation, Replica, ReplicaHost } from '../session/replica.js';
import { VolatileReplica } from '../session/volatile.js';
import type { SessionFrame } from '../wire/frames.js';

/** The sessions in which this process takes part, by their key. */
export class Replicas {
  readonly #byKey = new Map<string, Replica>();
  /** Frames for these sessions are late, not forged. */
  readonly #ended = new Recent();

  constructor(
    readonly host: ReplicaHost,
    readonly system: SessionHost,
  ) {}

  get(key: string): Replica | undefined {
    return this.#byKey.get(key);
  }

  all(): Replica[] {
    return [...this.#byKey.values()];
  }

  /** The caller attaches the replica to its session. */
  add(participation: Participation): Replica {
    const { host } = this;
    const replica = host.peers.client
      ? new DurableReplica(host, participation)
      : new VolatileReplica(host, participation);
    this.#byKey.set(participation.key, replica);
    return replica;
  }

  /** Takes part in a session that another process started. */
  addGuest(key: string, id: string, spec: SessionSpec, inviter: string): Replica {
    const session = new LiveSession(this.system, id, spec, false);
    const replica = this.add({ key, session, inviter, behaviours: new Map() });
    session.attach(replica);
    return replica;
  }

  remove(key: string): void {
    this.#byKey.delete(key);
    this.#ended.add(key);
  }

  /** Throws to refuse the frame. */
  hear(frame: SessionFrame, from: string): void {
    const replica = this.#byKey.get(frame.key);
    if (replica) replica.hear(frame, from);
    else if (frame.type === 'message' && !this.#ended.has(frame.key)) throw new Error('its session is not known here');
  }
}
