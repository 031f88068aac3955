import { Recent } from '../../durability/detector.js';
import { LiveSession, type SessionHost } from '../../sessions/live-session.js';
import type { SessionSpec } from '../../sessions/session-state.js';
import { DurableReplica } from '../stored/durable.js';
import type { Participation, Replica } from '../session/replica.js';
import type { DurableHost } from '../stored/stored-replica.js';
import { VolatileReplica } from '../session/volatile.js';

/** The sessions in which this process takes part, by their key. */
export class Replicas {
  readonly #retained = new Map<string, Replica>();
  /** These have no role here and nobody waits for them. They last for as long as the user holds their session. */
  readonly #idle = new Map<string, WeakRef<Replica>>();
  readonly #collected = new FinalizationRegistry<string>(
    (key) => this.#idle.get(key)?.deref() ?? this.#idle.delete(key),
  );
  /** Frames for these sessions are late, not forged. */
  readonly ended: Recent = new Recent();

  constructor(
    readonly host: DurableHost,
    readonly system: SessionHost,
  ) {}

  get(key: string): Replica | undefined {
    return this.#retained.get(key) ?? this.#idle.get(key)?.deref();
  }

  retained(): Replica[] {
    return [...this.#retained.values()];
  }

  all(): Replica[] {
    return [...this.#retained.values(), ...[...this.#idle.values()].flatMap((idle) => idle.deref() ?? [])];
  }

  /** The caller attaches the replica to its session. */
  add(participation: Participation): Replica {
    const { host } = this;
    const replica = host.peers.client
      ? new DurableReplica(host, participation)
      : new VolatileReplica(host, participation);
    this.#retained.set(participation.key, replica);
    return replica;
  }

  /** Takes part in a session that another process started. */
  addGuest(key: string, id: string, spec: SessionSpec, inviter: string): Replica {
    const session = new LiveSession(this.system, id, spec, false);
    const replica = this.add({ key, session, inviter, given: new Map() });
    session.attach(replica);
    return replica;
  }

  retain(replica: Replica, isRetained: boolean): void {
    const { key, session } = replica;
    if (isRetained) {
      this.#idle.delete(key);
      this.#collected.unregister(replica);
      this.#retained.set(key, replica);
      this.system.add(session);
    } else {
      this.#retained.delete(key);
      this.#idle.set(key, new WeakRef(replica));
      this.#collected.register(replica, key, replica);
      this.system.remove(session);
      session.letGo();
    }
  }

  remove(key: string): void {
    this.#retained.delete(key);
    this.#idle.delete(key);
    this.ended.add(key);
  }
}
