import type { Unit } from '../../durability/store.js';
import { dueTimerPages } from '../../durability/timer-pages.js';
import { HOLDINGS, SUSPECTS } from '../collection/units.js';
import { HEARTBEATS_IN_A_LEASE } from '../options.js';
import { Loop } from '../stored/loop.js';
import type { Placement } from './placement.js';
import type { ActorStore } from './store.js';
import { actorIn, CALLS, KIND, queueOf } from './unit.js';

/** Nothing should need it, as every loss of a process brings a sweep about. */
const HEARTBEATS_BETWEEN_SWEEPS = 60;
const PAGE = 500;

export interface Finds {
  /** The actor has something to do. */
  look(actor: string): void;
  /** These have nothing to do, and an owner that is gone. */
  disown(actors: readonly string[]): void;
  /** The collector has something to do. */
  collect(): void;
}

/** Asks the store's indexes for the actors that need a process: those that have lost one, and those with a timer due. */
export class ActorSweeper {
  readonly #sweeps = new Loop(() => this.#sweep());
  readonly #polls = new Loop(() => this.#poll());
  #heartbeats = 0;

  constructor(
    readonly store: ActorStore,
    readonly placement: Placement,
    readonly finds: Finds,
  ) {}

  onHeartbeat(): void {
    if (this.placement.types.length === 0) return;
    if (this.#heartbeats++ % HEARTBEATS_BETWEEN_SWEEPS === 0) this.#sweeps.wake();
    if (this.#heartbeats % HEARTBEATS_IN_A_LEASE === 1) void this.#lookForGarbage();
    this.#polls.wake();
  }

  get isAtWork(): boolean {
    return this.#sweeps.isRunning || this.#polls.isRunning;
  }

  /** Whoever makes a suspect traces it, unless that process is lost first. */
  async #lookForGarbage(): Promise<void> {
    const due = await this.store.read((connection) => connection.dueTimers([SUSPECTS, HOLDINGS], { limit: 1 }));
    if (due.length > 0) this.finds.collect();
  }

  /** A process has gone. */
  sweepSoon(): void {
    this.#heartbeats = 0;
    this.onHeartbeat();
  }

  /** The idle ones come last, as there may be very many and nobody waits for them. */
  async #sweep(): Promise<void> {
    const { store, placement, finds } = this;
    const idle: string[] = [];
    for (let after: string | undefined; ;) {
      const page = { after, limit: PAGE, abandoned: true };
      const units: Unit[] = await store.read((connection) => connection.list(KIND, page));
      const glimpses = await store.peek(units.map(({ unit }) => ({ unit, prefix: CALLS, messages: 0 })));
      for (const [index, { name }] of units.entries()) {
        if (!glimpses[index]?.rows.size && !glimpses[index]?.backlog) idle.push(name);
        else if (placement.mayHost(name)) finds.look(name);
      }
      if (units.length < PAGE) return finds.disown(idle);
      after = units.at(-1)!.unit;
    }
  }

  async #poll(): Promise<void> {
    const queues = this.placement.types.map(queueOf);
    for await (const timers of dueTimerPages((call) => this.store.read(call), queues, PAGE))
      for (const { unit } of timers) this.finds.look(actorIn(unit));
  }
}
