// How a message that the monitor offers is checked, taken, and shown to the role's code.
import { checkMessage } from '../../monitor/checks.js';
import type { Envelope } from '../../monitor/envelope.js';
import { machinesOf } from '../../monitor/link.js';
import type { Edge, LinkedRegion } from '../../monitor/machine.js';
import type { Offer } from '../../monitor/offers.js';
import type { Fault } from '../../monitor/violation.js';
import { copyList } from '../core/copy.js';
import { Reference } from '../core/reference.js';
import { noteBorrowed } from './delegation.js';
import { withReferences } from './holding.js';
import type { Message } from './messages.js';
import type { RoleState } from './role-state.js';

/** Checks a message before the role sees it. A bad one is set aside, unless violations only warn. */
export function admits(runner: RoleState, offer: Offer): boolean {
  const { monitor: mode, checks } = runner.host.settings;
  if (mode === 'off') return true;
  const { envelope, edge } = offer;
  const fault = edge ? checkMessage(runner.monitor, edge, envelope.payload, checks) : unexpected(envelope);
  if (!fault) return true;
  runner.violation(fault, offer.channel?.region);
  if (mode === 'enforce') runner.discard(offer);
  return mode !== 'enforce';
}

export function unexpected(envelope: Envelope): Fault {
  return { code: 'unexpected-message', happened: `was sent ${envelope.label}() by ${envelope.from}` };
}

export function take(runner: RoleState, offer: Offer, time: number): Message {
  const { envelope, edge } = offer;
  if (edge?.checkpoint) {
    runner.history?.passCheckpoint();
    runner.shouldSave = true;
  }
  const position = runner.history?.end ?? 0;
  runner.take(offer, time);
  runner.host.tracing?.received(envelope);
  if (runner.host.observed) runner.report('receive', envelope, position, edge?.transition.timing ? time : runner.now());
  if (runner.machine.delegates && edge) noteBorrowed(runner, edge);
  return messageOf(runner, envelope, edge?.from.region, isShared(runner, edge, envelope));
}

/** Whether anything but the receiver's code holds on to the payload, and must not see that code change it. */
export function isShared({ history, host, machine }: RoleState, edge: Edge | undefined, envelope: Envelope): boolean {
  if (history || host.observed || !edge?.plain || envelope.kind === 'interrupt') return true;
  return machinesOf(machine.protocol).get(envelope.from)!.variables.size > 0;
}

export function messageOf(runner: RoleState, envelope: Envelope, region?: LinkedRegion, shared = true): Message {
  const { kind, from, label } = envelope;
  let payload = envelope.payload as unknown[];
  if (Reference.isInUse) payload = payload.map((value) => withReferences(runner, value, region));
  else if (shared) payload = copyList(payload);
  const message = { from, label, payload };
  return kind === 'interrupt' ? { ...message, interrupt: true } : message;
}
