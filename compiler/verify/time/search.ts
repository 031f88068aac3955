import { ensure } from '../../collections.js';
import { addIfNew, type Failure } from './failures.js';
import type { Invariants } from './invariants.js';
import { backward, windowsBehind } from './moves.js';
import { NOW, type Point, type Step, type Timeline, type Window } from './timeline.js';
import type { Work } from './work.js';
import { Zone } from './zone.js';

/** Steps in the order in which they are taken, and then the timings that they can end in. */
export type Trail = { readonly step: Step; readonly window: Window; readonly next: Trail } | { readonly end: Zone };

/** Every timing of the zone can follow the trail. */
interface Lead {
  readonly zone: Zone;
  readonly trail: Trail;
}

export interface Search {
  readonly timeline: Timeline;
  readonly invariants: Invariants;
  readonly work: Work;
  /** Stop as soon as it is plain that a run exists. The trail then starts part of the way in. */
  readonly partial?: boolean;
}

/**
 * Finds a run from the start to one of the failures at a point, or proves that there is none. It works backwards and
 * loses nothing, so a failure that only the hull or the widening let in is ruled out here.
 */
export function findTrail(search: Search, point: Point, failures: readonly Failure[]): Trail | undefined {
  // The invariants leave few dead ends, so following a few leads at each point nearly always finds the run.
  for (let width = 4; ; width *= 8) {
    const leads = failures.map(({ zone, cause }) => ({ zone: zone.copy(), trail: { end: cause } }));
    const { trail, complete } = sweep(search, new Map([[point, leads]]), width);
    if (trail || complete) return trail;
  }
}

function sweep(search: Search, start: Map<Point, Lead[]>, width: number): { trail?: Trail; complete?: boolean } {
  const { timeline, invariants, work, partial } = search;
  const seenAtHead = new Map<Point, { zones: Zone[]; hull: Zone }>();
  let complete = true;
  let later = start;

  // Each pass goes back over one more `continue`, so the run that is found has the fewest rounds.
  for (let round = 0; later.size > 0; round++) {
    // The leads that were kept may go round for ever, while one that was dropped had the answer.
    if (!complete && round > 4 * width ** 2) break;
    const pending = later;
    later = new Map();
    for (let point = [...pending.keys()].reduce((a, b) => Math.max(a, b)); pending.size > 0; point--) {
      for (const lead of pending.get(point) ?? []) {
        if (isReached(point, lead.zone)) return { trail: lead.trail };
        if (!isRepeat(point, lead.zone)) goBack(point, lead, pending);
      }
      pending.delete(point);
    }
  }
  return { complete };

  function isReached(point: Point, zone: Zone): boolean {
    if (point === 0) return zone.meet(Zone.together(zone.variables));
    if (partial) work.matrix(zone);
    return partial === true && zone.includes(invariants[point]!);
  }

  function isRepeat(point: Point, zone: Zone): boolean {
    if (timeline.incoming[point]!.every((step) => step.from < point)) return false;
    const includes = (other: Zone): boolean => {
      work.matrix(other);
      return other.includes(zone);
    };
    // Roles that drift apart give a new zone in every round, and the hull spares comparing it with all the others.
    const { zones = [], hull } = seenAtHead.get(point) ?? {};
    if (hull && includes(hull) && zones.findLast(includes)) return true;
    zones.push(zone.copy());
    seenAtHead.set(point, { zones, hull: hull?.hull(zone) ?? zone.copy() });
    return false;
  }

  function goBack(point: Point, lead: Lead, pending: Map<Point, Lead[]>): void {
    const ways = timeline.incoming[point]!.flatMap((step) =>
      invariants[step.from] ? windowsBehind(lead.zone, step).map((window) => ({ step, window })) : [],
    );
    for (const [index, { step, window }] of ways.entries()) {
      const zone = index < ways.length - 1 ? lead.zone.copy() : lead.zone;
      const invariant = invariants[step.from]!;
      work.matrix(zone === lead.zone && invariant.size < zone.size ? invariant : zone);
      work.row(zone);
      if (!backward(zone, step, window)) continue;
      zone.forget(NOW);
      if (!zone.meet(invariant)) continue;

      const leads = ensure(step.from < point ? pending : later, step.from, () => []);
      addIfNew(leads, { zone, trail: { step, window, next: lead.trail } }, (other) => other.zone, work);
      if (leads.length > width) {
        leads.pop();
        complete = false;
      }
    }
  }
}
