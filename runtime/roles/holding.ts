// A reference that a role is given, in a message, a cue or its saved state, makes its calls as that role's.
import type { LinkedRegion } from '../../monitor/machine.js';
import { copyFor } from '../core/copy.js';
import { SessionError } from '../core/errors.js';
import { Reference, type Address, type Holder } from '../core/reference.js';
import { callActor, referFor } from './actor-calls.js';
import type { RoleFiber, RoleState } from './role-state.js';

/** Holds for one run of a role's code. A reference may outlast the block in which it came, and the role itself. */
class RunHolder implements Holder {
  readonly #root: RoleFiber | undefined;

  constructor(
    readonly runner: RoleState,
    readonly region: LinkedRegion,
  ) {
    this.#root = runner.root;
  }

  refer(target: Address): Reference {
    return referFor(this.runner, target, this);
  }

  invoke(target: Address, method: string, args: unknown[]): unknown {
    const { runner } = this;
    const fiber = runner.root === this.#root ? runner.fiberFor(this.region) : this.#root;
    if (fiber && !hasEndedWell(fiber)) return callActor(fiber, { target, method, args, isTell: false });
    return runner.host.settings.actors.outside.invoke(target, method, args);
  }
}

function hasEndedWell(fiber: RoleFiber): boolean {
  const reason: unknown = fiber.isClosed && fiber.signal.reason;
  return reason instanceof SessionError && reason.code === 'endpoint-closed';
}

/** A copy for the role's code. */
export function heldBy<Value>(runner: RoleState, value: Value, region: LinkedRegion = runner.machine.root): Value {
  return copyFor(new RunHolder(runner, region), value);
}

/** The same, for a value that the role's code could have as it is. */
export function withReferences<Value>(runner: RoleState, value: Value, region?: LinkedRegion): Value {
  return Reference.isInUse && typeof value === 'object' ? heldBy(runner, value, region) : value;
}
