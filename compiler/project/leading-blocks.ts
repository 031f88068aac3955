// A block may be one of a role's options, if the role's first step in it tells the branch as well as a plain message would.
import { reachable } from '../collections.js';
import { LimitExceeded, LIMITS } from '../limits.js';
import type { Message, Scope } from '../resolve/global.js';
import { actionText, blockText } from '../verify/words.js';
import type { ActionStatement, BlockStatement, Node, Step } from './automaton.js';
import type { Subset } from './determinise.js';
import type { Fault } from './fault-log.js';
import { stepOf } from './merge.js';
import { actionOf, isReceive, meaningOf, NO_ROUTES } from './steps.js';

/** The nodes at which the role first acts or stops in each region of a block, and in the blocks at the start of those. */
function startsOf({ regions = [] }: Step): Node[] {
  return regions
    .flatMap(({ start }) => [...reachable([start], ({ step, next }) => (step ? [] : next))])
    .flatMap((node) => (node.step?.regions ? [node, ...startsOf(node.step)] : (node.step ?? node.stop) ? [node] : []));
}

const firstActions = (step: Step): ActionStatement[] =>
  step.regions ? startsOf(step).flatMap(({ step }) => (step && !step.regions ? step.statement : [])) : [step.statement];

/** Whether the role takes this option by an action of its own. */
export const isOwn = (step: Step, role: string): boolean =>
  firstActions(step).some((statement) => !isReceive(actionOf(statement, role)));

/** Why a role cannot tell its options apart by its first step, if some of them are blocks. */
export function leadingBlockFault({ options }: Subset, role: string): Fault | undefined {
  const steps = options.map(stepOf);
  const blocks = steps.filter((step) => step.regions);
  if (steps.length < 2 || blocks.length === 0) return undefined;
  const isChooser = steps.some((step) => isOwn(step, role));
  const refusal = ({ statement }: Step, reason: string): Fault => ({
    code: 'unannounced-block',
    span: statement.span,
    message: `${role} cannot tell whether to enter this ${blockText(statement as BlockStatement)} block: ${reason}`,
    help: `start each branch with a different plain message to or from ${role}, ahead of the block`,
  });

  const owners = new Map<string, Step>();
  for (const step of steps) {
    const block = step.regions ? step : blocks[0]!;
    const interrupts = step.statement.kind === 'scope' ? decidingInterrupts(step.statement, role, isChooser) : [];
    const actions = [...firstActions(step), ...interrupts];
    const reason =
      step.regions && (actions.length === 0 ? 'nothing in it would say so' : flawOf(step, role, isChooser));
    if (reason) return refusal(step, reason);
    for (const statement of actions) {
      const meaning = meaningOf(statement, role, NO_ROUTES);
      const text = actionText(meaning);
      const { timing, unreliable } = meaning;
      if (isReceive(meaning) === isChooser) return refusal(block, `it may have to act first, or to wait and ${text}`);
      if (unreliable) return refusal(block, `it may never get to ${text}`);
      if (timing?.allowed ?? timing?.within !== undefined) return refusal(block, `it has a time constraint to ${text}`);
      if ((owners.get(text) ?? step) !== step) return refusal(block, `it may ${text} first in two branches`);
      owners.set(text, step);
    }
  }
  if (owners.size <= LIMITS.firstSteps) return undefined;
  const help = `send ${role} a plain message ahead of the block`;
  throw new LimitExceeded(blocks[0]!.statement.span, 'firstSteps', 'this choice', 'first steps for one role', help);
}

function decidingInterrupts({ interrupts }: Scope, role: string, isChooser: boolean): Message[] {
  return interrupts.flatMap(({ messages }) => messages.filter(({ from, to }) => (isChooser ? from : to) === role));
}

function flawOf(block: Step, role: string, isChooser: boolean): string | undefined {
  const starts = startsOf(block);
  const inner = starts.flatMap(({ step }) => step?.statement ?? []);
  if ([block.statement, ...inner].some((one) => one.kind === 'try' || (one.kind === 'scope' && one.escape)))
    return 'only a `par` or an `interruptible` can begin a branch';
  if (starts.some(({ stop }) => stop === 'end')) return 'it may have nothing to do in it';
  if (inner.some((one) => one.kind === 'timeout' || ('opening' in one && one.opening))) return 'it begins with a race';
  const mayThrow = inner.some((one) => one.kind === 'scope' && one.interrupts.some(({ by }) => by === role));
  return mayThrow && !isChooser ? 'it could interrupt a block inside it before it is told' : undefined;
}
