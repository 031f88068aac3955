import { UNTAGGED } from '../envelope.js';
import { type Offer, regionFor } from '../offers.js';
import { interruptOffer, waysTo } from './assume.js';
import { clip, type Entry } from './entry.js';
import type { LogViolation } from './findings.js';
import { NOT_LOGGED, samePayload } from './payloads.js';
import type { LoggedMessage, TracedParticipant } from './traced-participant.js';
import type { Outcome, Candidate } from './candidate.js';
import { sendUnchecked } from './sends.js';

/** Follows a `receive` line. */
export function receive(candidate: Candidate, receiver: TracedParticipant, entry: Entry): Outcome {
  if (receiver.machine.unchecked) return candidate.alone;
  receiver.logsReceives = true;
  const offer = readyOffer(receiver, entry);
  if (offer) {
    receiver.receive(offer, entry);
    return candidate.collect(receiver);
  }

  // What has left a channel is older than all that is still in it, so a long backlog need not be looked through.
  const head = receiver.mailbox.channel(receiver.machine.root, entry.from)?.head as LoggedMessage | undefined;
  if (head && !fits(head, entry) && receiver.excuse(entry)) return candidate.alone;

  const waiting = waitingMessages(receiver, entry);
  const exact = waiting.find((message) => fits(message, entry));
  if ((!exact || exact !== waiting[0]) && receiver.excuse(entry)) return candidate.alone;
  const message = exact ?? waiting[0];
  if (message) return search(candidate, receiver, message, entry);
  const sender = candidate.participant(entry.from)!;
  if (!sender.machine.unchecked) return missing(receiver, entry);
  // The log of a local protocol need not have its peers' sends.
  const before = receiver.mailbox.size;
  const violation = sendUnchecked(candidate, sender, entry);
  if (violation) return violation;
  if (receiver.mailbox.size > before) return receive(candidate, receiver, entry);
  receiver.excuse(entry);
  return candidate.alone;
}

const fits = ({ label, payload, held }: LoggedMessage, entry: Entry): boolean =>
  label === entry.label && !held && samePayload(payload, entry.payload ?? NOT_LOGGED);

/** The message, if the role can take it at once. */
function readyOffer(receiver: TracedParticipant, entry: Entry): Offer | undefined {
  const { machine, monitor } = receiver;
  const region = monitor.position ? monitor.find('receive', entry.from, entry.label)?.from.region : machine.root;
  const offer = region && receiver.offer(entry.from, region);
  return offer?.edge && fits(offer.envelope as LoggedMessage, entry) ? offer : undefined;
}

/** Those with the line's sender and label, oldest first. */
function waitingMessages({ machine, mailbox }: TracedParticipant, { from, label }: Entry): LoggedMessage[] {
  const regions = machine.byMessage.get(label)?.get(from) ?? [machine.root];
  const messages = [...regions.flatMap((region) => mailbox.channel(region, from)?.list() ?? []), ...mailbox.interrupts];
  return (messages as LoggedMessage[])
    .filter((message) => message.from === from && message.label === label && !message.held)
    .sort((a, b) => a.arrival - b.arrival);
}

function search(candidate: Candidate, receiver: TracedParticipant, message: LoggedMessage, entry: Entry): Outcome {
  const region = regionFor(receiver.monitor, message);
  const offerAt = (participant: TracedParticipant): Offer | undefined => {
    if (message.kind === 'interrupt') return interruptOffer(participant, message.sent.line);
    const offer = participant.monitor.at(region) && participant.offer(message.from, region);
    return (offer?.envelope as LoggedMessage | undefined)?.sent === message.sent ? offer : undefined;
  };
  const goal = {
    by: entry,
    regions: [region],
    reached: (participant: TracedParticipant) => offerAt(participant)?.edge !== undefined,
    // Different channels race, so their receives may be logged in any order.
    mayBeLogged: (other: LoggedMessage) =>
      other.from !== message.from || other.lane !== message.lane || other.kind === 'interrupt',
  };
  const refusal = (participant: TracedParticipant): LogViolation =>
    participant.violation({ code: 'unexpected-message', happened: `received ${messageText(entry)}` }, entry.line);

  if (!goal.reached(receiver)) {
    const trial = receiver.clone();
    if (waysTo(trial, goal).length === 0) {
      const obstacle = trial.offer();
      if (message.lane === UNTAGGED && obstacle && !obstacle.edge) return refusal(trial);
      receiver.hold(message, entry);
      return candidate.collect(receiver);
    }
  }
  return candidate.attempt(receiver, {
    ...goal,
    refusal,
    perform: (participant) => participant.receive(offerAt(participant)!, entry),
  });
}

function missing(receiver: TracedParticipant, entry: Entry): LogViolation {
  const { needed, neededBy } = receiver;
  const received = `received ${messageText(entry)}`;
  return needed?.from === entry.from && needed.label === entry.label
    ? receiver.objection(`${received} out of order: it must come before line ${neededBy}`, entry.line)
    : receiver.objection(`${received}, but ${entry.from} has no such message on its way`, entry.line, 'not-sent');
}

const messageText = ({ label, from }: Entry): string => `${clip(label)}() from ${from}`;
