// Two processes trade actors, as in "Optimizing Distributed Actor Systems for Dynamic Interactive Services" (ActOp).
import type { Candidate } from '../../actors/verbs.js';

/** A move that saves messages may always leave two processes so many actors apart, or no group could ever move. */
const LEAST_ROOM = 16;

export interface Side {
  /** How many actors it has. */
  readonly load: number;
  readonly candidates: readonly Candidate[];
}

interface Open extends Omit<Candidate, 'gain'> {
  readonly side: 0 | 1;
  gain: number;
}

/** By how many actors two processes may differ. */
export const toleranceFor = (imbalance: number, one: number, other: number): number =>
  Math.max(imbalance, (one + other) / 20);

/** Gives the actors that leave each side. It takes the best move that keeps the balance, and scores the others anew. */
export function exchange(sides: readonly [Side, Side], imbalance: number): [string[], string[]] {
  const open = new Set(
    ([0, 1] as const).flatMap((side) => sides[side].candidates.map((candidate): Open => ({ ...candidate, side }))),
  );
  const byActor = new Map(
    [...open].flatMap((candidate) => candidate.actors.map((actor) => [actor, candidate] as const)),
  );
  const leaving: [string[], string[]] = [[], []];
  const tolerance = toleranceFor(imbalance, sides[0].load, sides[1].load);
  const room = Math.max(tolerance, LEAST_ROOM);
  let excess = sides[0].load - sides[1].load;
  // Once it has to even them out, it goes well past the bound, so that the next new actor does not cross it again.
  const [isUneven, isFarApart] = [Math.abs(excess) > tolerance, Math.abs(excess) > room];

  const excessAfter = ({ side, actors }: Open): number => excess + (side === 0 ? -2 : 2) * actors.length;
  const evens = (move: Open): boolean => Math.abs(excessAfter(move)) < Math.abs(excess);
  const gains = ({ gain, noise }: Open): boolean => gain > noise;
  const isFree = ({ gain, noise }: Open): boolean => gain >= -noise;
  const best = (test: (move: Open) => boolean): Open | undefined =>
    [...open]
      .filter(test)
      .reduce<Open | undefined>((most, move) => (most && most.gain >= move.gain ? most : move), undefined);
  const next = (): Open | undefined => {
    const gainful = best((move) => gains(move) && (evens(move) || Math.abs(excessAfter(move)) <= room));
    if (gainful) return gainful;
    if (isUneven && Math.abs(excess) > tolerance / 2)
      return best((move) => evens(move) && (isFarApart || isFree(move)));
    // One that costs nothing makes room for one that gains.
    return best(gains) && best((move) => evens(move) && isFree(move));
  };

  for (let move; (move = next());) {
    open.delete(move);
    excess = excessAfter(move);
    leaving[move.side].push(...move.actors);
    for (const [partner, count] of move.partners) {
      const other = byActor.get(partner);
      if (other) other.gain += other.side === move.side ? 2 * count : -2 * count;
    }
  }
  return leaving;
}
