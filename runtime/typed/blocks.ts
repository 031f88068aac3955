import { familyOf } from '../../monitor/format/rounds.js';
import { UsageError } from '../core/errors.js';
import type { BlockCode, Converter, StateContext } from './context.js';

/** With `label`, the body's second argument can throw only that interrupt, and takes just its payload. */
export async function scope(
  states: Converter,
  context: StateContext,
  body: BlockCode,
  ...label: [] | [string]
): Promise<object> {
  const outcome = await context.me.scope((me) =>
    states.run(body, me, context, async (...args: unknown[]) => {
      const [name, ...payload] = [...label, ...args];
      await me.interrupt(name as string, ...states.lend(payload));
    }),
  );
  if (outcome.interrupted) states.borrow(outcome.payload);
  forgetSavepoint(context);
  return outcome;
}

export async function tryBlock(
  states: Converter,
  context: StateContext,
  body: BlockCode,
  handlers: Readonly<Record<string, BlockCode | undefined>>,
): Promise<object> {
  const outcome = await context.me.try((me, crashed) => {
    if (crashed.length === 0) return states.run(body, me, context);
    const key = [...new Set(crashed.map(familyOf))].join(', ');
    const handler = Object.hasOwn(handlers, key) ? handlers[key] : undefined;
    if (handler) return states.run(handler, me, context, crashed);
    if (me.allowed().every(({ action }) => action === 'interrupt')) return undefined;
    throw new UsageError(`${me.role} has no crash handler for ${JSON.stringify(key)}.`);
  });
  forgetSavepoint(context);
  return outcome;
}

/** A block can be over before its code has resumed, and a later pass through it starts afresh. */
function forgetSavepoint(context: StateContext): void {
  context.unresumed?.splice(0);
}
