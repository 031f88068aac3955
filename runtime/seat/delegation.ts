import type { PayloadType } from '../../monitor/format/protocol.js';
import type { Edge } from '../../monitor/machine.js';
import { SessionError } from '../errors.js';
import { Handle } from './handle.js';
import type { Seat } from './seat.js';

/** What delegation has done to a seat. */
export class Delegation {
  /** The handle of the role's own code, once somebody else holds the role's endpoint. */
  origin: Handle | undefined;
  /** What that code returned, which stays the role's result. */
  outcome: { result: unknown } | undefined;
  /** The endpoints of other sessions that this role has sent. */
  readonly lent: Handle[] = [];

  constructor(readonly seat: Seat) {
    seat.pinned = 'has delegated or been handed an endpoint';
  }

  returned(result: unknown): void {
    this.outcome = { result };
    finishDelegated(this.seat);
  }
}

const delegated = (): Error =>
  new SessionError('endpoint-closed', 'The endpoint was delegated, and is no longer yours.');

export function judgeEndpoint(type: Extract<PayloadType, { kind: 'endpoint' }>, value: unknown): boolean | string {
  if (!(value instanceof Handle)) return 'it is not an endpoint';
  const { machine, monitor, root } = value.seat;
  const isRole = machine.role.name === type.role || machine.role.family?.name === type.role;
  if (machine.protocol.name !== type.protocol.split('.').at(-1) || !isRole) {
    return `it is an endpoint of ${machine.protocol.name}@${machine.role.name}`;
  }
  if (root !== value) return 'the endpoint is closed';
  return monitor.at(machine.root)!.index === 0 || 'the endpoint is no longer at the start of its protocol';
}

/** Closes an endpoint that is being sent, and gives the one that its receiver will use. */
export function handOver(sender: Seat, value: unknown): unknown {
  if (!(value instanceof Handle) || value.isClosed) return value;
  const { seat } = value;
  (seat.delegation ??= new Delegation(seat)).origin ??= value;
  seat.root = new Handle(seat, seat.machine.root);
  value.close(delegated);
  (sender.delegation ??= new Delegation(sender)).lent.push(seat.root);
  return seat.root;
}

export function noteBorrowed(seat: Seat, { types }: Edge): void {
  if (types?.some(({ kind }) => kind === 'endpoint')) seat.delegation ??= new Delegation(seat);
}

/** Nobody returns for a delegated role, so it ends with its protocol. */
export function finishDelegated(seat: Seat): void {
  const { monitor, delegation } = seat;
  if (seat.status !== 'running' || !delegation?.outcome || seat.inner?.size) return;
  if (monitor.active().every(({ kind }) => kind !== 'action')) monitor.settle();
  if (monitor.at(seat.machine.root)!.kind === 'end') seat.finish(delegation.outcome.result);
}

/** A session that fails takes the endpoints that it carried with it, so that their peers do not wait for ever. */
export function recall({ lent }: Delegation, error: unknown): void {
  for (const handle of lent) if (handle.seat.root === handle) handle.seat.host.crashed(handle.seat, error);
}
