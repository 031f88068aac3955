import { MICROSECONDS_PER_SECOND } from '../../../monitor/format/timing.js';
import { backward } from './moves.js';
import type { Trail } from './search.js';
import { type Note, NOW, type Step, type Timeline, type Window } from './timeline.js';
import { type Bound, isStrict, microsecondsOf, type Variable } from './zone.js';

export interface Moment {
  readonly note: Note;
  /** Microseconds since the start. */
  readonly time: number;
}

/** One concrete timing of a run. */
export interface Schedule {
  readonly timeline: Timeline;
  readonly moments: readonly Moment[];
  /** The instant that a variable holds at the end. */
  readonly instant: (variable: Variable) => number;
}

/** How an instant must lie to a variable for the rest of the run to be possible. */
interface Room {
  readonly variable: Variable;
  readonly ahead: Bound;
  readonly behind: Bound;
}

/** Gives each step of the trail its earliest time that still leads to the end, or a round one where none is earliest. */
export function schedule(trail: Trail, timeline: Timeline): Schedule {
  const taken: { step: Step; window: Window }[] = [];
  for (; 'step' in trail; trail = trail.next) taken.push(trail);

  const zone = trail.end.copy();
  const rooms = taken.toReversed().map(({ step, window }) => {
    // The one microsecond that stands in for a strict edge would make the times hard to read.
    backward(zone, step, step.after.some((edge) => edge.strict) ? step : window);
    const room = zone.variables
      .map((variable) => ({ variable, ahead: zone.bound(NOW, variable), behind: zone.bound(variable, NOW) }))
      .filter(({ variable, ahead, behind }) => variable !== NOW && Math.min(ahead, behind) < Infinity);
    zone.forget(NOW);
    return room;
  });

  const instants = new Map<Variable, number>();
  const instant = (variable: Variable): number => instants.get(variable) ?? 0;
  const moments: Moment[] = [];
  for (const { step } of taken) {
    const time = pick(rooms.pop()!, instant);
    for (const variable of step.sets) instants.set(variable, time);
    if (step.note) moments.push({ note: step.note, time });
  }
  return { timeline, moments, instant };
}

function pick(rooms: readonly Room[], instant: (variable: Variable) => number): number {
  let low = 0;
  let high = Infinity;
  for (const { variable, ahead, behind } of rooms) {
    low = Math.max(low, instant(variable) - microsecondsOf(behind));
    high = Math.min(high, instant(variable) + microsecondsOf(ahead));
  }
  const fits = (time: number): boolean =>
    rooms.every(
      ({ variable, ahead, behind }) =>
        within(time - instant(variable), ahead) && within(instant(variable) - time, behind),
    );
  if (fits(low)) return low;
  for (let unit = MICROSECONDS_PER_SECOND; unit >= 1; unit /= 10) {
    const round = (Math.floor(low / unit) + 1) * unit;
    if (fits(round)) return round;
  }
  return (low + high) / 2;
}

function within(difference: number, bound: Bound): boolean {
  return isStrict(bound) ? difference < microsecondsOf(bound) : difference <= microsecondsOf(bound);
}
