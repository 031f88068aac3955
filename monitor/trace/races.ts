import type { Edge } from '../machine.js';
import { waysTo, type Goal } from './assume.js';
import type { Candidate, Outcome } from './candidate.js';
import type { Entry } from './entry.js';
import { refusing } from './failures.js';
import type { TracedParticipant } from './traced-participant.js';

/** Follows a `timeout` line: a race of this arbiter has run out of time. */
export function timeout(candidate: Candidate, arbiter: TracedParticipant, entry: Entry): Outcome {
  const timeoutsOf = ({ monitor }: TracedParticipant): Edge[] =>
    monitor.active().flatMap(({ race }) => race?.timeout ?? []);
  // The line does not say which of several parallel races it means, so each is a reading of its own.
  const chosen = new Map<TracedParticipant, Edge>();
  return candidate.attempt(arbiter, {
    by: entry,
    reached: (participant) => timeoutsOf(participant).length > 0,
    further(participant) {
      const others = timeoutsOf(participant).slice(1);
      const clones = others.map(() => participant.clone());
      clones.forEach((clone, index) => chosen.set(clone, others[index]!));
      return clones;
    },
    perform: (participant) => participant.timeOut(chosen.get(participant) ?? timeoutsOf(participant)[0]!, entry, false),
    refusal: refusing('timed out', entry),
  });
}

/**
 * A contender with verdicts waiting may have sent its opening before it took any, or after it took them all. To send it in
 * between is no different from the first, as the opening loses either way.
 */
export function latestRace(
  first: TracedParticipant,
  goal: Goal,
  edgeAt: (participant: TracedParticipant) => Edge | undefined,
): TracedParticipant[] {
  const isOpen = (participant: TracedParticipant): boolean => {
    const edge = edgeAt(participant);
    return edge !== undefined && !(edge.from.race && participant.offer(undefined, edge.from.region)?.edge);
  };
  return isOpen(first) ? [] : waysTo(first.clone(), { ...goal, reached: isOpen });
}
