// The short way for the steps of a plain role along a plain edge, which most steps are. It does just what `sending.ts` and
// `receiving.ts` would. It compares with `undefined` and `true`, for which V8 needs far less code than to test for truth.
import { checkPayload } from '../../monitor/checks.js';
import type { Envelope } from '../../monitor/envelope.js';
import { plainReceiveOf, type Edge } from '../../monitor/machine.js';
import type { Fault } from '../../monitor/violation.js';
import { copyList } from '../core/copy.js';
import type { Settings } from '../core/options.js';
import { Reference } from '../core/reference.js';
import { isShared, messageOf } from './admission.js';
import type { Message } from './messages.js';
import { WAIT } from './request.js';
import type { RoleState } from './role-state.js';
import { waitForRoom } from './room.js';

function faultOf({ monitor, checks }: Settings, edge: Edge, payload: readonly unknown[]): Fault | undefined {
  return monitor === 'off' ? undefined : checkPayload(edge, payload, checks);
}

/** May give a promise of room to wait for. */
export function sendPlain(runner: RoleState, edge: Edge, payload: unknown[]): Promise<void> | undefined {
  const { host } = runner;
  const fault = faultOf(host.settings, edge, payload);
  if (fault !== undefined) runner.refuse(fault, edge.from.region);
  if (edge.checkpoint === true) runner.shouldSave = true;
  const envelope = runner.sendPlain(edge, payload, host.epochs.current);
  const room = host.post(envelope, edge.peerIndex);
  return room === undefined ? undefined : waitForRoom(runner, envelope, room);
}

/** Hands a message to a role that waits for just that, or queues it for one that is busy. Says whether it did. */
export function deliverPlain(runner: RoleState, envelope: Envelope): boolean {
  const { root, mailbox } = runner;
  if (root === undefined || envelope.kind !== 'message' || envelope.turn !== 0) return false;
  const { requests } = root;
  if (requests.length === 0) return queuePlain(runner, envelope);
  const request = requests[0]!;
  if (requests.length > 1 || root.paused !== undefined || mailbox.size !== 0) return false;
  if (request.incoming !== true || request.action === 'cued') return false;
  if (request.peer !== undefined && request.peer !== envelope.from) return false;
  const message = takePlain(runner, envelope);
  if (message === undefined) return false;
  root.dequeue(request).resolve(message);
  return true;
}

function queuePlain({ mailbox, machine, host }: RoleState, envelope: Envelope): boolean {
  const hasRoom = mailbox.size + 1 < host.settings.mailboxSize;
  if (hasRoom) mailbox.push(machine.root, envelope);
  return hasRoom;
}

/** Gives the role's next message or `WAIT`, and nothing if there is more to decide. */
export function receivePlain(runner: RoleState, from: string | undefined): Message | typeof WAIT | undefined {
  const { senders, checkpoint } = runner.monitor.node;
  if (senders.length !== 1 || (from !== undefined && from !== senders[0])) return undefined;
  if (checkpoint === true) runner.history?.passCheckpoint();
  return runner.mailbox.size === 0 ? WAIT : takeWaiting(runner, senders[0]!);
}

function takeWaiting(runner: RoleState, from: string): Message | typeof WAIT | undefined {
  const channel = runner.mailbox.channel(runner.machine.root, from);
  const envelope = channel?.head;
  if (envelope === undefined) return WAIT;
  const message = envelope.kind === 'message' && envelope.turn === 0 ? takePlain(runner, envelope) : undefined;
  if (message !== undefined) runner.shift(channel!);
  return message;
}

/** Gives nothing for a bad message, which takes the long way to be reported and set aside. */
function takePlain(runner: RoleState, envelope: Envelope): Message | undefined {
  const { from, label, payload } = envelope;
  const edge = plainReceiveOf(runner.monitor.node, from, label);
  if (edge === undefined || faultOf(runner.host.settings, edge, payload) !== undefined) return undefined;
  if (edge.checkpoint === true) runner.shouldSave = true;
  runner.takePlain(edge, envelope);
  if (runner.history !== undefined && Reference.isInUse === false) return { from, label, payload: copyList(payload) };
  return messageOf(runner, envelope, edge.from.region, isShared(runner, edge, envelope));
}
