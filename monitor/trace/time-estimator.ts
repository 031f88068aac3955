import { checkTime } from '../checks.js';
import { lastOf } from '../clocks.js';
import type { Edge, LinkedRegion } from '../machine.js';
import type { Monitor } from '../monitor.js';
import type { Fault } from '../violation.js';

/**
 * Times the actions of one role, although the log may not say when one happened. The monitor is given the earliest time
 * that fits. A clock that such an action resets may really have started later, so its upper bounds get that much slack.
 */
export class TimeEstimator {
  constructor(
    private readonly slack: Map<string, number> = new Map(),
    /** When the role last acted in each region. */
    private readonly acted: Map<LinkedRegion, number> = new Map(),
  ) {}

  clone(): TimeEstimator {
    return new TimeEstimator(new Map(this.slack), new Map(this.acted));
  }

  /** The first moment at which the role can have stood before this edge. */
  readySince(edge: Edge): number {
    let since = 0;
    for (let region: LinkedRegion | undefined = edge.from.region; region; region = region.owner?.region) {
      since = Math.max(since, this.acted.get(region) ?? 0);
    }
    return since;
  }

  /** Finds a time between `earliest` and `latest` for an edge that the role is about to take. */
  place(monitor: Monitor, edge: Edge, earliest: number, latest: number, tolerance: number): [time: number, Fault?] {
    if (!edge.transition.timing) {
      this.acted.set(edge.from.region, earliest);
      return [earliest];
    }
    const lenient = this.#withSlack(edge);
    let verdict = checkTime(monitor, lenient, earliest, tolerance);
    if (typeof verdict !== 'number' && verdict.opens !== undefined) {
      verdict = checkTime(monitor, lenient, Math.min(verdict.opens, latest), tolerance);
    }
    const time = typeof verdict === 'number' ? verdict : earliest;
    for (const clock of edge.transition.timing?.resets ?? []) {
      const last = latest > earliest ? Math.min(latest, lastOf(monitor.windows(lenient))?.closes ?? time) : time;
      if (last > time) this.slack.set(clock, last - time);
      else this.slack.delete(clock);
    }
    this.acted.set(edge.from.region, time);
    return typeof verdict === 'number' ? [time] : [time, verdict];
  }

  #withSlack(edge: Edge): Edge {
    const { transition } = edge;
    if (this.slack.size === 0 || !transition.timing?.allowed) return edge;
    const allowed = transition.timing.allowed.map((ranges) =>
      ranges.map(({ clock, min, max }) => ({
        clock,
        min,
        max: max && { ...max, microseconds: max.microseconds + (this.slack.get(clock) ?? 0) },
      })),
    );
    return { ...edge, transition: { ...transition, timing: { allowed } } };
  }
}
