import type { Activation } from '../../actors/activation.js';
import type { Host } from '../../actors/host.js';
import type { Change } from '../../durability/store.js';
import type { Peers } from '../peers/peers.js';
import type { Journal } from './journal.js';
import type { StoredActor } from './keeper.js';
import type { Placement } from './placement.js';
import type { ActorStore } from './store.js';
import { HOST, tablesOf, unitOf } from './unit.js';

/** An actor stays in memory for a reminder that is due so soon. */
const HEARTBEATS_AHEAD = 3;
/** Whoever looks for an actor finds all its others first, and none must leave in between, however short `idleAfter` is. */
const LEASES_AFTER_A_FIND = 3;
const MOST_DISOWNED_IN_A_STEP = 2000;

export interface Departing {
  readonly peers: Peers;
  readonly store: ActorStore;
  readonly journal: Journal;
  readonly host: Host;
  readonly placement: Placement;
  readonly copies: { withdraw(actor: string): void };
  look(actor: string): void;
}

interface Move {
  to: string;
  readonly waiting: (() => void)[];
}

/** Takes actors out of this process: those that are idle, move or have been collected, and all when it closes. */
export class Departures {
  /** Those that somebody has moved here, which placement leaves alone. */
  readonly pinned: WeakSet<Activation> = new WeakSet();
  #unloading: 'idle' | 'all' | undefined;
  #disowned: string[] = [];
  readonly #moves = new Map<Activation, Move>();
  /** By `performance.now`. */
  readonly #foundAt = new WeakMap<Activation, number>();
  readonly #collected = new Set<Activation>();
  readonly #deletions: Activation[] = [];

  constructor(readonly process: Departing) {}

  get isMoving(): boolean {
    return this.#moves.size > 0;
  }

  get hasChores(): boolean {
    return this.#disowned.length > 0;
  }

  /** A transaction, a watch or `locate` has looked for it. */
  found(activation: Activation): void {
    this.#foundAt.set(activation, ((activation.keeper as StoredActor).usedAt = performance.now()));
  }

  unload(which: 'idle' | 'all'): void {
    if (which === 'all') this.#disowned = [];
    if (this.#unloading !== 'all') this.#unloading = which;
    this.process.journal.wake();
  }

  /** These have nothing to do, and an owner that is gone. */
  disown(actors: readonly string[]): void {
    this.#disowned = [...actors];
    if (actors.length > 0) this.process.journal.wake();
  }

  /** The verb `move`. */
  async request(actor: string, to: string): Promise<boolean> {
    const activation = this.process.host.activations.get(actor);
    const isThere = !!activation && to === this.process.peers.self && activation.leavesAt === undefined;
    if (isThere) this.pinned.add(activation);
    else if (activation)
      await this.move(activation, to === this.process.peers.self ? this.#moves.get(activation)!.to : to);
    return isThere;
  }

  /** It first runs the calls that it has, and lets its transactions end. Resolves when it has gone, or cannot go there. */
  move(activation: Activation, to: string): Promise<void> {
    const move = this.#moves.get(activation) ?? { to, waiting: [] };
    this.#moves.set(activation, Object.assign(move, { to }));
    activation.leavesAt ??= activation.nextSeq;
    this.process.journal.wake();
    return new Promise((resolve) => move.waiting.push(resolve));
  }

  delete(activation: Activation): void {
    this.#collected.add(activation);
    this.process.journal.wake();
  }

  /** In the router's loop, before its commit. */
  prepare(): void {
    if (!this.#unloading && this.#moves.size + this.#collected.size === 0) return;
    // The edges of an actor cannot be worked out once it has stopped.
    this.process.host.ledger.write();
    for (const activation of this.#collected) this.#deleteIfDue(activation);
    for (const [activation, move] of this.#moves) this.#moveIfReady(activation, move);
    if (this.#unloading) this.#unload(this.#unloading);
    this.#unloading = undefined;
  }

  #unload(which: 'idle' | 'all'): void {
    const { peers, host, journal } = this.process;
    const usedBefore = performance.now() - peers.tuning.idleAfter;
    const foundBefore = performance.now() - LEASES_AFTER_A_FIND * peers.tuning.lease;
    const dueAfter = Date.now() + HEARTBEATS_AHEAD * peers.heartbeat;
    for (const [actor, activation] of host.activations) {
      const { hasWork, usedAt } = activation.keeper as StoredActor;
      const isWanted = usedAt > usedBefore || (this.#foundAt.get(activation) ?? -Infinity) > foundBefore;
      const isInUse = isWanted || hasWork || !!activation.watchers || activation.nextDue < dueAfter;
      if (which === 'idle' && (isInUse || this.#collected.has(activation))) continue;
      this.#release(activation, undefined);
      if (hasWork) journal.after(() => this.process.look(actor));
    }
  }

  #release(activation: Activation, to: string | undefined): void {
    (activation.keeper as StoredActor).release(to);
    this.process.copies.withdraw(activation.address.id);
    this.process.host.deactivate(activation);
  }

  #moveIfReady(activation: Activation, { to, waiting }: Move): void {
    const { placement, journal } = this.process;
    const { id, type } = activation.address;
    if (!activation.isStopped && !placement.hostsOf(type).includes(to)) {
      activation.leavesAt = undefined;
      activation.wake();
    } else if (!activation.isStopped) {
      if (!activation.isReadyToLeave) return;
      this.#release(activation, to);
      journal.after(() => placement.knock(id, to));
    }
    this.#moves.delete(activation);
    for (const resume of waiting) journal.after(resume);
  }

  /** One that a stale reference has brought back stays for a moment, or a transaction would never find it and be refused. */
  #deleteIfDue(activation: Activation): void {
    const { peers, host, copies } = this.process;
    const isSought = performance.now() - (activation.keeper as StoredActor).usedAt < peers.heartbeat;
    if (!activation.isStopped && activation.isIdle && isSought && !activation.holdings?.isCondemned) return;
    this.#collected.delete(activation);
    if (activation.isStopped || !activation.isIdle) return;
    this.#deletions.push(activation);
    copies.withdraw(activation.address.id);
    host.deactivate(activation);
  }

  /** After the commit. What can wait is done only while the loop has nothing else to do. */
  async finish(isQuiet: boolean): Promise<void> {
    const { store, host } = this.process;
    await Promise.all(this.#deletions.splice(0).map((activation) => this.#remove(activation)));
    // One of them may have been claimed here since.
    const actors = this.#disowned
      .splice(0, isQuiet ? MOST_DISOWNED_IN_A_STEP : 0)
      .filter((actor) => !host.activations.has(actor));
    await Promise.all(actors.map((actor) => store.commit([{ unit: unitOf(actor), owners: { drop: [HOST] } }])));
  }

  /** Mail that has come meanwhile has to be refused first. */
  async #remove({ address: { id }, hasRows }: Activation): Promise<void> {
    const { store } = this.process;
    const removal: Change = { unit: unitOf(id), seen: 0, ifCurrent: [['', 0]], remove: true };
    if (hasRows) await store.commit([{ unit: tablesOf(id), remove: true }]);
    if ((await store.commit([removal])) === 'behind') this.process.look(id);
  }
}
