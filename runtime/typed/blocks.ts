import { familyOf } from '../../monitor/format/rounds.js';
import type { Endpoint } from '../roles/messages.js';
import { UsageError } from '../core/errors.js';
import { StateContext } from './context.js';
import { borrow, lend, Step } from './step.js';

/** The code of a role or of a block. What follows the state depends on the kind of block. */
export type BlockCode = (state: Step, extra?: unknown) => unknown;

/** A `Done` that has a result. The last state itself is one without. */
export class Ending {
  constructor(readonly result: unknown) {}
}

export async function run(code: BlockCode, me: Endpoint, parent?: StateContext, extra?: unknown): Promise<unknown> {
  return resultOf(await code(Step.first(new StateContext(me, parent)), extra));
}

const resultOf = (done: unknown): unknown =>
  done instanceof Ending ? done.result : done instanceof Step ? undefined : done;

export async function parallel(context: StateContext, branches: readonly BlockCode[]): Promise<unknown> {
  const values = await context.me.par(branches.map((code) => (me: Endpoint) => run(code, me, context)));
  return { values, next: new Step(context) };
}

export async function parallelEach(context: StateContext, code: BlockCode): Promise<unknown> {
  const values = await context.me.par((me, position) => run(code, me, context, position));
  return { values, next: new Step(context) };
}

/** With `label`, the body's second argument can throw only that interrupt, and takes just its payload. */
export async function scope(context: StateContext, body: BlockCode, ...label: [] | [string]): Promise<unknown> {
  const outcome = await context.me.scope((me) =>
    run(body, me, context, async (...args: unknown[]) => {
      const [name, ...payload] = [...label, ...args];
      await me.interrupt(name as string, ...lend(payload));
    }),
  );
  if (outcome.interrupted) borrow(outcome.payload);
  return { ...outcome, next: after(context) };
}

export async function tryBlock(
  context: StateContext,
  body: BlockCode,
  handlers: Readonly<Record<string, BlockCode | undefined>>,
): Promise<unknown> {
  const outcome = await context.me.try((me, crashed) => {
    if (crashed.length === 0) return run(body, me, context);
    const key = [...new Set(crashed.map(familyOf))].join(', ');
    const handler = Object.hasOwn(handlers, key) ? handlers[key] : undefined;
    if (handler) return run(handler, me, context, crashed);
    if (me.allowed().length === 0) return undefined;
    throw new UsageError(`${me.role} has no crash handler for ${JSON.stringify(key)}.`);
  });
  return { ...outcome, next: after(context) };
}

/** A block can be over before its code has resumed, and a later pass through it starts afresh. */
function after(context: StateContext): Step {
  context.unresumed?.splice(0);
  return new Step(context);
}
