// The option `replicas`. A host sends each state that it has stored to a few other processes, which answer queries from it.
import { Activation } from '../../actors/activation.js';
import { replicasOf } from '../../actors/definition.js';
import type { Host } from '../../actors/host.js';
import { halt } from '../../actors/outstanding.js';
import type { Site } from '../../actors/site.js';
import type { Invocation, Snapshot } from '../../actors/verbs.js';
import { Workspace } from '../../actors/workspace.js';
import type { Outcome } from '../../core/actor-port.js';
import { addressWithId, type Address } from '../../core/reference.js';
import { allow } from '../../core/retry.js';
import { describeForCaller } from '../../core/thrown.js';
import { encode } from '../../core/values.js';
import type { Glimpse, Peek } from '../../durability/store.js';
import type { Peers } from '../peers/peers.js';
import type { Journal } from './journal.js';
import type { Placement } from './placement.js';
import type { ActorStore } from './store.js';
import { BESIDE_STATE, STAMP, STATE, unitOf, type StateRow } from './unit.js';

/** A replica whose host is gone is kept for so long, for a takeover. */
const LEASES_OF_AN_ORPHAN = 12;

export interface Copying {
  readonly peers: Peers;
  readonly store: ActorStore;
  readonly journal: Journal;
  readonly host: Host;
  readonly placement: Placement;
}

/** The replicas of this process's actors, and those that it keeps for others. */
export class Copies {
  /** By actor: its latest stored state, and who has been sent that. */
  readonly #own = new Map<string, { snapshot: Snapshot; sentTo: readonly string[] }>();
  readonly #kept = new Map<string, { readonly from: string; readonly snapshot: Snapshot }>();
  /** By host, when it was last heard, by `performance.now`. */
  readonly #heard = new Map<string, number>();
  /** For each batch of the journal, the last state of an actor in it. */
  readonly #unstored = new WeakMap<object, Snapshot>();

  constructor(
    readonly process: Copying,
    readonly site: Site,
  ) {
    site.offer({
      replicate: (from, actor, snapshot) => {
        if (snapshot) this.#kept.set(actor, { from, snapshot });
        else if (this.#kept.get(actor)?.from === from) this.#kept.delete(actor);
        this.#heard.set(from, performance.now());
      },
      read: (_, invocation) => this.#answer(invocation),
    });
  }

  // At the host.

  /** For a state that goes with the next commit. */
  publish(activation: Activation, snapshot: Snapshot): void {
    const { journal } = this.process;
    const { id } = activation.address;
    const batch = journal.whenever(unitOf(id));
    // The outside is about to see it.
    activation.timeline?.pin();
    if (!this.#unstored.has(batch))
      journal.after(() => activation.isStopped || this.#send(id, this.#unstored.get(batch)!));
    this.#unstored.set(batch, snapshot);
  }

  #send(actor: string, snapshot: Snapshot): void {
    const { placement, peers, host } = this.process;
    const earlier = this.#own.get(actor);
    const others = placement.ranked(actor).filter((process) => process !== peers.self);
    const sentTo = others.slice(0, host.activations.get(actor)!.definition.replicas);
    this.#own.set(actor, { snapshot, sentTo });
    for (const process of earlier?.sentTo ?? [])
      if (!sentTo.includes(process)) this.site.tell(process, 'replicate', actor, undefined);
    for (const process of sentTo) {
      if (earlier?.snapshot === snapshot && earlier.sentTo.includes(process)) continue;
      try {
        this.site.tell(process, 'replicate', actor, snapshot);
      } catch {
        // It is too large for a frame.
        this.site.tell(process, 'replicate', actor, undefined);
      }
    }
  }

  withdraw(actor: string): void {
    for (const process of this.#own.get(actor)?.sentTo ?? []) this.site.tell(process, 'replicate', actor, undefined);
    this.#own.delete(actor);
  }

  onHeartbeat(): void {
    const forgotten = performance.now() - LEASES_OF_AN_ORPHAN * this.process.peers.tuning.lease;
    for (const [actor, { snapshot }] of this.#own) this.#send(actor, snapshot);
    for (const [process, time] of this.#heard) if (time < forgotten) this.#heard.delete(process);
    for (const [actor, { from }] of this.#kept) if (!this.#heard.has(from)) this.#kept.delete(actor);
  }

  onPresence(from: string): void {
    if (this.#heard.has(from)) this.#heard.set(from, performance.now());
  }

  // At a caller.

  /** Gives nothing if the host has to be asked. An error is in its stored form. */
  query(target: Address, invocation: Invocation): Promise<Outcome | undefined> {
    if (this.#snapshotOf(target.id)) return this.#answer(invocation);
    const keepers = this.process.placement.ranked(target.id).slice(0, replicasOf(target) + 1);
    const chosen = keepers[Math.floor(Math.random() * keepers.length)];
    if (chosen === undefined) return Promise.resolve(undefined);
    // One that is paused must not hold the query up for its whole lease.
    let outcome: Outcome | undefined;
    const asked = this.site.ask(chosen, 'read', invocation).then((answer) => (outcome = answer));
    return allow(this.process.peers.heartbeat, asked).then(() => outcome);
  }

  /** A replica whose host has been silent for a lease may have missed any number of changes. */
  #snapshotOf(actor: string): Snapshot | undefined {
    const { peers } = this.process;
    const kept = this.#kept.get(actor);
    const isFresh =
      kept && performance.now() - this.#heard.get(kept.from)! < peers.tuning.lease && !peers.isGone(kept.from);
    return this.#own.get(actor)?.snapshot ?? (isFresh ? kept.snapshot : undefined);
  }

  /** A query that asks other actors is left to the host. */
  #answer(invocation: Invocation): Promise<Outcome | undefined> {
    const { host } = this.process;
    const { actor, method } = invocation;
    const [snapshot, definition] = [
      this.#snapshotOf(actor),
      host.context.directory.hosted.get(addressWithId(actor).type),
    ];
    if (!snapshot || definition?.version !== snapshot.version || !definition.queries.has(method))
      return Promise.resolve(undefined);
    const replica = Object.assign(new Activation(host, addressWithId(actor, definition), definition), {
      state: snapshot.state,
    });
    const ended = new AbortController();
    return new Promise<Outcome | undefined>((resolve) => {
      const scope = { signal: ended.signal, earlier: [], lock: () => true, invoke: () => (resolve(undefined), halt()) };
      new Workspace(replica, scope).run(0, invocation).then(
        ({ value, tail }) => resolve(tail ? undefined : { value }),
        (error: unknown) => resolve({ error: describeForCaller(error) }),
      );
    }).finally(() => ended.abort());
  }

  // At a takeover.

  keeps(actor: string): boolean {
    return this.#kept.has(actor);
  }

  /** Gives what `peek` does. The state is not read, unless the replica lacks its last change. */
  async complete(actor: string, peek: Peek): Promise<Glimpse> {
    const { store } = this.process;
    const { stamp, version, state } = this.#kept.get(actor)!.snapshot;
    this.#kept.delete(actor);
    const parts = await store.peek(
      BESIDE_STATE.map((prefix, at) => ({ ...peek, prefix, messages: at === 0 ? peek.messages : 0 })),
    );
    const rows = new Map(parts.flatMap((part) => [...part!.rows]));
    if (rows.get(STAMP) !== stamp) return (await store.peek([peek]))[0]!;
    return { ...parts[0]!, rows: rows.set(STATE, encode({ version, state } satisfies StateRow)) };
  }
}
