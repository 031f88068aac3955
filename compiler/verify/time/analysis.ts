import { LIMITS } from '../../limits.js';
import type { GlobalProtocol } from '../../resolve/global.js';
import { failures, senderIsUnbounded } from './failures.js';
import { findInvariants, type Invariants } from './invariants.js';
import { Liveness } from './liveness.js';
import type { TornReset } from './blocks.js';
import { Lowering, type LoweringOptions } from './lower.js';
import { type Schedule, schedule } from './schedule.js';
import { findTrail } from './search.js';
import type { Check, Point, Timeline } from './timeline.js';
import { OutOfWork, Work } from './work.js';
import type { Zone } from './zone.js';

/** What is known about the timings of one protocol. */
export class Analysis {
  readonly timeline: Timeline;
  /** The resets that the analysis cannot follow. Its answers hold only if there are none. */
  readonly unfollowed: readonly TornReset[];
  readonly #invariants: Invariants;
  readonly #work: Work;
  readonly #workForWarnings = new Work(LIMITS.timeWork / 20);

  constructor(global: GlobalProtocol, options: LoweringOptions, work: Work) {
    const { timeline, tornResets } = new Lowering(global, options);
    const liveness = new Liveness(timeline);
    this.timeline = timeline;
    this.unfollowed = tornResets.filter(({ saved, point }) => liveness.isLive(saved, point));
    this.#invariants = findInvariants(timeline, liveness, work);
    this.#work = work;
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
    const search = { timeline: this.timeline, invariants: this.#invariants, work: this.#work };
    const zones = this.#suspects(check);
    const trail = zones.length > 0 ? findTrail(search, check.point, zones) : undefined;
    return trail && schedule(trail);
  }

  /** False only if the check never fails. It gives up early, since a warning is not worth running into the limit. */
  mayFail(check: Check): boolean {
    const search = {
      timeline: this.timeline,
      invariants: this.#invariants,
      work: this.#workForWarnings,
      partial: true,
    };
    const zones = this.#suspects(check);
    try {
      return zones.length > 0 && findTrail(search, check.point, zones) !== undefined;
    } catch (error) {
      if (error instanceof OutOfWork) return true;
      throw error;
    }
  }

  #suspects(check: Check): Zone[] {
    const invariant = this.#invariants[check.point];
    return invariant ? failures(check, invariant, this.#work) : [];
  }
}
