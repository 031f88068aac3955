import { UNTAGGED } from '../envelope.js';
import type { ScopeState } from '../format/machine.js';
import { isIncoming, reachable, type Edge } from '../machine.js';
import { mayHaveLost } from '../offers.js';
import { MOST_CANDIDATES, waysTo, type Goal } from './assume.js';
import { clip, type Entry } from './entry.js';
import type { LogViolation } from './findings.js';
import { NOT_LOGGED } from './payloads.js';
import { latestRace } from './races.js';
import { loggedMessage, type LoggedMessage, type TracedParticipant } from './traced-participant.js';
import type { Outcome, Candidate } from './candidate.js';

/** Follows a `send` line. */
export function send(candidate: Candidate, sender: TracedParticipant, entry: Entry): Outcome {
  if (sender.machine.unchecked) return sendUnchecked(candidate, sender, entry) ?? candidate.alone;
  if (sender.copies && isCopy(sender, entry)) return candidate.alone;
  const edge =
    sender.monitor.position || sender.machine.races ? sureEdge(sender, entry) : edgeAfterReceives(sender, entry);
  if (!edge || edge.from.race) return search(candidate, sender, entry);
  deliver(candidate, sender.sendLogged(edge, entry));
  return candidate.collect(sender);
}

/** Whether the line logs the sender's latest interrupt again, for another of its receivers. */
function isCopy(sender: TracedParticipant, { to, label }: Entry): boolean {
  const others = sender.copies!.filter((copy) => copy.to !== to || copy.label !== label);
  const found = others.length < sender.copies!.length;
  sender.copies = others;
  return found;
}

/** A role without blocks has one way forward. */
function edgeAfterReceives(sender: TracedParticipant, entry: Entry): Edge | undefined {
  for (;;) {
    const edge = sender.outgoing(entry);
    const offer = edge ? undefined : sender.offer();
    if (!offer?.edge) return edge;
    sender.assume(offer, entry, false);
  }
}

/** The edge, where no interrupt or crash that the role may have heard of leaves room for doubt. */
function sureEdge(sender: TracedParticipant, { to, label }: Entry): Edge | undefined {
  if (to === '' || sender.mailbox.interrupts.length > 0 || sender.session.crashed.length > 0) return undefined;
  return sender.monitor.find('send', to, label);
}

function search(candidate: Candidate, sender: TracedParticipant, entry: Entry): Outcome {
  const { to, label } = entry;
  const byPeer = sender.machine.byMessage.get(label);
  const edgeAt = (participant: TracedParticipant): Edge | undefined => {
    const edge = participant.outgoing(entry);
    const misdirected =
      edge?.peer === '' && to !== '' && (to === participant.name || !scopeOf(edge).roles.includes(to));
    return misdirected ? undefined : edge;
  };
  const goal = {
    by: entry,
    regions: [...(byPeer?.get(to) ?? []), ...(byPeer?.get('') ?? [])],
    reached: (participant: TracedParticipant) => edgeAt(participant) !== undefined,
  };
  return candidate.attempt(sender, {
    ...goal,
    further(participant) {
      const { peer, transition } = edgeAt(participant)!;
      if (transition.opening) return latestRace(participant, goal, edgeAt);
      return peer === '' ? laterInstances(participant, goal, edgeAt) : [];
    },
    perform(participant, where) {
      const edge = edgeAt(participant)!;
      const messages =
        edge.peer === '' ? participant.interruptLogged(edge, entry) : [participant.sendLogged(edge, entry)];
      for (const message of messages) deliver(where, message);
    },
    refusal(participant) {
      const happened = `sent ${clip(label)}() ${to === '' ? 'with no "to", as only an interrupt may be' : `to ${to}`}`;
      return participant.violation({ code: 'unexpected-message', happened }, entry.line);
    },
  });
}

const scopeOf = (edge: Edge): ScopeState => edge.from.state as ScopeState;

/** A role that can get through a scope without sending may have done so, and mean its interrupt for a later one. */
function laterInstances(
  first: TracedParticipant,
  goal: Goal,
  edgeAt: (participant: TracedParticipant) => Edge | undefined,
): TracedParticipant[] {
  const instanceAt = (participant: TracedParticipant): string | undefined => {
    const body = edgeAt(participant)?.from.children[0];
    return body && `${body.lane}/${participant.monitor.instanceOf(body).join()}`;
  };
  const ways: TracedParticipant[] = [];
  for (let participant = first, idle = 0; idle < 2;) {
    const passed = instanceAt(participant);
    const [next] = waysTo(participant.clone(), {
      ...goal,
      reached: (moved) => (instanceAt(moved) ?? passed) !== passed,
    });
    if (!next) break;
    idle = next.mailbox.size < participant.mailbox.size ? 0 : idle + 1;
    // The latest instances are the likeliest.
    if (ways.unshift((participant = next)) >= MOST_CANDIDATES) ways.pop();
  }
  return ways;
}

function deliver(candidate: Candidate, message: LoggedMessage): void {
  const receiver = candidate.participant(message.to)!;
  if (!receiver.machine.unchecked && !receiver.hasCrashed) receiver.deliver(message);
}

/** A peer of a hand-written local protocol has no machine, so its message is checked by the receiver's. */
export function sendUnchecked(candidate: Candidate, sender: TracedParticipant, entry: Entry): LogViolation | undefined {
  const { from, to, label, line, payload = NOT_LOGGED } = entry;
  const receiver =
    to === '' ? candidate.participants.find(({ machine }) => !machine.unchecked)! : candidate.participant(to)!;
  if (receiver.machine.unchecked) return undefined;
  const fits = (edge: Edge): boolean => isIncoming(edge.action) && edge.peer === from && edge.label === label;
  const edge = [...reachable(receiver.monitor.active())].find(({ edges }) => edges.some(fits))?.edges.find(fits);
  if (edge) {
    const kind = edge.from.kind === 'scope' ? 'interrupt' : edge.action === 'accept' ? 'connect' : 'message';
    receiver.deliver(loggedMessage(sender.sendUntagged(kind, receiver.name, label, payload, 0), entry, undefined));
    return undefined;
  }
  const inFrames = receiver.machine.byMessage.get(label)?.get(from) ?? [];
  const mayBeStale = inFrames.some(
    ({ frames, nodes }) => frames.length > 0 || nodes.some((node) => node.kind === 'scope' && node.edges.some(fits)),
  );
  if (mayBeStale || mayHaveLost(receiver.machine, { lane: UNTAGGED, from, label }))
    return void receiver.excuseLater(entry);
  return receiver.violation({ code: 'unexpected-message', happened: `was sent ${clip(label)}() by ${from}` }, line);
}
