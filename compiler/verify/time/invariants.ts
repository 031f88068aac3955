import { append, ensure } from '../../collections.js';
import type { Liveness } from './liveness.js';
import { forward } from './moves.js';
import { type Point, type Step, type Timeline, variablesChecked } from './timeline.js';
import type { Work } from './work.js';
import { type Variable, Zone } from './zone.js';

/** A loop is followed for this many rounds before the bounds that still move are dropped. */
const EXACT_ROUNDS = 3;
/** A larger zone is not stored whole at every point, nor tightened after widening. */
const SMALL = 48;

/** For each point, a zone that includes every timing that reaches it, or nothing if none does. */
export type Invariants = readonly (Zone | undefined)[];

export function findInvariants(timeline: Timeline, liveness: Liveness, work: Work): Invariants {
  const invariants: (Zone | undefined)[] = timeline.outgoing.map(() => undefined);
  const checked = new Map<Point, Variable[]>();
  for (const check of timeline.checks) ensure(checked, check.point, () => []).push(...variablesChecked(check));
  explore(timeline, liveness, work, (point, zone) => {
    const kept = zone.variableCount <= SMALL ? zone.copy() : zone.copy(new Set(checked.get(point)));
    work.matrix(kept);
    invariants[point] = invariants[point]?.hull(kept) ?? kept;
  });
  return invariants;
}

/**
 * Shows `visit` zones that together include every timing at every point. It takes the hull where runs meet, so no path
 * is followed on its own. A hull keeps the extreme of every difference, which is all that most checks ask about.
 */
export function explore(
  timeline: Timeline,
  liveness: Liveness,
  work: Work,
  visit: (point: Point, zone: Zone) => void,
): void {
  const { outgoing } = timeline;
  const arriving: (Zone | undefined)[] = outgoing.map(() => undefined);
  arriving[0] = Zone.together(liveness.at(0));
  const { loops, loopsEndingAt } = findLoops(timeline);

  for (let point = 0; point < outgoing.length;) {
    let zone = arriving[point];
    arriving[point] = undefined;
    if (zone && loops.has(point)) zone = goRound(loops.get(point)!, zone);
    if (zone) {
      visit(point, zone);
      const steps = outgoing[point]!;
      for (const step of steps) take(step, step === steps.at(-1) ? zone : copy(zone));
    }
    // A loop settles before anything after it is looked at.
    point = loopsEndingAt.get(point)?.findLast((head) => arriving[head]) ?? point + 1;
  }

  /** The zone for the next round, or nothing once the loop has settled. */
  function goRound(loop: Loop, zone: Zone): Zone | undefined {
    const { atHead } = loop;
    work.matrix(zone);
    if (atHead?.includes(zone)) return undefined;
    const round = ++loop.rounds;
    loop.atHead = !atHead ? zone : round <= EXACT_ROUNDS ? atHead.hull(zone) : atHead.widen(zone);
    // Tightening can bring back a bound that was dropped, so it must stop for the loop to settle.
    if (round > EXACT_ROUNDS && round <= 3 * EXACT_ROUNDS && loop.atHead.size <= SMALL) loop.atHead.tighten();
    return copy(loop.atHead);
  }

  function take(step: Step, zone: Zone): void {
    work.row(zone);
    if (!forward(zone, step, liveness.liveSets(step))) return;
    for (const variable of liveness.dying(step)) zone.forget(variable);

    if (step.note?.kind === 'enter' && loops.has(step.to)) loops.get(step.to)!.rounds = 0;
    const other = arriving[step.to];
    if (other) work.matrix(zone);
    arriving[step.to] = other?.hull(zone) ?? zone;
  }

  function copy(zone: Zone): Zone {
    work.matrix(zone);
    return zone.copy();
  }
}

interface Loop {
  rounds: number;
  atHead?: Zone;
}

function findLoops({ incoming }: Timeline) {
  const loops = new Map<Point, Loop>();
  /** Heads, outermost first, by the last point that goes back to them. */
  const loopsEndingAt = new Map<Point, Point[]>();
  for (let head = 0; head < incoming.length; head++) {
    const last = incoming[head]!.reduce((latest, step) => Math.max(latest, step.from), -1);
    if (last < head) continue;
    loops.set(head, { rounds: 0 });
    append(loopsEndingAt, last, head);
  }
  return { loops, loopsEndingAt };
}
