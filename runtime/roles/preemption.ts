import type { Entry, LevelChange } from '../../monitor/entries.js';
import { runningLevel } from '../../monitor/levels.js';
import { isWithin, type LinkedRegion, type Node } from '../../monitor/machine.js';
import type { Offer } from '../../monitor/offers.js';
import { signatureOf } from '../../monitor/position.js';
import { nextEdges } from '../../monitor/violation.js';
import { copy } from '../core/copy.js';
import { Interrupted, type Message, type Preemption } from './messages.js';
import { admits, messageOf, take } from './admission.js';
import { endBlock } from './blocks.js';
import type { Request } from './request.js';
import type { RoleFiber, RoleState } from './role-state.js';

/** Something from outside that is about to end `region`. */
export type Waiting = { readonly region: LinkedRegion } & (
  { readonly offer: Offer } | { readonly change: LevelChange }
);

export function waitingPreemption(runner: RoleState): Waiting | undefined {
  const { monitor, machine } = runner;
  const change = runner.notices?.nextChange(monitor);
  if (change) return { region: runningLevel(monitor, machine.regions[change.region]!.owner!), change };
  for (let offer; runner.mailbox.interrupts.length > 0 && (offer = runner.offerInterrupt());) {
    if (!admits(runner, offer)) continue;
    // Until its turn, it counts as not having come.
    const place = offer.edge?.from.region;
    if (place && (runner.prior?.holdsInterrupt(place) || runner.turns?.holds(place))) return undefined;
    if (offer.edge) return { region: offer.edge.from.children[0]!, offer };
    runner.discard(offer);
  }
  return undefined;
}

export function takePreemption(runner: RoleState, waiting: Waiting): Preemption {
  if ('offer' in waiting) return take(runner, waiting.offer, waiting.offer.edge?.transition.timing ? runner.now() : 0);
  const placed = { role: runner.name, position: runner.history?.end ?? 0 };
  const preemption = preemptionOf(runner, waiting.change);
  runner.host.emit(
    'crashed' in preemption ? { type: 'switch', ...preemption, ...placed } : { type: 'leave', ...placed },
  );
  runner.changeLevel(waiting.change);
  return preemption;
}

/** What a logged interrupt or change of level looks like to the role's code. */
export function preemptionOf(
  runner: RoleState,
  entry: Extract<Entry, { envelope: unknown }> | LevelChange,
): Preemption {
  if ('envelope' in entry) return messageOf(runner, entry.envelope);
  return entry.kind === 'switch'
    ? { crashed: signatureOf(runner.machine.regions[entry.region]!) }
    : { confirmed: true };
}

/**
 * Ends the blocks that the role's code entered itself. For the others, the role learns of it with its next request;
 * a driver's running handler is only told to stop.
 */
export function preempt(runner: RoleState): void {
  if (runner.replaying) return runner.replaying.preempt();
  // The code of the block first gets as far as it had got before.
  if (runner.prior?.isBusy) return;
  for (let waiting; (waiting = waitingPreemption(runner));) {
    if (!runner.inner?.has(waiting.region)) {
      return warnDriver(
        runner,
        'offer' in waiting ? messageOf(runner, waiting.offer.envelope) : preemptionOf(runner, waiting.change),
      );
    }
    if ('change' in waiting && waiting.change.kind === 'confirm' && runner.inner.get(waiting.region)!.unconfirmable)
      return;
    endBlock(runner, waiting.region, takePreemption(runner, waiting));
  }
}

/** Whether `preempt` has put off the end of a block that the role's code has entered. */
export function isEndPutOff(runner: RoleState): boolean {
  const waiting = runner.monitor.position && waitingPreemption(runner);
  if (!waiting || ('change' in waiting && waiting.change.kind === 'confirm')) return false;
  return runner.inner?.has(waiting.region) === true;
}

/** Whether the role may take this step of its own outside `ended`, so that the end of that region does not stop it. */
export function bypasses(
  { runner, driven }: RoleFiber,
  { action, peer, label }: Request,
  ended: LinkedRegion,
): boolean {
  const edges = nextEdges(runner.monitor).filter(
    (edge) => edge.action === action && edge.peer === peer && edge.label === label,
  );
  // A handler that would end the same scope itself can as well be given the other role's interrupt.
  return (
    edges.length > 0 && !edges.some(({ from }) => isWithin(from.region, ended) || (driven && from === ended.owner))
  );
}

export function warnDriver({ root }: RoleState, preemption: Preemption): void {
  if (root?.driven && !('confirmed' in preemption)) root.abort(() => new Interrupted(preemption), []);
}

/** Drops what came for the blocks that a step has left. A handler that was told to stop for such an interrupt goes on. */
export function dropStale(runner: RoleState): void {
  const { root, mailbox } = runner;
  const { length } = mailbox.interrupts;
  runner.sweep();
  if (root?.driven && mailbox.interrupts.length < length && !waitingPreemption(runner)) root.renewSignal();
}

/** After the role's own interrupt. */
export function endScope(runner: RoleState, scope: Node, { from, label, payload }: Message): void {
  endBlock(runner, scope.children[0]!, { from, label, payload: copy(payload), interrupt: true });
}
