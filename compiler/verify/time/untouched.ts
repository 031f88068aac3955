import { ensure } from '../../collections.js';
import { type Edge, type Point, START, type Timeline, type Window } from './timeline.js';
import type { Variable } from './zone.js';

/**
 * Reads `START` in place of each variable that nothing can have set yet. Otherwise a zone would carry the clocks of all
 * the roles that have not begun.
 */
export function shareUntouched({ incoming, outgoing, checks }: Timeline): void {
  const touchedFrom = new Map<Variable, Point>();
  let loop = { head: 0, last: -1 };
  for (let point = 0; point < outgoing.length; point++) {
    for (const { from } of incoming[point]!) {
      if (from >= point) loop = { head: point <= loop.last ? loop.head : point, last: Math.max(loop.last, from) };
    }
    for (const { sets } of outgoing[point]!) {
      for (const variable of sets) ensure(touchedFrom, variable, () => (point <= loop.last ? loop.head : point + 1));
    }
  }

  const shared = (edges: readonly Edge[], point: Point): Edge[] =>
    edges.map((edge) => {
      const { variable, offset, strict } = edge;
      return point < (touchedFrom.get(variable) ?? Infinity) ? { variable: START, offset, strict } : edge;
    });
  const share = (window: Window, point: Point): void => {
    window.after = shared(window.after, point);
    window.before = shared(window.before, point);
  };
  for (const steps of outgoing) for (const step of steps) share(step, step.from);
  for (const { windows, point } of checks) for (const window of windows) share(window, point);
}
