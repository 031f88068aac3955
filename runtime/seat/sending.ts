import { checkMessage } from '../../monitor/checks.js';
import type { Envelope } from '../../monitor/envelope.js';
import type { Action } from '../../monitor/format/machine.js';
import { machinesOf } from '../../monitor/link.js';
import { isWithin, type Edge } from '../../monitor/machine.js';
import { stepText } from '../../monitor/violation.js';
import { Interrupted, UsageError } from '../errors.js';
import { timeFor } from './deadlines.js';
import { handOver } from './delegation.js';
import type { Handle } from './handle.js';
import { endScope, takePreemption, waitingPreemption } from './preemption.js';
import { WAIT, type Request } from './request.js';
import type { Seat } from './seat.js';

/** A step of the role's own: a send, connect, interrupt, disconnect or spawn. May give a promise of room to wait for. */
export function attemptSend(handle: Handle, request: Request): Promise<void> | undefined | typeof WAIT {
  const { seat, region } = handle;
  const { monitor, host } = seat;
  const { peer = '', label, payload } = request;
  const action = request.action as Action;

  const edge = monitor.find(action, peer, label, region);
  if (!edge) {
    if (!seat.machine.unchecked)
      seat.refuse({ code: 'unexpected-message', happened: `tried to ${stepText({ action, peer, label })}` }, region);
    return action === 'send' || action === 'connect' ? sendUntagged(seat, request) : undefined;
  }
  if (monitor.position) {
    const preemption = waitingPreemption(seat);
    if (preemption && isWithin(edge.from.region, preemption.region))
      throw new Interrupted(takePreemption(seat, preemption));
  }
  const fault = host.settings.monitor !== 'off' && checkMessage(monitor, edge, payload, host.settings.checks);
  if (fault) seat.refuse(fault, region);
  const time = edge.plain && !seat.machine.timed ? 0 : timeFor(handle, request, edge);
  if (time === WAIT) return WAIT;

  if (edge.checkpoint) seat.shouldSave = true;
  if (action !== 'send' && action !== 'connect') return void seat.step(edge, time);
  for (let index = 0; index < payload.length; index++) {
    if (typeof payload[index] === 'object' && edge.types?.[index]?.kind === 'endpoint')
      payload[index] = handOver(seat, payload[index]);
  }
  if (peer === '') return throwInterrupt(seat, edge, payload, time);
  const envelope = seat.send(edge, payload, time, host.epochs.current);
  return !edge.plain && edge.transition.weak ? announce(seat, edge, envelope, time) : post(seat, envelope, time);
}

function post(seat: Seat, envelope: Envelope, time: number): Promise<void> | undefined {
  if (seat.host.observed) seat.report('send', envelope, envelope.position, time);
  return seat.host.post(envelope);
}

function throwInterrupt(seat: Seat, edge: Edge, payload: unknown[], time: number): undefined {
  for (const envelope of seat.interrupt(edge, payload, time, seat.host.epochs.current)) void post(seat, envelope, time);
  endScope(seat, edge.from, { from: seat.name, label: edge.label, payload });
}

function announce(seat: Seat, edge: Edge, envelope: Envelope, time: number): Promise<void> | undefined {
  const announcements = [...(seat.announcements ?? []), envelope];
  const [next, other] = edge.to.edges;
  const goesOn =
    !other && next?.action === 'send' && next.transition.weak && announcements.every(({ to }) => to !== next.peer);
  seat.announcements = goesOn ? announcements : undefined;
  return goesOn
    ? undefined
    : announcements.map((announcement) => post(seat, announcement, time)).findLast((room) => room !== undefined);
}

function sendUntagged(seat: Seat, { action, peer, label, payload }: Request): Promise<void> | undefined {
  const { protocol } = seat.machine;
  if (peer && !machinesOf(protocol).has(peer)) throw new UsageError(`${protocol.name} has no role ${peer}.`);
  const receivers = peer ? [peer] : protocol.roles.map(({ name }) => name).filter((name) => name !== seat.name);
  const kind = !peer ? 'interrupt' : action === 'connect' ? 'connect' : 'message';
  let room;
  for (const to of receivers)
    room = post(seat, seat.sendUntagged(kind, to, label, payload, seat.host.epochs.current), seat.now());
  return room;
}
