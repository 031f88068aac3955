import { checkTime } from '../../../../monitor/checks.js';
import { ruledOutBy } from '../../../../monitor/foresight.js';
import { isTimeout } from '../../../../monitor/format/machine.js';
import { isIncoming, type Edge, type Node } from '../../../../monitor/machine.js';
import { isTooLate, type Offer } from '../../../../monitor/offers.js';
import type { Participant } from '../../../../monitor/participant.js';
import { signatureText } from '../../pictures/labels.js';

/** Something that a role's monitor allows now. */
export type Move = {
  readonly role: string;
  /** The earliest moment for it, in microseconds. */
  readonly time: number;
  /** What the monitor says when every window for it has closed. */
  readonly late?: string;
} & (
  | { readonly kind: 'receive'; readonly edge: Edge; readonly offer: Offer }
  /** `supply` plays a peer of a local protocol, which has no machine: it sends what `role` waits for. */
  | { readonly kind: 'send' | 'interrupt' | 'step' | 'skip' | 'supply'; readonly edge: Edge }
  | { readonly kind: 'leave'; readonly scope: Node }
);

export interface Surroundings {
  readonly now: number;
  isGone(role: string): boolean;
  isUnchecked(role: string): boolean;
}

export function movesOf(participant: Participant, session: Surroundings): Move[] {
  const { monitor, name: role } = participant;
  const when = (edge: Edge): Pick<Move, 'role' | 'time' | 'late'> => {
    const verdict = checkTime(monitor, edge, session.now, 0);
    if (typeof verdict === 'number') return { role, time: verdict };
    return verdict.opens === undefined
      ? { role, time: session.now, late: verdict.happened }
      : { role, time: verdict.opens };
  };
  const take = (offer: Offer | undefined): Move[] =>
    offer?.edge ? [{ kind: 'receive', edge: offer.edge, offer, ...when(offer.edge) }] : [];
  // An interrupt overtakes the messages that wait. What the role sends before it looks may still cross it.
  const interrupt = take(participant.offerInterrupt());

  const movesAt = (node: Node): Move[] => {
    const offered = node.senders.map((sender) => participant.offer(sender, node.region));
    // A state that has blocks as options also offers what their regions do.
    const offers = offered.filter((offer) => offer?.edge?.from === node && !isTooLate(monitor, offer)).flatMap(take);
    const quiet = offers.length === 0 && interrupt.length === 0;
    const own = node.edges.flatMap((edge): Move[] => {
      const kind = kindOf(edge, quiet, session);
      if (kind !== 'skip' && ruledOutBy(monitor, edge)) return [];
      return kind ? [{ kind, edge, ...(kind === 'skip' ? { role, time: session.now } : when(edge)) }] : [];
    });
    if (interrupt.length > 0) return own;
    const hasEnded = node.kind === 'scope' && monitor.position!.completed.has(node);
    return [...offers, ...own, ...(hasEnded ? [{ kind: 'leave', scope: node, role, time: session.now } as const] : [])];
  };
  return [...interrupt, ...monitor.active().flatMap(movesAt)];
}

function kindOf(
  edge: Edge,
  quiet: boolean,
  session: Surroundings,
): Exclude<Move['kind'], 'receive' | 'leave'> | undefined {
  const { action, peer, transition } = edge;
  if (action === 'disconnect' || action === 'spawn' || isTimeout(edge)) return 'step';
  if (!isIncoming(action)) return peer === '' ? 'interrupt' : 'send';
  if (transition.unreliable) return 'skip';
  if (!quiet) return undefined;
  if (session.isUnchecked(peer)) return 'supply';
  return transition.fallback && session.isGone(peer) ? 'skip' : undefined;
}

/** As it reads after the role's name, such as `send quote(int) to Buyer`. */
export function moveText(move: Move): string {
  if (move.kind === 'leave') {
    const { state } = move.scope;
    return `leave ${(state.kind === 'scope' && state.name) || 'the scope'}`;
  }
  const { action, peer, label, from, transition } = move.edge;
  const message = signatureText(transition);
  switch (move.kind) {
    case 'send':
      return action === 'connect' ? `connect to ${peer}${label && ` with ${message}`}` : `send ${message} to ${peer}`;
    case 'receive':
      if (action === 'accept') return `accept ${peer}${label && ` with ${message}`}`;
      return `${from.kind === 'scope' ? 'catch' : 'receive'} ${message} from ${peer}`;
    case 'interrupt':
      return `interrupt with ${message}`;
    case 'skip':
      return `go on without ${message} from ${peer}`;
    case 'supply':
      return `be sent ${message} by ${peer}`;
    case 'step':
      if (isTimeout(move.edge)) return 'time out';
      return action === 'spawn' ? `spawn ${label} as ${peer}` : `disconnect from ${peer}`;
  }
}
