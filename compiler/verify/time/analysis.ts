import { LIMITS } from '../../limits.js';
import type { GlobalProtocol } from '../../resolve/global.js';
import { failures, senderIsUnbounded } from './failures.js';
import { findInvariants, type Invariants } from './invariants.js';
import { Liveness } from './liveness.js';
import type { TornReset } from './blocks.js';
import { Lowering, type LoweringOptions } from './lower.js';
import { type Schedule, schedule } from './schedule.js';
import { findTrail, type Trail } from './search.js';
import type { Check, Point, Timeline } from './timeline.js';
import { OutOfWork, Work } from './work.js';

/** What is known about the timings of one protocol. */
export class Analysis {
  readonly timeline: Timeline;
  /** The resets that the analysis cannot follow. Its answers hold only if there are none. */
  readonly unfollowed: readonly TornReset[];
  readonly #invariants: Invariants;
  readonly #work = new Work(LIMITS.timeWork);
  readonly #workForGlances = new Work(LIMITS.timeWork / 20);

  constructor(global: GlobalProtocol, options: LoweringOptions) {
    const { timeline, tornResets } = new Lowering(global, options);
    const liveness = new Liveness(timeline);
    this.timeline = timeline;
    this.unfollowed = tornResets.filter(({ saved, point }) => liveness.isLive(saved, point));
    this.#invariants = findInvariants(timeline, liveness, this.#work);
  }

  mayReach(point: Point): boolean {
    return this.#invariants[point] !== undefined;
  }

  hasUnboundedSender(check: Check): boolean {
    const invariant = this.#invariants[check.point];
    return invariant !== undefined && senderIsUnbounded(check, invariant);
  }

  /** A timing in which the check fails, if there is one. */
  failure(check: Check): Schedule | undefined {
    const trail = this.#search(check, this.#work, false);
    return trail && schedule(trail, this.timeline);
  }

  /** Whether the check can fail, as far as a short search can tell. */
  glance(check: Check): 'fails' | 'holds' | 'unknown' {
    try {
      return this.#search(check, this.#workForGlances, true) ? 'fails' : 'holds';
    } catch (error) {
      if (error instanceof OutOfWork) return 'unknown';
      throw error;
    }
  }

  #search(check: Check, work: Work, partial: boolean): Trail | undefined {
    const invariant = this.#invariants[check.point];
    const suspects = invariant ? failures(check, invariant, work) : [];
    if (suspects.length === 0) return undefined;
    return findTrail({ timeline: this.timeline, invariants: this.#invariants, work, partial }, check.point, suspects);
  }
}
