import { fromPromise, type AnyActorLogic, type PromiseActorLogic } from 'xstate';
import { UsageError } from '../core/errors.js';
import type { EffectContext } from '../roles/messages.js';

/** What the function of `fromEffect` is given. */
export interface EffectArguments<Input> extends EffectContext {
  /** The `input` of the `invoke`. */
  readonly input: Input;
}

interface Effect {
  readonly name: string;
  readonly run: (context: EffectArguments<unknown>) => unknown;
}

const EFFECT = Symbol('effect');

/**
 * Actor logic that runs an effect of the role, as `me.effect` does: it has a key, it pins the role, and the `undo` that
 * is declared under its name takes it back. A machine invokes it like a promise.
 */
export function fromEffect<Output, Input = unknown>(
  name: string,
  run: (context: EffectArguments<Input>) => Output | Promise<Output>,
): PromiseActorLogic<Output, Input> {
  if (typeof name !== 'string' || typeof run !== 'function')
    throw new UsageError('`fromEffect` takes a name and a function.');
  const outsideRole = `The effect ${name} can run only in a role. Give \`xstateRole\` the machine, and not an actor.`;
  const logic = fromPromise<Output, Input>(() => Promise.reject(new UsageError(outsideRole)));
  return Object.assign(logic, { [EFFECT]: { name, run } });
}

export const effectOf = (logic: AnyActorLogic): Effect | undefined => (logic as { [EFFECT]?: Effect })[EFFECT];
