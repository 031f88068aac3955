import { ruledOutBy } from '../../monitor/foresight.js';
import { runningLevel } from '../../monitor/levels.js';
import { isIncoming, isWithin, type Edge, type LinkedRegion, type Node } from '../../monitor/machine.js';
import type { Monitor } from '../../monitor/monitor.js';
import { signatureOf } from '../../monitor/position.js';
import { nextEdges, stepOf, type Fault, type Step, type Violation } from '../../monitor/violation.js';
import type { Endpoint } from './behaviour.js';
import { Interrupted, type Message, type Preemption, type ScopeOutcome, type TryOutcome } from './messages.js';
import { SessionError, UsageError } from '../core/errors.js';
import type { Fiber } from './fiber.js';

export type BlockFiber = Fiber<BlockRunner>;

/** What blocks need of whatever runs their role: `RoleState`, or the client of a WebSocket. */
export interface BlockRunner {
  readonly name: string;
  readonly monitor: Monitor;
  inner: Map<LinkedRegion, BlockFiber> | undefined;
  readonly replaying?: { expectsMore(fiber: BlockFiber): boolean } | undefined;
  readonly host: { levelFinished?(runner: BlockRunner, lane: number): void };
  fork(region: LinkedRegion): BlockFiber & Endpoint;
  moved(fiber: BlockFiber): void;
  sweep?(): void;
  violation(fault: Fault, within?: LinkedRegion): Violation;
  missedDeadline?(): Violation | undefined;
}

export type Branch = (me: Endpoint, index: number) => unknown;

const blockEnded = (): Error =>
  new SessionError('endpoint-closed', 'The block has ended. Use the endpoint from outside it.');

export async function runParallel(parent: BlockFiber, branches: Branch | readonly Branch[]): Promise<unknown[]> {
  const block = blockAt(parent, 'parallel', 'a par');
  const { length } = block.children;
  if (typeof branches !== 'function' && branches.length !== length) {
    throw new UsageError(
      `${parent.runner.name} has ${length} branches in this par, and was given ${branches.length} functions.`,
    );
  }
  const fibers = block.children.map((region) => enter(parent, region));
  try {
    const values = await Promise.all(
      fibers.map(async (fiber, index) => {
        const branch = typeof branches === 'function' ? branches : branches[index]!;
        const value = await (fiber.running = Promise.resolve(branch(fiber, index)));
        // A branch that never ends by itself lasts until something outside ends it.
        if (!hasEnded(fiber)) await aborted(fiber);
        return value;
      }),
    );
    parent.assertOpen();
    for (const fiber of fibers) release(fiber);
    leave(parent, block);
    return values;
  } catch (error) {
    for (const fiber of fibers) abandon(fiber, error);
    throw error;
  }
}

export function runScope<Value>(
  parent: BlockFiber,
  body: (me: Endpoint) => Value | Promise<Value>,
): Promise<ScopeOutcome<Value>> {
  return new Promise((resolve, reject) => {
    const block = blockAt(parent, 'scope', 'an interruptible block');
    const fiber = enter(parent, block.children[0]!);
    fiber.onPreempt = (preemption) => {
      const { from, label, payload } = preemption as Message;
      resolve({ interrupted: true, from, label, payload });
    };
    fiber.onClose = (reason) => {
      if (parent.isClosed) reject(reason());
    };
    runBody(fiber, body, reject, (value) => {
      release(fiber);
      leave(parent, block);
      resolve({ interrupted: false, value });
    });
  });
}

export function runTry<Value>(
  parent: BlockFiber,
  level: (me: Endpoint, crashed: readonly string[]) => Value | Promise<Value>,
): Promise<TryOutcome<Value>> {
  const { runner } = parent;
  return new Promise((resolve, reject) => {
    const block = blockAt(parent, 'try', 'a try block');
    const runLevel = (): void => {
      const region = runningLevel(runner.monitor, block);
      const crashed = signatureOf(region);
      const fiber = enter(parent, region);
      let outcome: TryOutcome<Value>;
      fiber.onPreempt = (preemption) => ('confirmed' in preemption ? resolve(outcome) : runLevel());
      fiber.onClose = (reason) => {
        if (parent.isClosed) reject(reason());
      };
      // The coordinator may have confirmed already, for an earlier run of this role.
      fiber.unconfirmable = true;
      runBody(
        fiber,
        (me) => level(me, crashed),
        reject,
        (value) => {
          outcome = { crashed, value };
          fiber.unconfirmable = false;
          runner.host.levelFinished?.(runner, region.lane);
          runner.moved(fiber);
        },
      );
    };
    runLevel();
  });
}

/** Ends a block from outside, if the role's code has entered it. */
export function endBlock(runner: BlockRunner, region: LinkedRegion, preemption: Preemption): void {
  const fiber = runner.inner?.get(region);
  if (!fiber) return;
  closeInner(runner, region, () => new Interrupted(preemption));
  fiber.onPreempt!(preemption);
}

/** Closes the fibers of the blocks from this region down, outer ones first. */
export function closeInner({ inner }: BlockRunner, region: LinkedRegion, reason: () => unknown): void {
  for (const fiber of inner?.values() ?? []) {
    if (!isWithin(fiber.region, region)) continue;
    inner!.delete(fiber.region);
    fiber.close(reason);
  }
}

