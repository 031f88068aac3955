import type { Entry, LevelChange } from '../../monitor/history.js';
import { runningLevel } from '../../monitor/levels.js';
import type { LinkedRegion, Node } from '../../monitor/machine.js';
import type { Offer } from '../../monitor/offers.js';
import { signatureOf } from '../../monitor/position.js';
import { copy } from '../copy.js';
import type { Message, Preemption } from '../endpoint.js';
import { Interrupted } from '../errors.js';
import { admits, messageOf, take } from './receiving.js';
import type { Seat } from './seat.js';

/** Something from outside that is about to end `region`. */
export type Waiting = { readonly region: LinkedRegion } & (
  { readonly offer: Offer } | { readonly change: LevelChange }
);

export function waitingPreemption(seat: Seat): Waiting | undefined {
  const { monitor, machine } = seat;
  const change = seat.notices?.nextChange(monitor);
  if (change) return { region: runningLevel(monitor, machine.regions[change.region]!.owner!), change };
  for (let offer; seat.mailbox.interrupts.length > 0 && (offer = seat.offerInterrupt());) {
    if (!admits(seat, offer)) continue;
    if (offer.edge) return { region: offer.edge.from.children[0]!, offer };
    seat.discard(offer);
  }
  return undefined;
}

export function takePreemption(seat: Seat, waiting: Waiting): Preemption {
  if ('offer' in waiting) return take(seat, waiting.offer, 0);
  const placed = { role: seat.name, position: seat.history?.end ?? 0 };
  const preemption = preemptionOf(seat, waiting.change);
  seat.host.emit('crashed' in preemption ? { type: 'switch', ...preemption, ...placed } : { type: 'leave', ...placed });
  seat.changeLevel(waiting.change);
  return preemption;
}

/** What a logged interrupt or change of level looks like to the role's code. */
export function preemptionOf(seat: Seat, entry: Extract<Entry, { envelope: unknown }> | LevelChange): Preemption {
  if ('envelope' in entry) return messageOf(entry.envelope);
  return entry.kind === 'switch' ? { crashed: signatureOf(seat.machine.regions[entry.region]!) } : { confirmed: true };
}

/**
 * Ends the blocks that the role's code entered itself. For the others, the role learns of it with its next request;
 * a driver's running handler is only told to stop.
 */
export function preempt(seat: Seat): void {
  if (seat.replaying) return seat.replaying.preempt();
  for (let waiting; (waiting = waitingPreemption(seat));) {
    if (!seat.inner?.has(waiting.region)) {
      return warnDriver(
        seat,
        'offer' in waiting ? messageOf(waiting.offer.envelope) : preemptionOf(seat, waiting.change),
      );
    }
    if ('change' in waiting && waiting.change.kind === 'confirm' && seat.inner.get(waiting.region)!.unconfirmable)
      return;
    endBlock(seat, waiting.region, takePreemption(seat, waiting));
  }
}

export function warnDriver({ root }: Seat, preemption: Preemption): void {
  if (root?.driven && !('confirmed' in preemption)) root.abort(() => new Interrupted(preemption), []);
}

export function endBlock(seat: Seat, region: LinkedRegion, preemption: Preemption): void {
  const handle = seat.inner?.get(region);
  if (!handle) return;
  seat.closeInner(region, () => new Interrupted(preemption));
  handle.onPreempt!(preemption);
}

/** After the role's own interrupt. */
export function endScope(seat: Seat, scope: Node, { from, label, payload }: Message): void {
  endBlock(seat, scope.children[0]!, { from, label, payload: copy(payload), interrupt: true });
}
