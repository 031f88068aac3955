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
    if (choice.kind !== 'choice') continue;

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
      for (const first of firsts) {
        const statement = first.part?.statement;
        if (statement?.kind !== 'message' && statement?.kind !== 'connect' && statement?.kind !== 'spawn')
          return choice;
        const sender = statement.kind === 'spawn' ? statement.role : statement.from;
        senders.add(sender);
        append(after, nameOf({ statement }, sender), first.next[0]!);
      }
      if (senders.size > 1) return choice;
      for (const group of after.values()) if (group.length > 1) pending.push(group);
    }
  }
  return undefined;
}

const isSilent = ({ part }: Point): boolean => part?.statement.kind === 'choice' || part?.statement.kind === 'rec';
