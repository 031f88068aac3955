import { isStep } from '../../monitor/entries.js';
import { areConcurrent, isWithin, type LinkedRegion } from '../../monitor/machine.js';
import type { Offer } from '../../monitor/offers.js';
import type { PriorEvent } from './prior-events.js';
import type { PriorOrder } from './prior-order.js';
import type { RoleState } from './role-state.js';

/** Microseconds for which an input waits for one that came before it. That outlasts the takeover of a sender's process. */
const PATIENCE = 30_000_000;

/**
 * Keeps the undone inputs of parallel branches in their first order: messages, cues and the outcomes of calls. The
 * branches may share state, so what the role gave to a later effect may depend on which of them came first.
 */
export class PriorInputs {
  /** The input that others are waiting for. */
  #awaited: PriorEvent | undefined;
  #cancel: (() => void) | undefined;
  #isAbandoned = false;

  constructor(
    readonly runner: RoleState,
    readonly order: PriorOrder,
    /** Called when an input stays away, as the others must not wait for good. */
    readonly onOverdue: () => void,
  ) {}

  get isWaiting(): boolean {
    return this.#awaited !== undefined;
  }

  /** The input of a parallel branch that comes before any in this region. */
  ahead(region: LinkedRegion): PriorEvent | undefined {
    const next = this.#next();
    return next && this.order.isConcurrent(next, region) ? next : undefined;
  }

  /** Whether an input in this region has to wait. If so, it does from now on. */
  holds(region: LinkedRegion): boolean {
    const ahead = this.ahead(region);
    return ahead !== undefined && this.#await(ahead);
  }

  /** Whether an outcome that is overdue has to wait still, as the code also asks for a message that came before it. */
  holdsOutcome(outcome: PriorEvent): boolean {
    const { order, runner } = this;
    const next = this.#next();
    const isAskedFor =
      next && isStep(next.entry) && runner.fiberFor(order.regionOf(next))?.requests.some(({ incoming }) => incoming);
    return isAskedFor ? this.#await(next) : this.holds(order.regionOf(outcome));
  }

  offer(from: string | undefined, within: LinkedRegion): Offer | undefined {
    const first = this.runner.offer(from, within);
    const ahead = first?.edge && this.ahead(first.edge.from.region);
    if (!ahead) return first;
    const due = this.order.regionOf(ahead);
    for (let at = due; at !== within && isWithin(at, within); at = at.owner!.region) {
      const offer = this.runner.offer(from, at);
      if (offer && !(offer.edge && areConcurrent(offer.edge.from.region, due))) return offer;
    }
    return first;
  }

  #next(): PriorEvent | undefined {
    return this.#isAbandoned ? undefined : this.order.nextInput();
  }

  #await(input: PriorEvent): true {
    const { runner } = this;
    if (input === this.#awaited) return true;
    this.stop();
    this.#awaited = input;
    const now = runner.now();
    // Half of the time until the role's next deadline is left for its work.
    const left = (runner.monitor.deadline()?.closes ?? Infinity) - now;
    this.#cancel = runner.at(now + Math.min(PATIENCE, left / 2), () => {
      this.review();
      if (this.isWaiting) this.onOverdue();
    });
    return true;
  }

  /** Ends the wait if its input has come. */
  review(): void {
    if (this.#awaited && this.#awaited !== this.#next()) this.stop();
  }

  /** The order no longer matters once the new run has departed. */
  abandon(): void {
    this.#isAbandoned = true;
    this.stop();
  }

  stop(): void {
    this.#cancel?.();
    this.#awaited = this.#cancel = undefined;
  }
}