const byPlace = ({ from: a }: Edge, { from: b }: Edge): number => a.region.index - b.region.index;

/** What the code of this fiber may do now. */
export function allowedIn(fiber: BlockFiber): Step[] {
  const { monitor } = fiber.runner;
  // The monitor's order depends on when it left the finished blocks, which no history records.
  const edges = nextEdges(monitor, fiber.region).sort(byPlace);
  const isOpen = (edge: Edge): boolean => edge.action !== 'send' || !ruledOutBy(monitor, edge);
  return [...edges, ...interruptsAround(fiber)].filter(isOpen).map(stepOf);
}

/** The role's own interrupts of the scopes around a block's code, innermost first. */
function interruptsAround({ region, isClosed }: BlockFiber): Edge[] {
  const edges: Edge[] = [];
  for (let { owner } = region; owner && !isClosed; { owner } = owner.region)
    edges.push(...owner.edges.filter(({ action }) => action === 'send'));
  return edges;
}

/** Runs a block's code, unless it is over before it begins. Once the fiber is closed, what the code does is moot. */
function runBody<Value>(
  fiber: BlockFiber & Endpoint,
  body: (me: Endpoint) => Value | Promise<Value>,
  onError: (error: unknown) => void,
  onEnd: (value: Value) => void,
): void {
  const run = async (): Promise<void> => {
    const value = await (fiber.running = Promise.resolve(body(fiber)));
    if (!fiber.isClosed && hasEnded(fiber)) onEnd(value);
  };
  fiber.runner.moved(fiber);
  if (fiber.isClosed) return;
  run().catch((error: unknown) => {
    if (fiber.isClosed) return;
    abandon(fiber, error);
    onError(error);
  });
}

function blockAt(parent: BlockFiber, kind: Node['kind'], name: string): Node {
  const { runner, region } = parent;
  parent.assertOpen();
  const isFresh = (node: Node): boolean => !runner.monitor.position!.completed.has(node) || mayEndUnentered(node);
  for (;;) {
    const here = runner.monitor.at(region);
    const node = here?.blocks.length ? chosenBlock(parent, here, kind, name) : here;
    if (node?.kind === kind && isFresh(node)) {
      if (node.children.some((child) => runner.inner?.has(child)))
        throw new UsageError(
          `${parent.runner.name} is in this block already. Use the endpoint that its body is given.`,
        );
      return node;
    }
    if (!runner.monitor.position?.leaveCompleted(region)) {
      throw runner.violation({ code: 'unexpected-message', happened: `tried to enter ${name}` }, region);
    }
    if (!runner.replaying) runner.sweep?.();
  }
}

/** The role has nothing to do in the block, or only the step that tells it of the block. */
function mayEndUnentered(block: Node): boolean {
  const { kind, edges } = block.children[0]!.nodes[0]!;
  const isOption = (): boolean => block.region.nodes.some(({ blocks }) => blocks.includes(block));
  return kind === 'end' || (edges.some(({ to }) => to.kind === 'end') && isOption());
}

/** Code chooses a branch that begins with a block by entering it, if that says which one it means. */
function chosenBlock({ runner }: BlockFiber, choice: Node, kind: Node['kind'], name: string): Node | undefined {
  const [block, other] = choice.blocks.filter((option) => option.kind === kind);
  const isChooser = nextEdges(runner.monitor, choice.region).some(({ action }) => !isIncoming(action));
  if (!block || (isChooser && !other)) return block;
  throw new UsageError(
    isChooser
      ? `Several branches begin with ${name} for ${runner.name}. Take the first step of one, and enter it after that.`
      : `${runner.name} does not know yet whether this branch is taken. Receive the next message, and enter ${name} after that.`,
  );
}

function enter({ runner }: BlockFiber, region: LinkedRegion): BlockFiber & Endpoint {
  const fiber = runner.fork(region);
  (runner.inner ??= new Map<LinkedRegion, BlockFiber>()).set(region, fiber);
  return fiber;
}

/** Whether code that has returned stands at the end of its region, or has to wait there. Anything else is a fault. */
function hasEnded(fiber: BlockFiber): boolean {
  const { runner, region } = fiber;
  fiber.assertOpen();
  runner.monitor.settle(region);
  const node = runner.monitor.at(region);
  if (!node)
    throw new UsageError(`${fiber.runner.name} went past the end of a block while the block's code was still running.`);
  if (runner.replaying?.expectsMore(fiber)) return false;
  if (node.kind === 'end' || node.kind === 'idle') return node.kind === 'end';
  throw (
    runner.missedDeadline?.() ?? runner.violation({ code: 'unfinished', happened: 'returned from a block' }, region)
  );
}

function leave(parent: BlockFiber, block: Node): void {
  const { runner } = parent;
  runner.monitor.position!.moveTo(block.next!);
  if (!runner.replaying) runner.sweep?.();
  runner.moved(parent);
}

function release(fiber: BlockFiber): void {
  fiber.runner.inner!.delete(fiber.region);
  fiber.close(blockEnded);
}

function abandon(fiber: BlockFiber, error: unknown): void {
  if (!fiber.isClosed) closeInner(fiber.runner, fiber.region, () => error);
}

function aborted(fiber: BlockFiber): Promise<never> {
  return new Promise((_, reject) => {
    fiber.assertOpen();
    fiber.onClose = (reason) => reject(reason());
  });
}
