import type { PayloadType } from '../../monitor/format/protocol.js';
import type { Edge } from '../../monitor/machine.js';
import { SessionError } from '../core/errors.js';
import { Fiber } from './fiber.js';
import type { Delegation, RoleFiber, RoleState } from './role-state.js';

const delegated = (): Error =>
  new SessionError('endpoint-closed', 'The endpoint was delegated, and is no longer yours.');

const isEndpoint = (value: unknown): value is RoleFiber => value instanceof Fiber;

function delegationOf(runner: RoleState): Delegation {
  runner.unrecoverable = 'has delegated or been handed an endpoint';
  return (runner.delegation ??= { lent: [] });
}

export function judgeEndpoint(type: Extract<PayloadType, { kind: 'endpoint' }>, value: unknown): boolean | string {
  if (!isEndpoint(value)) return 'it is not an endpoint';
  const { machine, monitor, root } = value.runner;
  const isRole = machine.role.name === type.role || machine.role.family?.name === type.role;
  if (machine.protocol.name !== type.protocol.split('.').at(-1) || !isRole) {
    return `it is an endpoint of ${machine.protocol.name}@${machine.role.name}`;
  }
  if (root !== value) return 'the endpoint is closed';
  return monitor.at(machine.root)!.index === 0 || 'the endpoint is no longer at the start of its protocol';
}

/** Closes an endpoint that is being sent, and gives the one that its receiver will use. */
export function handOver(sender: RoleState, value: unknown): unknown {
  if (!isEndpoint(value) || value.isClosed) return value;
  const { runner } = value;
  delegationOf(runner).origin ??= value;
  runner.root = runner.fork(runner.machine.root);
  value.close(delegated);
  delegationOf(sender).lent.push(runner.root);
  return runner.root;
}

export function noteBorrowed(runner: RoleState, { types }: Edge): void {
  if (types?.some(({ kind }) => kind === 'endpoint')) delegationOf(runner);
}

/** Nobody returns for a delegated role, so it ends with its protocol. */
export function hasDelegateEnded({ status, monitor, delegation, inner, machine }: RoleState): boolean {
  if (status !== 'running' || !delegation?.outcome || inner?.size) return false;
  if (monitor.active().every(({ kind }) => kind !== 'action')) monitor.settle();
  return monitor.at(machine.root)!.kind === 'end';
}

/** A session that fails takes the endpoints that it carried with it, so that their peers do not wait for ever. */
export function recall({ lent }: Delegation, error: unknown): void {
  for (const fiber of lent) if (fiber.runner.root === fiber) fiber.runner.host.crashed(fiber.runner, error);
}
