import { finishedLevels, Notices } from '../levels.js';
import type { Edge } from '../machine.js';
import { leaving } from './assume.js';
import { clip, type Entry } from './entry.js';
import type { LogViolation } from './findings.js';
import type { TracedParticipant } from './traced-participant.js';
import type { Outcome, Candidate } from './candidate.js';

export const refusing =
  (happened: string, { line }: Entry): ((participant: TracedParticipant) => LogViolation) =>
  (participant) =>
    participant.violation({ code: 'unexpected-message', happened }, line);

/** Follows a `skip` line: the role goes on without an unreliable message, or takes the default of a weak choice. */
export function skip(candidate: Candidate, receiver: TracedParticipant, entry: Entry): Outcome {
  const { from, label } = entry;
  const edgeAt = ({ monitor }: TracedParticipant): Edge | undefined => {
    const edge = monitor.find('receive', from, label);
    return (edge?.transition.unreliable ?? edge?.transition.fallback) ? edge : undefined;
  };
  const perform = (participant: TracedParticipant): void => {
    const edge = edgeAt(participant)!;
    if (edge.transition.fallback) {
      participant.session.crash(from);
      // An announcement that the chooser's crash cut short counts for nobody.
      const offer = participant.offer(from, edge.from.region);
      if (offer) participant.discard(offer);
    }
    participant.pass(edge, entry, false);
  };
  return candidate.attempt(receiver, {
    by: entry,
    regions: receiver.machine.byMessage.get(label)?.get(from),
    reached: (participant) => edgeAt(participant) !== undefined,
    perform,
    refusal: refusing(`went on without ${clip(label)}() from ${from}`, entry),
  });
}

/** Follows a `switch` line: the role starts the handler for these crashes. */
export function switchLevel(candidate: Candidate, role: TracedParticipant, entry: Entry): Outcome {
  const notices = new Notices();
  for (const crashed of entry.crashed) notices.add({ crashed });
  return candidate.attempt(role, {
    by: entry,
    reached: ({ monitor }) => notices.nextChange(monitor) !== undefined,
    perform(participant) {
      participant.changeLevel(notices.nextChange(participant.monitor)!);
      for (const crashed of entry.crashed) participant.session.crash(crashed);
    },
    refusal: refusing(`switched to a handler for the crash of ${entry.crashed.join(' and ')}`, entry),
  });
}

/** Follows a `leave` line: the role leaves a `try` that it has run to its end. */
export function leave(candidate: Candidate, role: TracedParticipant, entry: Entry): Outcome {
  return candidate.attempt(role, {
    by: entry,
    reached: ({ monitor }) => finishedLevels(monitor).length > 0,
    perform: (participant) => participant.changeLevel(leaving(finishedLevels(participant.monitor)[0]!)),
    refusal: refusing('left a try', entry),
  });
}
