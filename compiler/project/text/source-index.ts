import type { Choice, GlobalProtocol, Rec, Scope, Try } from '../../resolve/global.js';
import { walk } from '../statements.js';

/** What the text of a local protocol takes from the global one, because a machine does not keep it. */
export interface SourceIndex {
  /** By the lane of the body. */
  readonly blocks: ReadonlyMap<number, Scope | Try>;
  /** By the id of a message, the innermost weak choice around it. */
  readonly weakChoices: ReadonlyMap<number, Choice>;
  readonly introductions: ReadonlySet<number>;
  /** The name of the innermost loop around all of these messages. */
  loopAround(ids: readonly number[]): string | undefined;
}

const indexes = new WeakMap<GlobalProtocol, SourceIndex>();

/** Built once for all of a protocol's roles. */
export function sourceIndex(global: GlobalProtocol): SourceIndex {
  if (indexes.has(global)) return indexes.get(global)!;
  const blocks = new Map<number, Scope | Try>();
  const weakChoices = new Map<number, Choice>();
  const loops = new Map<number, readonly Rec[]>();
  walk(global.body, (statement, around) => {
    if (statement.kind === 'scope' || statement.kind === 'try') blocks.set(statement.lane, statement);
    const messages =
      statement.kind === 'scope' ? statement.interrupts.flatMap(({ messages }) => messages) : [statement];
    for (const message of messages) {
      if (message.kind !== 'message' && message.kind !== 'connect') continue;
      const weak = around.findLast((outer): outer is Choice => outer.kind === 'choice' && outer.weak !== undefined);
      if (weak) weakChoices.set(message.id, weak);
      loops.set(
        message.id,
        around.filter((outer) => outer.kind === 'rec'),
      );
    }
  });
  const index: SourceIndex = {
    blocks,
    weakChoices,
    introductions: new Set(global.messages.filter(({ introduces }) => introduces).map(({ id }) => id)),
    loopAround(ids) {
      const name = loops.get(ids[0]!)?.findLast((loop) => ids.every((id) => loops.get(id)!.includes(loop)))?.name;
      // A loop made by `do` may carry the module's name as well.
      return name?.split('.').at(-1);
    },
  };
  indexes.set(global, index);
  return index;
}
