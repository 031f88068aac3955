import { runningLevel } from '../../monitor/levels.js';
import type { LinkedRegion, Node } from '../../monitor/machine.js';
import { signatureOf } from '../../monitor/position.js';
import type { Endpoint, Message, ScopeOutcome, TryOutcome } from '../endpoint.js';
import { SessionError, UsageError } from '../errors.js';
import { Handle } from './handle.js';

export type Branch = (me: Endpoint, index: number) => unknown;

const blockEnded = (): Error =>
  new SessionError('endpoint-closed', 'The block has ended. Use the endpoint from outside it.');

export async function runParallel(parent: Handle, branches: Branch | readonly Branch[]): Promise<unknown[]> {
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
  parent: Handle,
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
  parent: Handle,
  level: (me: Endpoint, crashed: readonly string[]) => Value | Promise<Value>,
): Promise<TryOutcome<Value>> {
  const { seat } = parent;
  return new Promise((resolve, reject) => {
    const block = blockAt(parent, 'try', 'a try block');
    const runLevel = (): void => {
      const region = runningLevel(seat.monitor, block);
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
          seat.host.levelFinished(seat, region.lane);
          seat.moved(handle);
        },
      );
    };
    runLevel();
  });
}

/** Runs a block's code, unless it is over before it begins. Once the handle is closed, what the code does is moot. */
function runBody<Value>(
  handle: Handle,
  body: (me: Endpoint) => Value | Promise<Value>,
  onError: (error: unknown) => void,
  onEnd: (value: Value) => void,
): void {
  const run = async (): Promise<void> => {
    const value = await body(handle);
    if (!handle.isClosed && hasEnded(handle)) onEnd(value);
  };
  handle.seat.moved(handle);
  if (handle.isClosed) return;
  run().catch((error: unknown) => {
    if (handle.isClosed) return;
    abandon(handle, error);
    onError(error);
  });
}

function blockAt(parent: Handle, kind: Node['kind'], name: string): Node {
  const { seat, region } = parent;
  parent.assertOpen();
  const isFresh = (node: Node): boolean =>
    !seat.monitor.position!.completed.has(node) || node.children[0]!.nodes[0]!.kind === 'end';
  for (;;) {
    const node = seat.monitor.at(region);
    if (node?.kind === kind && isFresh(node)) {
      if (node.children.some((child) => seat.inner?.has(child)))
        throw new UsageError(`${parent.role} is in this block already. Use the endpoint that its body is given.`);
      return node;
    }
    if (!seat.monitor.position?.leaveCompleted(region)) {
      throw seat.violation({ code: 'unexpected-message', happened: `tried to enter ${name}` }, region);
    }
  }
}

function enter({ seat }: Handle, region: LinkedRegion): Handle {
  const handle = new Handle(seat, region);
  (seat.inner ??= new Map<LinkedRegion, Handle>()).set(region, handle);
  return handle;
}

/** Whether code that has returned stands at the end of its region, or has to wait there. Anything else is a fault. */
function hasEnded(handle: Handle): boolean {
  const { seat, region } = handle;
  handle.assertOpen();
  seat.monitor.settle(region);
  const node = seat.monitor.at(region);
  if (!node)
    throw new UsageError(`${handle.role} went past the end of a block while the block's code was still running.`);
  if (seat.replaying?.expectsMore(handle)) return false;
  if (node.kind === 'end' || node.kind === 'idle') return node.kind === 'end';
  throw seat.missedDeadline ?? seat.violation({ code: 'unfinished', happened: 'returned from a block' }, region);
}

function leave(parent: Handle, block: Node): void {
  const { seat } = parent;
  seat.monitor.position!.moveTo(block.next!);
  if (!seat.replaying) seat.sweep();
  seat.moved(parent);
}

function release(handle: Handle): void {
  handle.seat.inner!.delete(handle.region);
  handle.close(blockEnded);
}

function abandon(handle: Handle, error: unknown): void {
  if (!handle.isClosed) handle.seat.closeInner(handle.region, () => error);
}

function aborted(handle: Handle): Promise<never> {
  return new Promise((_, reject) => {
    handle.assertOpen();
    handle.onClose = (reason) => reject(reason());
  });
}
