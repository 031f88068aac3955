import { type Move, NOW, type Window } from './timeline.js';
import { boundOf, type Variable, type Zone } from './zone.js';

/** Puts `NOW` in the window. Returns false if the zone has no room for it. */
export function enter(zone: Zone, { after, before }: Window): boolean {
  return (
    after.every(({ variable, offset, strict }) => zone.constrain(variable, NOW, boundOf(-offset, strict))) &&
    before.every(({ variable, offset, strict }) => zone.constrain(NOW, variable, boundOf(offset, strict)))
  );
}

/**
 * Turns the timings before the move into the hull of those after it. Returns false if there are none. `sets` lists
 * those of the move's variables that are wanted.
 */
export function forward(zone: Zone, move: Move, sets: readonly Variable[]): boolean {
  if (move.copies) {
    for (const variable of sets) zone.assign(variable, move.after[0]!.variable);
    return true;
  }
  if (sets.length === 0 && move.before.length === 0) return true;
  if (!enter(zone, move)) return false;
  if (move.earliest) {
    const pairs = move.after.map(({ variable, offset, strict }) => [variable, boundOf(first(offset, strict))] as const);
    zone.constrainByAny(NOW, pairs);
  }
  for (const variable of sets) zone.assign(variable, NOW);
  zone.forget(NOW);
  return true;
}

/** The windows to try when going back over a move from `zone`. The earliest instant is at one edge or another. */
export function windowsBehind(zone: Zone, move: Move): Window[] {
  if (!move.earliest || !move.sets.some((variable) => zone.has(variable))) return [move];
  const { after } = move;
  return after.map(({ variable, offset, strict }) => ({
    after,
    before: [{ variable, offset: first(offset, strict) }],
  }));
}

/**
 * Turns timings after the move into exactly those before it that can lead there, and leaves the move's own instant in
 * `NOW`. Returns false if there are none.
 */
export function backward(zone: Zone, move: Move, window: Window): boolean {
  for (const variable of move.sets) {
    if (!zone.has(variable)) continue;
    if (!zone.constrain(NOW, variable, boundOf(0)) || !zone.constrain(variable, NOW, boundOf(0))) return false;
    zone.forget(variable);
  }
  return enter(zone, window);
}

/** A strict edge has no first instant, so its first microsecond stands in. */
function first(offset: number, strict = false): number {
  return strict ? offset + 1 : offset;
}
