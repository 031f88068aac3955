// Which of the waiting messages a role is to take next.
import { incomingAction, UNTAGGED, type Envelope } from './envelope.js';
import {
  edgeOf,
  isIncoming,
  isWithin,
  reachable,
  type Edge,
  type LinkedRegion,
  type Machine,
  type Node,
} from './machine.js';
import type { Channel, Mailbox } from './mailbox.js';
import type { Monitor } from './monitor.js';

/** A waiting message that the role has to deal with now. Without an edge, the role can never take it. */
export interface Offer {
  readonly envelope: Envelope;
  readonly edge: Edge | undefined;
  /** Absent for an interrupt, and for a message that has not been in the mailbox. */
  readonly channel: Channel | undefined;
}

/** The region whose channel a message waits in. */
export function regionFor(monitor: Monitor, { lane, kind, label, from }: Envelope): LinkedRegion {
  const { machine } = monitor;
  if (!monitor.position) return machine.root;
  if (lane !== UNTAGGED) return machine.byLane.get(lane) ?? machine.root;
  const places = machine.byMessage.get(label)?.get(from) ?? [];
  const place = places.findLast((region) => monitor.at(region)) ?? places[0] ?? machine.root;
  if (kind !== 'interrupt') return place;
  const scopes = place.nodes.filter((node) => node.kind === 'scope' && edgeOf(node, 'receive', from, label));
  return (scopes.find((node) => node === monitor.at(place)) ?? scopes[0])?.children[0] ?? place;
}

export function interruptOffer(monitor: Monitor, mailbox: Mailbox): Offer | undefined {
  let outermost: [LinkedRegion, Envelope] | undefined;
  for (const envelope of mailbox.interrupts) {
    const body = regionFor(monitor, envelope);
    if (monitor.standing(body, envelope) !== 'current') continue;
    if (!outermost || body.frames.length < outermost[0].frames.length) outermost = [body, envelope];
  }
  if (!outermost) return undefined;
  const [{ owner }, envelope] = outermost;
  return { envelope, edge: owner && edgeOf(owner, 'receive', envelope.from, envelope.label), channel: undefined };
}

export function messageOffer(
  monitor: Monitor,
  mailbox: Mailbox,
  from: string | undefined,
  within: LinkedRegion,
): Offer | undefined {
  const node = monitor.at(within);
  let first: Offer | undefined;
  if (node && (node.next || node.blocks.length > 0)) {
    // The set is in the order in which channels filled, so among many branches the first hit is good enough.
    for (const channel of mailbox.occupied!) {
      if ((from ?? channel.from) !== channel.from || !isWithin(channel.region, within)) continue;
      if ((first = offerOf(monitor, channel))) break;
    }
  } else if (from !== undefined) {
    first = offerOf(monitor, mailbox.channel(within, from));
  } else {
    for (const sender of node?.senders ?? []) {
      const offer = offerOf(monitor, mailbox.channel(within, sender));
      if (offer && (!first || offer.envelope.arrival < first.envelope.arrival)) first = offer;
    }
  }
  return first;
}

function offerOf(monitor: Monitor, channel: Channel | undefined): Offer | undefined {
  const envelope = channel?.head;
  if (!envelope) return undefined;
  const node = monitor.at(channel.region);
  if (!node || monitor.standing(channel.region, envelope) !== 'current') return undefined;
  const edge = edgeOf(node, incomingAction(envelope), envelope.from, envelope.label);
  if (edge?.plain) return { envelope, edge, channel };
  if (isOvertaken(monitor, node, envelope)) return undefined;
  if (edge) return { envelope, edge, channel };
  return node.senders.includes(envelope.from) && !comesLater(node, envelope) ? { envelope, edge, channel } : undefined;
}

/** Whether this message shows that the unreliable one which the role waits for was lost, since it was sent later. */
export function isOvertaken(monitor: Monitor, node: Node, { from, turn, lane }: Envelope): boolean {
  const awaited = node.edges.find(
    (edge) => edge.peer === from && edge.action === 'receive' && edge.transition.unreliable,
  );
  return awaited !== undefined && lane !== UNTAGGED && turn !== monitor.turnOf(awaited);
}

/** A sender without a monitor does not say which race it means. An opening of its that no race takes has lost one. */
export function mayHaveLost(
  machine: Machine,
  { lane, from, label }: Pick<Envelope, 'lane' | 'from' | 'label'>,
): boolean {
  const opens = (node: Node): boolean => edgeOf(node, 'receive', from, label)?.transition.opening === true;
  return machine.races && lane === UNTAGGED && machine.regions.some(({ nodes }) => nodes.some(opens));
}

/** Whether an opening was sent after its race had run out of time. */
export const isTooLate = (monitor: Monitor, { envelope, edge }: Offer): boolean =>
  edge !== undefined && (envelope.time ?? 0) > (monitor.timeoutAt(edge.from) ?? Infinity);

/** Whether the role can still come to take this message, by hearing from another sender first. */
function comesLater(node: Node, envelope: Envelope): boolean {
  const { from, label } = envelope;
  const action = incomingAction(envelope);
  const ahead = reachable([node], (edge) => edge.peer !== from || !isIncoming(edge.action));
  return [...ahead].some((later) => edgeOf(later, action, from, label));
}
