import { runningLevel } from '../../monitor/levels.js';
import type { LinkedRegion, Node } from '../../monitor/machine.js';
import { signatureOf } from '../../monitor/position.js';
import type { Endpoint, Message, ScopeOutcome, TryOutcome } from './messages.js';
import { SessionError, UsageError } from '../core/errors.js';
import { RoleEndpoint } from './endpoint.js';

export type Branch = (me: Endpoint, index: number) => unknown;

const blockEnded = (): Error =>
  new SessionError('endpoint-closed', 'The block has ended. Use the endpoint from outside it.');

export async function runParallel(parent: RoleEndpoint, branches: Branch | readonly Branch[]): Promise<unknown[]> {
  const block = blockAt(parent, 'parallel', 'a par');
  const { length } = block.children;
  if (typeof branches !== 'function' && branches.length !== length) {
    throw new UsageError(
      `${parent.role} has ${length} branches in this par, and was given ${branches.length} functions.`,
    );
  }
  const handles = block.children.map((region) => enter(parent, region));
  try {
    const values = await Promise.all(
      handles.map(async (handle, index) => {
        const value = await (typeof branches === 'function' ? branches : branches[index]!)(handle, index);
        // A branch that never ends by itself lasts until something outside ends it.
        if (!hasEnded(handle)) await aborted(handle);
        return value;
      }),
    );
    parent.assertOpen();
    for (const handle of handles) release(handle);
    leave(parent, block);
    return values;
  } catch (error) {
    for (const handle of handles) abandon(handle, error);
    throw error;
  }
}

export function runScope<Value>(
  parent: RoleEndpoint,
  body: (me: Endpoint) => Value | Promise<Value>,
): Promise<ScopeOutcome<Value>> {
  return new Promise((resolve, reject) => {
    const block = blockAt(parent, 'scope', 'an interruptible block');
    const handle = enter(parent, block.children[0]!);
    handle.onPreempt = (preemption) => {
      const { from, label, payload } = preemption as Message;
      resolve({ interrupted: true, from, label, payload });
    };
    handle.onClose = (reason) => {
      if (parent.isClosed) reject(reason());
    };
    runBody(handle, body, reject, (value) => {
      release(handle);
      leave(parent, block);
      resolve({ interrupted: false, value });
    });
  });
}

export function runTry<Value>(
  parent: RoleEndpoint,
  level: (me: Endpoint, crashed: readonly string[]) => Value | Promise<Value>,
): Promise<TryOutcome<Value>> {
  const { runner } = parent;
  return new Promise((resolve, reject) => {
    const block = blockAt(parent, 'try', 'a try block');
    const runLevel = (): void => {
      const region = runningLevel(runner.monitor, block);
      const crashed = signatureOf(region);
      const handle = enter(parent, region);
      let outcome: TryOutcome<Value>;
      handle.onPreempt = (preemption) => ('confirmed' in preemption ? resolve(outcome) : runLevel());
      handle.onClose = (reason) => {
        if (parent.isClosed) reject(reason());
      };
      // The coordinator may have confirmed already, for an earlier run of this role.
      handle.unconfirmable = true;
      runBody(
        handle,
        (me) => level(me, crashed),
        reject,
        (value) => {
          outcome = { crashed, value };
          handle.unconfirmable = false;
          runner.host.levelFinished(runner, region.lane);
          runner.moved(handle);
        },
      );
    };
    runLevel();
  });
}

/** Runs a block's code, unless it is over before it begins. Once the handle is closed, what the code does is moot. */
function runBody<Value>(
  handle: RoleEndpoint,
  body: (me: Endpoint) => Value | Promise<Value>,
  onError: (error: unknown) => void,
  onEnd: (value: Value) => void,
): void {
  const run = async (): Promise<void> => {
    const value = await body(handle);
    if (!handle.isClosed && hasEnded(handle)) onEnd(value);
  };
  handle.runner.moved(handle);
  if (handle.isClosed) return;
  run().catch((error: unknown) => {
    if (handle.isClosed) return;
    abandon(handle, error);
    onError(error);
  });
}

function blockAt(parent: RoleEndpoint, kind: Node['kind'], name: string): Node {
  const { runner, region } = parent;
  parent.assertOpen();
  const isFresh = (node: Node): boolean =>
    !runner.monitor.position!.completed.has(node) || node.children[0]!.nodes[0]!.kind === 'end';
  for (;;) {
    const node = runner.monitor.at(region);
    if (node?.kind === kind && isFresh(node)) {
      if (node.children.some((child) => runner.inner?.has(child)))
        throw new UsageError(`${parent.role} is in this block already. Use the endpoint that its body is given.`);
      return node;
    }
    if (!runner.monitor.position?.leaveCompleted(region)) {
      throw runner.violation({ code: 'unexpected-message', happened: `tried to enter ${name}` }, region);
    }
  }
}

function enter({ runner }: RoleEndpoint, region: LinkedRegion): RoleEndpoint {
  const handle = new RoleEndpoint(runner, region);
  (runner.inner ??= new Map<LinkedRegion, RoleEndpoint>()).set(region, handle);
  return handle;
}

/** Whether code that has returned stands at the end of its region, or has to wait there. Anything else is a fault. */
function hasEnded(handle: RoleEndpoint): boolean {
  const { runner, region } = handle;
  handle.assertOpen();
  runner.monitor.settle(region);
  const node = runner.monitor.at(region);
  if (!node)
    throw new UsageError(`${handle.role} went past the end of a block while the block's code was still running.`);
  if (runner.replaying?.expectsMore(handle)) return false;
  if (node.kind === 'end' || node.kind === 'idle') return node.kind === 'end';
  throw runner.missedDeadline ?? runner.violation({ code: 'unfinished', happened: 'returned from a block' }, region);
}

function leave(parent: RoleEndpoint, block: Node): void {
  const { runner } = parent;
  runner.monitor.position!.moveTo(block.next!);
  if (!runner.replaying) runner.sweep();
  runner.moved(parent);
}

function release(handle: RoleEndpoint): void {
  handle.runner.inner!.delete(handle.region);
  handle.close(blockEnded);
}

function abandon(handle: RoleEndpoint, error: unknown): void {
  if (!handle.isClosed) handle.runner.closeInner(handle.region, () => error);
}

function aborted(handle: RoleEndpoint): Promise<never> {
  return new Promise((_, reject) => {
    handle.assertOpen();
    handle.onClose = (reason) => reject(reason());
  });
}
