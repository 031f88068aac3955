// A parked call is kept whole and not run, until its actor is resumed.
import type { Address } from '../core/reference.js';
import type { Context, Keeper } from './backend.js';
import type { Call, CallQueue, ParkedCall } from './call.js';
import type { ResumeActorOptions } from './request.js';

export interface Parker {
  readonly context: Context;
  readonly address: Address;
  readonly keeper: Keeper | undefined;
  readonly queue: CallQueue;
  top: Call | undefined;
  /** The parked calls that have done nothing, and so hold up no other. */
  aside: Call[] | undefined;
  wake(): void;
}

export const parkedIn = ({ top, aside = [] }: Parker): Call[] => (top?.parked ? [top, ...aside] : aside);

/** For the innermost call. One that is half done keeps the actor, as others have seen a part of its work. */
export function park(actor: Parker, call: Call, parking: ParkedCall): void {
  const { id } = actor.address;
  call.hold = parking;
  call.vertex?.pin();
  if (!call.hasBegun && !call.next) {
    actor.top = undefined;
    (actor.aside ??= []).push(call);
    actor.wake();
  }
  actor.keeper!.held(call);
  const message = `The call ${id}.${call.request.method} is parked, until its actor is resumed. ${parking.message}`;
  actor.context.backend.report('parked', message, id);
}

/** Those that were set aside go to the front of the queue, in their order. */
export function resume(
  actor: Parker,
  { force, drop }: ResumeActorOptions,
  calls: readonly Call[] = parkedIn(actor),
): void {
  for (const call of calls.toReversed()) {
    call.hold = undefined;
    call.verdict = drop ? 'drop' : force ? 'force' : undefined;
    if (call !== actor.top) actor.queue.unshift(call);
  }
  actor.aside = actor.aside?.filter(({ parked }) => parked);
  for (const call of calls) actor.keeper?.held(call);
  actor.wake();
}
