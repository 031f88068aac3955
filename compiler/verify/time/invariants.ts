import { append, ensure } from '../../collections.js';
import type { Liveness } from './liveness.js';
import { forward } from './moves.js';
import { type Point, type Step, type Timeline, variablesChecked } from './timeline.js';
import type { Work } from './work.js';
import { type Variable, Zone } from './zone.js';

/** A loop is followed for this many rounds before the bounds that still move are dropped. */
const EXACT_ROUNDS = 3;
/** A zone with more variables is not stored whole at every point, nor tightened after widening. */
const SMALL = 48;

/** For each point, a zone that includes every timing that reaches it, or nothing if none does. */
export type Invariants = readonly (Zone | undefined)[];

/**
 * Keeps one zone for each point, and takes the hull where runs meet, so no path is followed on its own. A hull keeps
 * the extreme of every difference, which is all that most checks ask about.
 */
export function findInvariants(timeline: Timeline, liveness: Liveness, work: Work): Invariants {
  const { outgoing } = timeline;
  const known: (Zone | undefined)[] = outgoing.map(() => undefined);
  const arriving = new Map([[0, Zone.together(liveness.at(0))]]);
  const { loops, loopsEndingAt } = findLoops(timeline);
  const checked = new Map<Point, Variable[]>();
  for (const check of timeline.checks) ensure(checked, check.point, () => []).push(...variablesChecked(check));

  for (let point = 0; point < outgoing.length;) {
    const arrived = arriving.get(point);
    arriving.delete(point);
    const zone = arrived && (loops.has(point) ? atLoopHead(point, arrived) : record(point, arrived));
    if (zone) outgoing[point]!.forEach((step, index, all) => take(step, index < all.length - 1 ? copy(zone) : zone));
    // A loop settles before anything after it is looked at.
    point = loopsEndingAt.get(point)?.findLast((head) => arriving.has(head)) ?? point + 1;
  }
  return known;

  function record(point: Point, zone: Zone): Zone {
    const kept = zone.variableCount <= SMALL ? zone.copy() : zone.copy(new Set(checked.get(point)));
    work.matrix(kept);
    known[point] = known[point]?.hull(kept) ?? kept;
    return zone;
  }

  /** The zone to go round with, or nothing once the loop has settled. */
  function atLoopHead(point: Point, zone: Zone): Zone | undefined {
    const before = known[point];
    work.matrix(zone);
    if (before?.includes(zone)) return undefined;
    const round = ++loops.get(point)!.rounds;
    const after = !before ? zone : round <= EXACT_ROUNDS ? before.hull(zone) : before.widen(zone);
    // Tightening can bring back a bound that was dropped, so it must stop for the loop to settle.
    if (round > EXACT_ROUNDS && round <= 3 * EXACT_ROUNDS && after.size <= SMALL) after.tighten();
    known[point] = after;
    return copy(after);
  }

  function take(step: Step, zone: Zone): void {
    work.row(zone);
    const sets = step.sets.filter((variable) => liveness.isLive(variable, step.to));
    if (!forward(zone, { ...step, sets })) return;
    for (const variable of liveness.dying(step)) zone.forget(variable);

    if (step.note?.kind === 'enter' && loops.has(step.to)) loops.get(step.to)!.rounds = 0;
    const other = arriving.get(step.to);
    if (other) work.matrix(zone);
    arriving.set(step.to, other?.hull(zone) ?? zone);
  }

  function copy(zone: Zone): Zone {
    work.matrix(zone);
    return zone.copy();
  }
}

function findLoops({ incoming }: Timeline) {
  const loops = new Map<Point, { rounds: number }>();
  /** Heads, outermost first, by the last point that goes back to them. */
  const loopsEndingAt = new Map<Point, Point[]>();
  for (const [head, steps] of incoming.entries()) {
    const last = steps.reduce((latest, step) => Math.max(latest, step.from), -1);
    if (last < head) continue;
    loops.set(head, { rounds: 0 });
    append(loopsEndingAt, last, head);
  }
  return { loops, loopsEndingAt };
}
