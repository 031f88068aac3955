import { checkMessage } from '../../monitor/checks.js';
import type { Envelope } from '../../monitor/envelope.js';
import type { Action } from '../../monitor/format/machine.js';
import { machinesOf } from '../../monitor/link.js';
import { isWithin, type Edge } from '../../monitor/machine.js';
import { UsageError } from '../core/errors.js';
import { Interrupted } from './messages.js';
import { timeFor } from './deadlines.js';
import { handOver } from './delegation.js';
import { HandlerEndpoint } from './handler-endpoint.js';
import { dropStale, endScope, takePreemption, waitingPreemption } from './preemption.js';
import { WaitingSend } from './promises.js';
import { unexpectedStep, WAIT, type Request } from './request.js';
import { waitForRoom } from './room.js';
import type { RoleFiber, RoleState } from './role-state.js';

/** A step of the role's own: a send, connect, interrupt, disconnect or spawn. May give a promise of room to wait for. */
export function attemptSend(fiber: RoleFiber, request: Request): Promise<void> | undefined | typeof WAIT {
  const { runner, region } = fiber;
  const { monitor, host } = runner;
  const { peer = '', label, payload } = request;
  const action = request.action as Action;

  const mayLeave = monitor.position !== undefined && monitor.position.completed.size > 0;
  const edge = monitor.find(action, peer, label, region);
  if (!edge) {
    if (!runner.machine.unchecked) runner.refuse(unexpectedStep(request), region);
    return action === 'send' || action === 'connect' ? sendUntagged(runner, request) : undefined;
  }
  if (mayLeave) dropStale(runner);
  if (monitor.position) {
    const preemption = waitingPreemption(runner);
    if (preemption && isWithin(edge.from.region, preemption.region)) {
      // Nobody would hear of an interrupt that a send takes and no handler awaits.
      if (request.waiter instanceof WaitingSend && !request.waiter.promise.isHeeded) fiber.signal.throwIfAborted();
      throw new Interrupted(takePreemption(runner, preemption));
    }
  }
  if (runner.machine.delegates) payload.forEach((value, index) => (payload[index] = HandlerEndpoint.unwrap(value)));
  const fault = host.settings.monitor !== 'off' && checkMessage(monitor, edge, payload, host.settings.checks);
  if (fault) runner.refuse(fault, region);
  const time = edge.plain && !runner.machine.timed ? 0 : timeFor(fiber, request, edge);
  if (time === WAIT || runner.prior?.allows({ action, peer, label, payload }, edge.from.region) === false) return WAIT;

  if (edge.checkpoint) runner.shouldSave = true;
  if (action !== 'send' && action !== 'connect') return void runner.step(edge, time);
  for (let index = 0; index < payload.length; index++) {
    if (typeof payload[index] === 'object' && edge.types?.[index]?.kind === 'endpoint')
      payload[index] = handOver(runner, payload[index]);
  }
  if (peer === '') return throwInterrupt(runner, edge, payload, time);
  const envelope = runner.send(edge, payload, time, host.epochs.current);
  return !edge.plain && edge.transition.weak ? announce(runner, edge, envelope, time) : post(runner, envelope, time);
}

function post(runner: RoleState, envelope: Envelope, time: number): Promise<void> | undefined {
  runner.host.tracing?.sent(envelope);
  if (runner.host.observed) runner.report('send', envelope, envelope.position, time);
  const room = runner.host.post(envelope);
  return room && waitForRoom(runner, envelope, room);
}

function throwInterrupt(runner: RoleState, edge: Edge, payload: unknown[], time: number): undefined {
  for (const envelope of runner.interrupt(edge, payload, time, runner.host.epochs.current))
    void post(runner, envelope, time);
  endScope(runner, edge.from, { from: runner.name, label: edge.label, payload });
}

function announce(runner: RoleState, edge: Edge, envelope: Envelope, time: number): Promise<void> | undefined {
  const announcements = [...(runner.announcements ?? []), envelope];
  const [next, other] = edge.to.edges;
  const goesOn =
    !other && next?.action === 'send' && next.transition.weak && announcements.every(({ to }) => to !== next.peer);
  runner.announcements = goesOn ? announcements : undefined;
  return goesOn
    ? undefined
    : announcements.map((announcement) => post(runner, announcement, time)).findLast((room) => room !== undefined);
}

function sendUntagged(runner: RoleState, { action, peer, label, payload }: Request): Promise<void> | undefined {
  const { protocol } = runner.machine;
  if (peer && !machinesOf(protocol).has(peer)) throw new UsageError(`${protocol.name} has no role ${peer}.`);
  const receivers = peer ? [peer] : protocol.roles.map(({ name }) => name).filter((name) => name !== runner.name);
  const kind = !peer ? 'interrupt' : action === 'connect' ? 'connect' : 'message';
  let room;
  for (const to of receivers)
    room = post(runner, runner.sendUntagged(kind, to, label, payload, runner.host.epochs.current), runner.now());
  return room;
}
