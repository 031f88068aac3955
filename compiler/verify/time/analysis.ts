import { append } from '../../collections.js';
import { LIMITS } from '../../limits.js';
import type { GlobalProtocol } from '../../resolve/global.js';
import { failures, isSuspect } from './failures.js';
import { explore, findInvariants, type Invariants } from './invariants.js';
import { Liveness } from './liveness.js';
import type { TornReset } from './blocks.js';
import { Lowering, type LoweringOptions } from './lower.js';
import { type Schedule, schedule } from './schedule.js';
import { findTrail, type Trail } from './search.js';
import type { Check, Point, Timeline } from './timeline.js';
import { shareUntouched } from './untouched.js';
import { OutOfWork, Work } from './work.js';

/** What is known about the timings of one protocol. */
export class Analysis {
  readonly timeline: Timeline;
  /** The resets that the analysis cannot follow. Its answers hold only if there are none. */
  readonly unfollowed: readonly TornReset[];
  /** The checks that need a closer look. The others hold. */
  readonly suspects: Set<Check> = new Set();
  readonly #reached = new Set<Point>();
  readonly #liveness: Liveness;
  readonly #work = new Work(LIMITS.timeWork);
  readonly #workForGlances = new Work(LIMITS.timeWork / 20);
  #invariants: Invariants | undefined;

  constructor(global: GlobalProtocol, options: LoweringOptions) {
    const { timeline, tornResets } = new Lowering(global, options);
    shareUntouched(timeline);
    this.timeline = timeline;
    this.#liveness = new Liveness(timeline);
    this.unfollowed = tornResets.filter(({ saved, point }) => this.#liveness.isLive(saved, point));

    const checksAt = new Map<Point, Check[]>();
    for (const check of timeline.checks) append(checksAt, check.point, check);
    explore(timeline, this.#liveness, this.#work, (point, zone) => {
      this.#reached.add(point);
      for (const check of checksAt.get(point) ?? []) if (isSuspect(check, zone, this.#work)) this.suspects.add(check);
    });
  }

  mayReach(point: Point): boolean {
    return this.#reached.has(point);
  }

  /** A timing in which the check fails, if there is one. */
  failure(check: Check): Schedule | undefined {
    const trail = this.suspects.has(check) ? this.#search(check, this.#work, false) : undefined;
    return trail && schedule(trail, this.timeline);
  }

  /** Whether a check at a point that is reached can fail, as far as a short search can tell. */
  glance(check: Check): 'fails' | 'holds' | 'unknown' {
    try {
      return this.#search(check, this.#workForGlances, true) ? 'fails' : 'holds';
    } catch (error) {
      if (error instanceof OutOfWork) return 'unknown';
      throw error;
    }
  }

  #search(check: Check, work: Work, partial: boolean): Trail | undefined {
    const { timeline } = this;
    const invariants = (this.#invariants ??= findInvariants(timeline, this.#liveness, this.#work));
    const ways = failures(check, invariants[check.point]!, this.#work);
    return ways.length > 0 ? findTrail({ timeline, invariants, work, partial }, check.point, ways) : undefined;
  }
}
