import { addressWithId, isUnnamedKey } from '../core/reference.js';
import { RunQueue } from '../core/run-queue.js';
import { Activation, type Residence } from './activation.js';
import type { Backend, Context, Environment } from './backend.js';
import type { EdgeIndex } from './collection/edges.js';
import { forgetRows } from './collection/ending.js';
import { Ledger } from './collection/ledger.js';
import { Deadlocks } from './deadlocks.js';
import { evictWatchers } from './install.js';
import type { Probe } from './request.js';

/** The actors that are in the memory of this process. */
export class Host implements Residence {
  readonly context: Context;
  readonly queue: RunQueue = new RunQueue();
  readonly deadlocks: Deadlocks;
  readonly ledger: Ledger<Activation>;
  /** By `Type/key`. */
  readonly activations: Map<string, Activation> = new Map();
  /** By type, how many of them there are. */
  readonly load: Map<string, number> = new Map();
  /** The last that was found at work, which most likely still is. */
  #working: Activation | undefined;

  constructor(
    environment: Environment,
    backend: Backend,
    edges: EdgeIndex,
    /** For an actor that has been collected, and has no edge left. */
    readonly onCollected: (actor: Activation) => void,
  ) {
    this.context = { ...environment, backend };
    this.deadlocks = new Deadlocks(this.context);
    this.ledger = new Ledger(edges, environment.holds, (actor) => void this.#dispose(actor));
  }

  /** For an actor of a type that this process hosts. */
  activate(id: string): Activation {
    const { type } = addressWithId(id);
    const definition = this.context.directory.hosted.get(type)!;
    const activation = new Activation(this, addressWithId(id, definition), definition);
    this.activations.set(id, activation);
    this.load.set(type, (this.load.get(type) ?? 0) + 1);
    return activation;
  }

  /** Without a store, an unnamed actor that is not in memory has been collected. */
  activationOf(id: string): Activation {
    const known = this.activations.get(id);
    if (known) return known;
    const activation = this.activate(id);
    if (isUnnamedKey(activation.address.key)) activation.retire();
    return activation;
  }

  /** Whoever waits for it or watches it looks for it again. */
  deactivate(activation: Activation): void {
    const { id, type } = activation.address;
    activation.stop();
    this.activations.delete(id);
    this.load.set(type, this.load.get(type)! - 1);
    activation.locks?.evict();
    evictWatchers(activation);
  }

  async #dispose(actor: Activation): Promise<void> {
    const isFree = (): boolean =>
      actor.isIdle && !actor.isTouched && !actor.isStopped && (!actor.watchers || !!actor.holdings?.isCondemned);
    if (isFree() && (!actor.hasRows || (await forgetRows(actor))) && isFree()) this.onCollected(actor);
  }

  /** Some actor has a call or a transaction, or a reminder that is due. A parked call waits for a person. */
  get isAtWork(): boolean {
    const now = this.context.backend.now();
    const works = ({ isIdle, top, nextDue, isStopped }: Activation): boolean =>
      !isStopped && ((!isIdle && !top?.parked) || nextDue <= now);
    if (this.#working && works(this.#working)) return true;
    for (this.#working of this.activations.values()) if (works(this.#working)) return true;
    this.#working = undefined;
    return false;
  }

  /** Says whether its actor is here. Never at once, as a cycle may be long. */
  probe(probe: Probe, afar: boolean): boolean {
    const activation = this.activations.get(probe.at.actor);
    if (activation) this.queue.soon(() => this.deadlocks.hear(activation, probe, afar));
    return activation !== undefined;
  }

  stop(): void {
    for (const activation of this.activations.values()) activation.stop();
    this.activations.clear();
  }
}
