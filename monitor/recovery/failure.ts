import type { Envelope } from '../envelope.js';
import type { Edge } from '../machine.js';
import type { Monitor } from '../monitor.js';
import { regionFor } from '../offers.js';
import type { Participant } from '../participant.js';
import { nextEdges } from '../violation.js';

/**
 * Whether a role that crashes here may be working out a value from its inputs. A send behind a checkpoint does not
 * depend on them, and an interrupt is never what a role has to do next.
 */
export function isAboutToSend(monitor: Monitor): boolean {
  return nextEdges(monitor).some(
    ({ action, peer, checkpoint }) => (action === 'send' || action === 'connect') && peer !== '' && !checkpoint,
  );
}

/**
 * Empties the mailbox, and gives what was lost. A retained message is safe from the moment that it arrives. One that
 * `isGivenAgain` from its sender's history keeps its place too.
 */
export function loseMailbox(participant: Participant, isGivenAgain?: (envelope: Envelope) => boolean): Envelope[] {
  const { mailbox } = participant;
  const waiting = mailbox.list();
  mailbox.clear();
  return waiting.filter((envelope) => {
    const kept = isRetained(participant, envelope) || isGivenAgain?.(envelope);
    if (kept) mailbox.push(regionFor(participant.monitor, envelope), envelope);
    return !kept;
  });
}

export function isRetained(receiver: Participant, envelope: Envelope): boolean {
  const retains = ({ peer, label, transition }: Edge): boolean =>
    transition.retained === true && peer === envelope.from && label === envelope.label;
  return regionFor(receiver.monitor, envelope).nodes.some(({ edges }) => edges.some(retains));
}
