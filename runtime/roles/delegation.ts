import type { PayloadType } from '../../monitor/format/protocol.js';
import type { Edge } from '../../monitor/machine.js';
import { SessionError } from '../core/errors.js';
import { RoleEndpoint } from './endpoint.js';
import type { RoleRunner } from './runner.js';

/** What delegation has done to a runner. */
export class Delegation {
  /** The handle of the role's own code, once somebody else holds the role's endpoint. */
  origin: RoleEndpoint | undefined;
  /** What that code returned, which stays the role's result. */
  outcome: { result: unknown } | undefined;
  /** The endpoints of other sessions that this role has sent. */
  readonly lent: RoleEndpoint[] = [];

  constructor(readonly runner: RoleRunner) {
    runner.pinned = 'has delegated or been handed an endpoint';
  }

  returned(result: unknown): void {
    this.outcome = { result };
    finishDelegated(this.runner);
  }
}

const delegated = (): Error =>
  new SessionError('endpoint-closed', 'The endpoint was delegated, and is no longer yours.');

export function judgeEndpoint(type: Extract<PayloadType, { kind: 'endpoint' }>, value: unknown): boolean | string {
  if (!(value instanceof RoleEndpoint)) return 'it is not an endpoint';
  const { machine, monitor, root } = value.runner;
  const isRole = machine.role.name === type.role || machine.role.family?.name === type.role;
  if (machine.protocol.name !== type.protocol.split('.').at(-1) || !isRole) {
    return `it is an endpoint of ${machine.protocol.name}@${machine.role.name}`;
  }
  if (root !== value) return 'the endpoint is closed';
  return monitor.at(machine.root)!.index === 0 || 'the endpoint is no longer at the start of its protocol';
}

/** Closes an endpoint that is being sent, and gives the one that its receiver will use. */
export function handOver(sender: RoleRunner, value: unknown): unknown {
  if (!(value instanceof RoleEndpoint) || value.isClosed) return value;
  const { runner } = value;
  (runner.delegation ??= new Delegation(runner)).origin ??= value;
  runner.root = new RoleEndpoint(runner, runner.machine.root);
  value.close(delegated);
  (sender.delegation ??= new Delegation(sender)).lent.push(runner.root);
  return runner.root;
}

export function noteBorrowed(runner: RoleRunner, { types }: Edge): void {
  if (types?.some(({ kind }) => kind === 'endpoint')) runner.delegation ??= new Delegation(runner);
}

/** Nobody returns for a delegated role, so it ends with its protocol. */
export function finishDelegated(runner: RoleRunner): void {
  const { monitor, delegation } = runner;
  if (runner.status !== 'running' || !delegation?.outcome || runner.inner?.size) return;
  if (monitor.active().every(({ kind }) => kind !== 'action')) monitor.settle();
  if (monitor.at(runner.machine.root)!.kind === 'end') runner.finish(delegation.outcome.result);
}

/** A session that fails takes the endpoints that it carried with it, so that their peers do not wait for ever. */
export function recall({ lent }: Delegation, error: unknown): void {
  for (const handle of lent) if (handle.runner.root === handle) handle.runner.host.crashed(handle.runner, error);
}
