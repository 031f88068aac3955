import { copy } from '../core/copy.js';
import { UsageError } from '../core/errors.js';
import type { Mark, StateContext } from './context.js';
import type { State } from './states.js';
import { Pending, Step } from './step.js';

/** A state of a role, usually the head of a loop, from which a recovery can start it with a value. */
export interface Savepoint<At extends State, Value> {
  /** Does not use the state up. */
  save(state: At, value: Value): void;
  /** Takes the first state of a role or block. If this run starts from here, gives the saved state in its place. */
  resume(first: State): [state: At, value: Value] | undefined;
}

/** `name` tells a role's savepoints apart, and is stored with the value. */
export function savepoint<At extends State, Value = void>(name: string): Savepoint<At, Value> {
  return {
    save(state: unknown, original) {
      const value = copy(original);
      if (state instanceof Pending) state.prepend((step) => save(step, name, value));
      else save(state as Step, name, value);
    },
    resume(first: unknown) {
      const { context } = first as Step;
      const mark = context.markToResume;
      if (mark?.name !== name) return undefined;
      context.unresumed!.splice(context.unresumed!.indexOf(mark), 1);
      context.lastMark = copy(mark);
      return [new Step(context) as unknown as At, mark.value as Value];
    },
  };
}

function save(step: Step, name: string, value: unknown): void {
  const { context } = step;
  step.assertUnused();
  context.lastMark = { region: context.me.region.index, state: context.node.index, name, value };
  context.me.save(marksUpFrom(context));
}

/** A new run starts outside all blocks, so it needs a way to each block that it saved in. */
function marksUpFrom(innermost: StateContext): Mark[] {
  const marks = [innermost.lastMark!];
  for (let context = innermost; context.parent; context = context.parent) {
    const block = context.me.region.owner!;
    const { lastMark } = context.parent;
    if (lastMark?.state === block.index) marks.push(lastMark);
    else if (block.index > 0 && block.kind !== 'parallel')
      throw new UsageError(`${context.me.role} saves inside a block, so it must also save just before it enters it.`);
  }
  return marks;
}
