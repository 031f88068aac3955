// Which actors of this process another might have, and what each move would gain.
import type { Candidate } from '../../actors/verbs.js';

/** Actors that talk much move as one, up to so many. One by one, none might gain by going first. */
const LARGEST_GROUP = 16;
/** Two actors are of one group if their pair has this share of the heaviest pair of each. */
const STRONG = 0.2;
const [MOST_ACTORS, MOST_PARTNERS] = [256, 32];
/** A gain counts if it is so many standard deviations of its count, and at least so many messages. */
const [DEVIATIONS, LEAST_GAIN] = [3, 10];

/** The traffic of one process's actors. */
export interface Neighbourhood {
  readonly self: string;
  /** By actor of this process, the count of its messages with each partner. */
  readonly partners: ReadonlyMap<string, ReadonlyMap<string, number>>;
  /** By partner, its process. */
  readonly places: ReadonlyMap<string, string>;
}

/** The best for that process first. `quiet` has further actors, which make up the number. */
export function candidatesFor(
  process: string,
  near: Neighbourhood,
  mayMove: (actor: string) => boolean,
  quiet: Iterable<string>,
): Candidate[] {
  // Among equals these go first, as nobody waits for them.
  const all: Candidate[] = [];
  for (const actor of quiet) {
    if (!near.partners.has(actor) && mayMove(actor))
      all.push({ actors: [actor], gain: 0, noise: LEAST_GAIN, partners: [] });
    if (all.length === MOST_ACTORS) break;
  }
  for (const actors of groupsOf(near, mayMove)) all.push(candidateOf(actors, process, near));
  let left = MOST_ACTORS;
  const isQuiet = ({ actors }: Candidate): boolean => !near.partners.has(actors[0]!);
  return all.sort((a, b) => b.gain - a.gain).filter((one) => isQuiet(one) || (left -= one.actors.length) >= 0);
}

/** Actors that have about this share of the process's messages, and lose nothing by moving. */
export function shareOfWork(candidates: readonly Candidate[], { partners }: Neighbourhood, share: number): string[] {
  const workOf = (actors: Iterable<string>): number =>
    [...actors].flatMap((actor) => [...(partners.get(actor)?.values() ?? [])]).reduce((sum, count) => sum + count, 0);
  const free = candidates
    .filter(({ gain, noise }) => gain >= -noise)
    .map(({ actors }) => [actors, workOf(actors)] as const);
  let left = share * workOf(partners.keys());
  // One is taken if that comes nearer to the share than to leave it.
  return free
    .sort(([, a], [, b]) => b - a)
    .flatMap(([actors, work]) => (work > 0 && work < 1.5 * left ? ((left -= work), actors) : []));
}

function groupsOf({ partners }: Neighbourhood, mayMove: (actor: string) => boolean): string[][] {
  const heaviest = new Map([...partners].map(([actor, counts]) => [actor, Math.max(...counts.values())]));
  const ungrouped = new Set([...partners.keys()].filter(mayMove));
  const groups: string[][] = [];
  for (const first of ungrouped) {
    const group = [first];
    ungrouped.delete(first);
    for (const actor of group) {
      for (const [other, count] of partners.get(actor)!) {
        const isStrong = count >= STRONG * Math.max(heaviest.get(actor)!, heaviest.get(other) ?? Infinity);
        if (isStrong && ungrouped.delete(other)) group.push(other);
      }
    }
    groups.push(...(group.length <= LARGEST_GROUP ? [group] : group.map((actor) => [actor])));
  }
  return groups;
}

function candidateOf(actors: readonly string[], process: string, { self, partners, places }: Neighbourhood): Candidate {
  const outer = new Map<string, number>();
  let [there, here] = [0, 0];
  for (const [partner, count] of actors.flatMap((actor) => [...partners.get(actor)!])) {
    const place = places.get(partner);
    if (actors.includes(partner) || (place !== process && place !== self)) continue;
    if (place === process) there += count;
    else here += count;
    outer.set(partner, (outer.get(partner) ?? 0) + count);
  }
  const noise = Math.max(LEAST_GAIN, DEVIATIONS * Math.sqrt(there + here));
  return {
    actors,
    gain: there - here,
    noise,
    partners: [...outer].sort(([, a], [, b]) => b - a).slice(0, MOST_PARTNERS),
  };
}
