import type { Entry } from '../../monitor/entries.js';
import { areConcurrent, isWithin, type LinkedRegion } from '../../monitor/machine.js';
import type { Offer } from '../../monitor/offers.js';
import { isPin } from '../../monitor/pins.js';
import { stepTaken } from '../../monitor/replay.js';
import type { PriorEvent } from './prior-events.js';
import type { PriorOrder } from './prior-order.js';
import type { RoleState } from './role-state.js';

const SECOND = 1_000_000;

/** How long an input waits for one that came before it. That outlasts the takeover of a sender's process. */
const PATIENCE = 30 * SECOND;

/** A sender may have to do slow work again. With pins at stake, it is given the age of the session too, up to this. */
const LONGEST_WORK = 600 * SECOND;

/**
 * Keeps a role's undone inputs in their first order: messages, cues and the outcomes of calls. Its parallel branches
 * may share state, so what it gave to a later effect may depend on which of them came first.
 */
export class PriorInputs {
  /** The input that others are waiting for. */
  #awaited: PriorEvent | undefined;
  #cancel: (() => void) | undefined;
  #isAbandoned = false;

  constructor(
    readonly runner: RoleState,
    readonly order: PriorOrder,
    /** Called with a sentence on the input that stays away, as the others must not wait for good. */
    readonly onOverdue: (reason: string) => void,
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

  /** The same for an interrupt, which also waits for a message that came before it and is there to be taken. */
  holdsInterrupt(region: LinkedRegion): boolean {
    const next = this.#next();
    const isMessage = next?.entry.kind === 'receive' && next.entry.envelope.kind !== 'interrupt';
    return isMessage && this.runner.offer(undefined, this.order.regionOf(next))
      ? this.#await(next)
      : this.holds(region);
  }

  /** The same for an outcome, which also waits for a message or a cue that its own code is asking for. */
  holdsOutcome(region: LinkedRegion): boolean {
    const next = this.#next();
    const fiber = next && next.entry.kind !== 'outcome' && this.runner.fiberFor(this.order.regionOf(next));
    return fiber && fiber.requests.some(({ incoming }) => incoming) ? this.#await(next) : this.holds(region);
  }

  /** The same for a call that never ended in the last run, which must not beat any outcome that did come. */
  holdsLateOutcome(region: LinkedRegion): boolean {
    const next = this.#next();
    return next?.entry.kind === 'outcome' ? this.#await(next) : this.holdsOutcome(region);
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
    const patience = this.#patience();
    this.#cancel = runner.at(runner.now() + patience, () => {
      const waited = `${runner.name} waited ${Math.round(patience / SECOND)} s for ${describe(input.entry)}`;
      this.review();
      if (this.isWaiting) this.onOverdue(`${waited}, which had come first in its last run, and then had to go on`);
    });
    return true;
  }

  #patience(): number {
    const { runner, order } = this;
    const now = runner.now();
    const hasPins = order.events.some(({ entry, position }) => position === undefined && isPin(entry));
    // Half of the time until the role's next deadline is left for its work.
    const left = (runner.monitor.deadline()?.closes ?? Infinity) - now;
    return Math.max(0, Math.min(PATIENCE + (hasPins ? Math.min(now, LONGEST_WORK) : 0), left / 2));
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

function describe(entry: Entry): string {
  if (entry.kind === 'cue') return `the cue ${entry.name}`;
  if (!('time' in entry)) return 'the end of an effect or a sleep';
  const { label, peer } = stepTaken(entry);
  return peer ? `${label}() from ${peer}` : 'the timeout of a race';
}
