import { UNTAGGED } from '../envelope.js';
import { type Offer, regionFor } from '../offers.js';
import { interruptOffer, waysTo } from './assume.js';
import { clip, type Entry } from './entry.js';
import type { LogViolation } from './findings.js';
import { NOT_LOGGED, samePayload } from './payloads.js';
import type { Letter, Player } from './player.js';
import type { Outcome, Reading } from './reading.js';
import { sendUnchecked } from './sends.js';

/** Follows a `receive` line. */
export function receive(reading: Reading, receiver: Player, entry: Entry): Outcome {
  if (receiver.machine.unchecked) return reading.alone;
  receiver.logsReceives = true;
  const offer = readyOffer(receiver, entry);
  if (offer) {
    receiver.receive(offer, entry);
    return reading.collect(receiver);
  }

  // What has left a channel is older than all that is still in it, so a long backlog need not be looked through.
  const head = receiver.mailbox.channel(receiver.machine.root, entry.from)?.head as Letter | undefined;
  if (head && !fits(head, entry) && receiver.excuse(entry)) return reading.alone;

  const waiting = waitingLetters(receiver, entry);
  const exact = waiting.find((letter) => fits(letter, entry));
  if ((!exact || exact !== waiting[0]) && receiver.excuse(entry)) return reading.alone;
  const letter = exact ?? waiting[0];
  if (letter) return search(reading, receiver, letter, entry);
  const sender = reading.player(entry.from)!;
  if (!sender.machine.unchecked) return missing(receiver, entry);
  // The log of a local protocol need not have its peers' sends.
  const before = receiver.mailbox.size;
  const violation = sendUnchecked(reading, sender, entry);
  if (violation) return violation;
  if (receiver.mailbox.size > before) return receive(reading, receiver, entry);
  receiver.excuse(entry);
  return reading.alone;
}

const fits = ({ label, payload, held }: Letter, entry: Entry): boolean =>
  label === entry.label && !held && samePayload(payload, entry.payload ?? NOT_LOGGED);

/** The message, if the role can take it at once. */
function readyOffer(receiver: Player, entry: Entry): Offer | undefined {
  const { machine, monitor } = receiver;
  const region = monitor.position ? monitor.find('receive', entry.from, entry.label)?.from.region : machine.root;
  const offer = region && receiver.offer(entry.from, region);
  return offer?.edge && fits(offer.envelope as Letter, entry) ? offer : undefined;
}

/** Those with the line's sender and label, oldest first. */
function waitingLetters({ machine, mailbox }: Player, { from, label }: Entry): Letter[] {
  const regions = machine.byMessage.get(label)?.get(from) ?? [machine.root];
  const letters = [...regions.flatMap((region) => mailbox.channel(region, from)?.list() ?? []), ...mailbox.interrupts];
  return (letters as Letter[])
    .filter((letter) => letter.from === from && letter.label === label && !letter.held)
    .sort((a, b) => a.arrival - b.arrival);
}

function search(reading: Reading, receiver: Player, letter: Letter, entry: Entry): Outcome {
  const region = regionFor(receiver.monitor, letter);
  const offerAt = (player: Player): Offer | undefined => {
    if (letter.kind === 'interrupt') return interruptOffer(player, letter.sent.line);
    const offer = player.monitor.at(region) && player.offer(letter.from, region);
    return (offer?.envelope as Letter | undefined)?.sent === letter.sent ? offer : undefined;
  };
  const goal = {
    by: entry,
    regions: [region],
    reached: (player: Player) => offerAt(player)?.edge !== undefined,
    // Different channels race, so their receives may be logged in any order.
    mayBeLogged: (other: Letter) =>
      other.from !== letter.from || other.lane !== letter.lane || other.kind === 'interrupt',
  };
  const refusal = (player: Player): LogViolation =>
    player.violation({ code: 'unexpected-message', happened: `received ${messageText(entry)}` }, entry.line);

  if (!goal.reached(receiver)) {
    const trial = receiver.clone();
    if (waysTo(trial, goal).length === 0) {
      const obstacle = trial.offer();
      if (letter.lane === UNTAGGED && obstacle && !obstacle.edge) return refusal(trial);
      receiver.hold(letter, entry);
      return reading.collect(receiver);
    }
  }
  return reading.attempt(receiver, { ...goal, refusal, perform: (player) => player.receive(offerAt(player)!, entry) });
}

function missing(receiver: Player, entry: Entry): LogViolation {
  const { needed, neededBy } = receiver;
  const received = `received ${messageText(entry)}`;
  return needed?.from === entry.from && needed.label === entry.label
    ? receiver.objection(`${received} out of order: it must come before line ${neededBy}`, entry.line)
    : receiver.objection(`${received}, but ${entry.from} has no such message on its way`, entry.line, 'not-sent');
}

const messageText = ({ label, from }: Entry): string => `${clip(label)}() from ${from}`;
