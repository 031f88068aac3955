// The short way for the steps of a plain role along a plain edge, which most steps are. It does just what `sending.ts` and
// `receiving.ts` would. It compares with `undefined`, for which V8 needs far less code than to test an object's truth.
import { checkMessage } from '../../monitor/checks.js';
import { incomingAction, type Envelope } from '../../monitor/envelope.js';
import { edgeOf, type Edge } from '../../monitor/machine.js';
import type { Fault } from '../../monitor/violation.js';
import { copyList } from '../core/copy.js';
import { Reference } from '../core/reference.js';
import { admits, isShared, messageOf } from './admission.js';
import type { Message } from './messages.js';
import { WAIT } from './request.js';
import type { RoleState } from './role-state.js';
import { waitForRoom } from './room.js';

/** The edge for this action, if the role may take it now and it is plain. */
export function plainEdge(runner: RoleState, action: Edge['action'], peer: string, label: string): Edge | undefined {
  const edge = edgeOf(runner.monitor.at(runner.machine.root)!, action, peer, label);
  return edge?.plain ? edge : undefined;
}

function faultOf({ host, monitor }: RoleState, edge: Edge, payload: readonly unknown[]): Fault | undefined {
  return host.settings.monitor === 'off' ? undefined : checkMessage(monitor, edge, payload, host.settings.checks);
}

/** May give a promise of room to wait for. */
export function sendPlain(runner: RoleState, edge: Edge, payload: unknown[]): Promise<void> | undefined {
  const { host } = runner;
  const fault = faultOf(runner, edge, payload);
  if (fault !== undefined) runner.refuse(fault, edge.from.region);
  if (edge.checkpoint) runner.shouldSave = true;
  const envelope = runner.sendPlain(edge, payload, host.epochs.current);
  const room = host.post(envelope);
  return room === undefined ? undefined : waitForRoom(runner, envelope, room);
}

/** Hands a message to a role that already waits for just that, and says whether it did. */
export function deliverPlain(runner: RoleState, envelope: Envelope): boolean {
  const { root, mailbox } = runner;
  if (root?.requests.length !== 1 || root.paused !== undefined || mailbox.size > 0) return false;
  const request = root.requests[0]!;
  const { kind, from, label, payload, turn } = envelope;
  if (!request.incoming || request.action === 'cued' || (request.peer ?? from) !== from) return false;
  const edge = kind === 'interrupt' || turn > 0 ? undefined : plainEdge(runner, incomingAction(envelope), from, label);
  // A bad message takes the long way, where it is reported and set aside.
  if (edge === undefined || faultOf(runner, edge, payload) !== undefined) return false;
  root.dequeue(request).resolve(takePlain(runner, edge, envelope));
  return true;
}

/** Gives the role's next message or `WAIT`, and nothing if there is more to decide. */
export function receivePlain(runner: RoleState, from: string | undefined): Message | typeof WAIT | undefined {
  const { senders, checkpoint } = runner.monitor.at(runner.machine.root)!;
  if (from === undefined ? senders.length === 0 : !senders.includes(from)) return undefined;
  if (checkpoint) runner.history?.passCheckpoint();
  return runner.mailbox.size === 0 ? WAIT : takeWaiting(runner, from);
}

function takeWaiting(runner: RoleState, from: string | undefined): Message | typeof WAIT | undefined {
  const offer = runner.offer(from);
  if (offer === undefined) return WAIT;
  if (!offer.edge?.plain || !admits(runner, offer)) return undefined;
  runner.discard(offer);
  return takePlain(runner, offer.edge, offer.envelope);
}

function takePlain(runner: RoleState, edge: Edge, envelope: Envelope): Message {
  if (edge.checkpoint) runner.shouldSave = true;
  runner.takePlain(edge, envelope);
  if (runner.history === undefined || Reference.isInUse)
    return messageOf(runner, envelope, edge.from.region, isShared(runner, edge, envelope));
  return { from: envelope.from, label: envelope.label, payload: copyList(envelope.payload) };
}
