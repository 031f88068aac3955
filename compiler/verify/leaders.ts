import { append, reachable } from '../collections.js';
import type { Meter } from '../project/determinise.js';
import { nameOf } from '../project/steps.js';
import type { Choice } from '../resolve/global.js';
import type { Point } from './flow.js';

/**
 * The structural proof needs every choice to be settled by the messages of one sender. Branches that start alike
 * are followed to where they part. Returns a choice for which that fails, which only a search can judge.
 */
export function leaderlessChoice(points: readonly Point[], spend: Meter): Choice | undefined {
  const checked = new Set<string>();
  for (const point of points) {
    const choice = point.part!.statement;
    // A race is settled by its arbiter.
    if (choice.kind !== 'choice' || choice.race) continue;

    const pending = [point.next];
    for (const places of pending) {
      const ahead = reachable(places, (place) => (isSilent(place) ? place.next : []));
      spend(ahead.size);
      const firsts = [...ahead].filter((place) => !isSilent(place));
      const key = firsts
        .map(({ id }) => id)
        .sort((a, b) => a - b)
        .join();
      if (firsts.length < 2 || checked.has(key)) continue;
      checked.add(key);

      const senders = new Set<string>();
      const after = new Map<string, Point[]>();
      const inBlocks = new Set(firsts.filter(({ inner }) => inner).flatMap(startsOf));
      spend(inBlocks.size);
      for (const first of [...firsts.filter(({ inner }) => !inner), ...inBlocks]) {
        const statement = first.part?.statement;
        if (statement?.kind !== 'message' && statement?.kind !== 'connect' && statement?.kind !== 'spawn')
          return choice;
        const sender = statement.kind === 'spawn' ? statement.role : statement.from;
        senders.add(sender);
        append(after, nameOf({ statement }, sender), first);
      }
      if (senders.size > 1) return choice;
      for (const group of [...after.values()].filter(({ length }) => length > 1)) {
        // What follows the first message of a block is no single place.
        if (group.some((first) => inBlocks.has(first))) return choice;
        pending.push(group.map(({ next }) => next[0]!));
      }
    }
  }
  return undefined;
}

const isSilent = ({ part }: Point): boolean =>
  (part?.statement.kind === 'choice' && !part.statement.race) || part?.statement.kind === 'rec';

/** The first statements of a `par` or a scope. Any other place stands for itself. */
function startsOf(point: Point): Point[] {
  if (!point.inner || point.part!.statement.kind === 'try') return [point];
  const ahead = reachable(point.inner, (place) => (isSilent(place) ? place.next : []));
  return [...ahead].filter((place) => !isSilent(place)).flatMap(startsOf);
}
