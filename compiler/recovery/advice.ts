import type { Protocol } from '../../monitor/format/protocol.js';
import type { RecoveryStep } from '../../monitor/format/recovery.js';
import { graphOf, rowOf, type FailurePoint } from '../../monitor/recovery/table.js';
import { append } from '../collections.js';
import { walk } from '../project/statements.js';
import type { GlobalProtocol, Message } from '../resolve/global.js';

/** A change to one statement of the source: a `checkpoint;` before it, or `retained` on it. */
export interface Hint {
  readonly kind: 'checkpoint' | 'retained';
  /** All that the statement expands to. */
  readonly messages: readonly Message[];
}

export interface Advice {
  /** In the order of the text. */
  readonly hints: readonly Hint[];
  /** The most roles that one of the failures affects once all hints are followed. */
  readonly affected: number;
}

/** Rows times interactions that may be spent on weeding out hints. What is left then still helps. */
const WEEDING_WORK = 5_000_000;

/**
 * Changes that keep each of these failures to `most` roles, or as near as possible. One change alone often gains
 * nothing, so this starts from all of them and weeds out those that are not needed, `retained` first.
 */
export function advise(
  global: GlobalProtocol,
  protocol: Protocol,
  failures: readonly FailurePoint[],
  most: number,
): Advice {
  let hints = possibleHints(global);
  const reach = (changed: Protocol, failure: FailurePoint): number => rowOf(changed, failure).resets.size;
  const best = withHints(protocol, hints);
  const goals = failures.map((failure) => ({ failure, most: Math.max(most, reach(best, failure)) }));

  let work = 0;
  const suffice = (fewer: readonly Hint[]): boolean => {
    const changed = withHints(protocol, fewer);
    const missed = goals.findIndex((goal) => reach(changed, goal.failure) > goal.most);
    work += (missed < 0 ? goals.length : missed + 1) * protocol.interactions.length;
    // The next attempt is likely to miss the same goal.
    if (missed > 0) goals.unshift(...goals.splice(missed, 1));
    return missed < 0;
  };
  const weed = (suspects: readonly Hint[]): void => {
    if (suspects.length === 0 || work > WEEDING_WORK) return;
    const dropped = new Set(suspects);
    const fewer = hints.filter((hint) => !dropped.has(hint));
    if (suffice(fewer)) hints = fewer;
    else if (suspects.length > 1) {
      weed(suspects.slice(0, suspects.length >> 1));
      weed(suspects.slice(suspects.length >> 1));
    }
  };
  weed(hints.filter(({ kind }) => kind === 'retained'));
  weed(hints.filter(({ kind }) => kind === 'checkpoint'));

  const changed = withHints(protocol, hints);
  return { hints, affected: failures.reduce((worst, failure) => Math.max(worst, reach(changed, failure)), 0) };
}

function possibleHints({ body }: GlobalProtocol): Hint[] {
  const byStatement = new Map<string, Message[]>();
  /** Nothing may stand before the first message of a branch of a race. */
  const opens = new Set<unknown>();
  walk(body, (statement) => {
    if (statement.kind === 'choice' && statement.race) for (const [first] of statement.branches) opens.add(first);
    const { file, line, column } = statement.span;
    if ('from' in statement) append(byStatement, `${line} ${column} ${file}`, statement);
  });
  return [...byStatement.values()].flatMap((messages): Hint[] => {
    const retainable = messages[0]!.kind === 'message' && !messages[0]!.retained;
    const kinds = [
      ...(opens.has(messages[0]) ? [] : ['checkpoint' as const]),
      ...(retainable ? ['retained' as const] : []),
    ];
    return kinds.map((kind) => ({ kind, messages }));
  });
}

function withHints(protocol: Protocol, hints: readonly Hint[]): Protocol {
  const graph = graphOf(protocol);
  const idsOf = (wanted: Hint['kind']): [number, Hint][] =>
    hints.flatMap((hint) => (hint.kind === wanted ? hint.messages.map(({ id }): [number, Hint] => [id, hint]) : []));
  const checkpoints = new Map(idsOf('checkpoint'));

  const marked = (steps: readonly RecoveryStep[]): RecoveryStep[] =>
    steps.flatMap((step, index): RecoveryStep | RecoveryStep[] => {
      if (typeof step === 'number') {
        // A statement with several receivers gets one checkpoint, before the first.
        const hint = checkpoints.get(step);
        return hint && (steps[index - 1] !== step - 1 || checkpoints.get(step - 1) !== hint)
          ? ['checkpoint', step]
          : step;
      }
      if (step === 'checkpoint' || 'continue' in step) return step;
      if ('choice' in step) return { choice: step.choice.map(marked) };
      if ('par' in step) return { par: step.par.map(marked) };
      return 'loop' in step ? { loop: marked(step.loop) } : { ...step, scope: marked(step.scope) };
    });
  const retained = [...graph.retained, ...idsOf('retained').map(([id]) => id)];
  return { ...protocol, recovery: { steps: marked(graph.steps), retained } };
}
