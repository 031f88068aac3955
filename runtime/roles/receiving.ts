import { checkMessage } from '../../monitor/checks.js';
import type { Envelope } from '../../monitor/envelope.js';
import { finishedLevels } from '../../monitor/levels.js';
import { isIncoming, isWithin } from '../../monitor/machine.js';
import { isTooLate, type Offer } from '../../monitor/offers.js';
import type { Fault } from '../../monitor/violation.js';
import { admits, take } from './admission.js';
import { Interrupted } from './messages.js';
import { timeFor } from './deadlines.js';
import { leaveFinished } from './finished-blocks.js';
import { takePreemption, waitingPreemption } from './preemption.js';
import { WAIT, type Occurrence, type Request } from './request.js';
import { attemptSkip } from './skipping.js';
import { attemptTimeout } from './timeouts.js';
import type { RoleFiber, RoleState } from './role-state.js';

/** Hands a message to a role that already waits for just that, and says whether it did. */
export function deliverDirectly(runner: RoleState, envelope: Envelope): boolean {
  const { root, host } = runner;
  const request = root?.requests.length === 1 ? root.requests[0]! : undefined;
  if (!request?.incoming || request.action === 'cued' || runner.replaying || runner.prior) return false;
  if (root!.paused || (request.peer ?? envelope.from) !== envelope.from) return false;
  const offer = runner.offerDirectly(envelope);
  const { monitor, checks } = host.settings;
  // A bad message takes the long way, where it is reported and set aside.
  if (!offer || (monitor !== 'off' && checkMessage(runner.monitor, offer.edge!, envelope.payload, checks)))
    return false;
  const waiter = root!.dequeue(request);
  waiter.resolve(take(runner, offer, 0));
  return true;
}

export function attemptReceive(fiber: RoleFiber, request: Request): Occurrence | typeof WAIT {
  const { runner, region } = fiber;
  const { monitor, host } = runner;
  if (monitor.position) {
    const preemption = passBlocks(fiber, request);
    if (preemption) return preemption;
  }
  const node = monitor.at(region);
  if (request.action === 'next') {
    if (node?.kind === 'end' && !runner.machine.unchecked) return undefined;
    const cue = hasVerdict(fiber) ? undefined : runner.cues?.take(fiber, request);
    if (cue) return cue;
    if (runner.prior?.isBusy && runner.prior.attempt(fiber, request) === WAIT) return WAIT;
  }
  if (node?.checkpoint) runner.history?.passCheckpoint();

  for (let offer; (offer = (runner.prior ?? runner).offer(request.peer, region));) {
    if (runner.machine.races && isTooLate(monitor, offer)) break;
    if (runner.turns?.holds(region)) return WAIT;
    if (!admits(runner, offer)) continue;
    const time = !offer.edge || offer.edge.plain ? 0 : timeFor(fiber, request, offer.edge);
    if (time === WAIT) return WAIT;
    const { from: peer, label, payload } = offer.envelope;
    const place = offer.edge?.from.region ?? region;
    if (runner.prior?.allows({ action: 'receive', peer, label, payload }, place) !== false)
      return take(runner, offer, time);
    // What it waits for may be a race in another branch, which still runs out of time.
    return (runner.machine.races && runner.prior.isWaiting ? attemptTimeout(fiber, request) : undefined) ?? WAIT;
  }

  if (!isExpected(fiber, request)) {
    const firstAsked = request.waiter === undefined || host.settings.monitor === 'enforce';
    if (!runner.machine.unchecked && firstAsked) runner.refuse(idleness(request), region);
    const stray = strayOffer(runner, request.peer);
    return stray ? take(runner, stray, 0) : WAIT;
  }
  if (!runner.machine.lossy) return WAIT;
  return (runner.machine.races ? attemptTimeout(fiber, request) : undefined) ?? attemptSkip(fiber, request);
}

/** A contender hears of that first, or a cue would be spent on a race that is over. */
function hasVerdict({ runner, region }: RoleFiber): boolean {
  const edges = runner.machine.races ? runner.offer(undefined, region)?.edge?.from.edges : undefined;
  return edges?.some(({ action, transition }) => action === 'send' && transition.opening) === true;
}

/** Takes the role through the blocks that its code has not entered itself, up to one that ends from outside. */
function passBlocks(fiber: RoleFiber, request: Request): Occurrence {
  const { runner, region } = fiber;
  const { monitor } = runner;
  for (;;) {
    const waiting = waitingPreemption(runner);
    if (waiting && isWithin(waiting.region, region)) {
      if (leaveFinished(fiber)) {
        runner.sweep();
        continue;
      }
      const preemption = takePreemption(runner, waiting);
      if ('label' in preemption || request.action === 'next') return preemption;
      throw new Interrupted(preemption);
    }
    // A block that the code has entered is left by that code.
    if (
      monitor.position!.completed.size === 0 ||
      monitor.at(region)?.children.some((child) => runner.inner?.has(child))
    )
      return undefined;
    if (!fiber.keepsBlocks && monitor.position!.leaveCompleted(region)) {
      runner.sweep();
      continue;
    }
    const heard = runner.notices?.confirmed.size;
    for (const level of finishedLevels(monitor)) runner.host.levelFinished(runner, level.lane);
    if (runner.notices?.confirmed.size === heard) return undefined;
  }
}

/** Whether the protocol lets the role wait here. */
export function isExpected({ runner, region, requests }: RoleFiber, request: Request): boolean {
  const { monitor } = runner;
  const { peer } = request;
  const node = monitor.at(region);
  if (node && node.senders.length > 0 && (peer === undefined || node.senders.includes(peer))) return true;
  if (runner.machine.unchecked) return false;
  // Receives that were asked for together come due one after another.
  if (requests.length > 0 && requests[0] !== request) return true;
  if (peer === undefined && !region.owner && monitor.position && monitor.position.listening > 0) return true;

  const active = monitor.active(region);
  if (active.some(({ senders }) => (peer === undefined ? senders.length > 0 : senders.includes(peer)))) return true;
  if (request.action === 'next')
    return request.options?.cues !== 'none' || !active.some(({ kind }) => kind === 'action');
  return active.some(
    ({ kind, edges }) =>
      kind === 'scope' && edges.some((edge) => isIncoming(edge.action) && (peer ?? edge.peer) === edge.peer),
  );
}

export function idleness({ action, peer }: Request): Fault {
  if (action === 'next') return { code: 'unfinished', happened: 'returned from its handler' };
  return { code: 'unexpected-message', happened: `waits for a message${peer === undefined ? '' : ` from ${peer}`}` };
}

/** Any message at all, for a role that has no machine or has left it behind. */
function strayOffer({ mailbox }: RoleState, from: string | undefined): Offer | undefined {
  const interrupts = mailbox.interrupts.map((envelope) => ({ envelope, edge: undefined, channel: undefined }));
  const heads = mailbox
    .channels()
    .flatMap((channel) => (channel.head ? [{ envelope: channel.head, edge: undefined, channel }] : []));
  heads.sort((a, b) => a.envelope.arrival - b.envelope.arrival);
  return [...interrupts, ...heads].find(({ envelope }) => (from ?? envelope.from) === envelope.from);
}
