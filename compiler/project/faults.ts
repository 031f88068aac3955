import { variablesOf } from '../../monitor/assertions.js';
import { reachable } from '../collections.js';
import type { Details } from '../diagnostics.js';
import type { Choice, Statement } from '../resolve/global.js';
import { actionText, blockText, labelText, mixedChoiceHelp } from '../verify/words.js';
import type { ActionStatement, Automaton, Branch, Node, Step } from './automaton.js';
import type { Subset } from './determinise.js';
import type { Fault } from './fault-log.js';
import { isOwn } from './leading-blocks.js';
import { stepOf } from './merge.js';
import { actionOf, isReceive, meaningOf, type Meaning, type Routes } from './steps.js';

export function badTail(statement: Statement, later: Statement): Fault {
  return {
    code: 'non-tail-recursion',
    span: later.span,
    message: 'this follows a statement that may go back to the start of a loop',
    help: 'move it into the branches that do not loop, or after the loop',
    related: [{ message: 'a branch of this goes back', span: statement.span }],
  };
}

/** The first statement of each stretch that the role can never get to. */
export function unreachableStatements({ start, nodes }: Automaton, role: string): Fault[] {
  const live = reachable([start], (node) => node.next);
  const faults: Fault[] = [];
  // Nodes were made from the end backwards.
  for (const node of nodes.toReversed()) {
    const statement = node.step?.statement ?? node.jump;
    if (!statement || live.has(node)) continue;
    for (const later of reachable([node], ({ next }) => next.filter((other) => !live.has(other)))) live.add(later);
    faults.push({
      code: 'unreachable',
      span: statement.span,
      message: 'this statement can never be reached',
      help: `${role} never gets here: remove the statement, or give the loop before it a branch without \`continue\``,
    });
  }
  return faults;
}

/** A role must know whether to act, to wait, to enter a block or to stop. */
export function mixedState(subset: Subset, initial: boolean, automaton: Automaton, role: string): Fault | undefined {
  const steps = subset.options.map(stepOf);
  const stops = new Set(subset.closure.flatMap(({ stop }) => stop ?? []));
  const [first] = steps;
  if (!first) {
    const { guard } = automaton;
    if (stops.size < 2 || guard?.kind !== 'scope' || !guard.interrupts.some(({ by }) => by === role)) return undefined;
    const message = `${role} may interrupt this block, but cannot tell whether the block ends by itself`;
    return { code: 'mixed-state', span: guard.span, message, ...advice(subset, [], role) };
  }
  const other = steps.find((step) => isOwn(step, role) !== isOwn(first, role) && !step.regions && !first.regions);
  const invited = (step: Step): boolean => !step.regions && actionOf(step.statement, role).action === 'accept';
  const mayStop = initial && automaton.lane === 0 && steps.every(invited);
  if (!other && (stops.size === 0 || mayStop)) return undefined;

  const block = !other && first.regions;
  const { related = [], help } = advice(subset, other ? [first, other] : [first], role);
  const ending = automaton.lane === 0 ? 'stop' : 'do nothing more in the block';
  return {
    code: block ? 'unannounced-block' : 'mixed-state',
    span: first.statement.span,
    message: `${role} cannot tell whether to ${stepText(first, role)} or to ${other ? stepText(other, role) : ending}`,
    help: block ? `start each branch with a different plain message to or from ${role}, ahead of the block` : help,
    related: other ? [{ message: `or ${role} goes on here`, span: other.statement.span }, ...related] : related,
  };
}

/** The arbiter and the contenders of a race count it, so they must know when they stand in it. */
export function unannouncedRace({ entries, closure }: Subset, role: string): Fault | undefined {
  const race = closure.find(({ racing }) => racing)!;
  const ahead = reachable(entries, (node) => (node.step || node.racing ? [] : node.next));
  const other = [...ahead].find((node) => node !== race && (node.step ?? node.stop ?? node.racing));
  if (!other) return undefined;
  const elsewhere = other.step?.statement ?? other.choice;
  return {
    code: 'unannounced-block',
    span: race.choice!.span,
    message: `${role} cannot tell whether it has come to this race`,
    help: `in each branch of the choice before it, first have ${role} send or receive a different plain message`,
    related: elsewhere ? [{ message: `or ${role} goes on here`, span: elsewhere.span }] : [],
  };
}

const ASPECTS = {
  assertion: 'assertions',
  annotations: 'annotations',
  timing: 'time constraints',
  retained: '`retained` marks',
  unreliable: '`unreliable` marks',
  weak: 'parts in a weak choice',
  fallback: 'parts in a weak choice',
  opening: 'parts in a race',
  lane: 'parallel branches at the receiver',
} as const;

/** Messages that the role cannot tell apart must mean the same. A payload's name counts only if the role reads it. */
export function clashes(subset: Subset, role: string, routes: Routes, remembered?: ReadonlySet<string>): Fault[] {
  const typesOf = ({ payload }: Meaning): unknown => payload?.map(({ type }) => type);
  const namesOf = ({ payload = [], assertion }: Meaning, other: Meaning): unknown => {
    const read = new Set([assertion, other.assertion].flatMap((each) => (each ? variablesOf(each) : [])));
    return payload.map(({ name = '' }) => (read.has(name) || remembered?.has(name) ? name : ''));
  };
  const differ = (a: unknown, b: unknown): boolean => JSON.stringify(a) !== JSON.stringify(b);
  return subset.options.flatMap(({ nodes }): Fault[] => {
    if (nodes.length === 1 || nodes[0]!.step!.regions) return [];
    const [first, ...rest] = nodes.map((node) => node.step!.statement as ActionStatement);
    const expected = meaningOf(first!, role, routes);
    for (const statement of rest) {
      const found = meaningOf(statement, role, routes);
      const retyped = differ(typesOf(expected), typesOf(found));
      const renamed = !retyped && differ(namesOf(expected, found), namesOf(found, expected));
      const aspect =
        retyped || renamed
          ? 'payloads'
          : Object.entries(ASPECTS).find(([key]) =>
              differ(expected[key as keyof Meaning], found[key as keyof Meaning]),
            )?.[1];
      if (!aspect) continue;
      const fault = {
        code: aspect === 'payloads' ? 'payload-clash' : 'message-clash',
        span: statement.span,
        message: `${labelText(found.label)} has two different ${aspect} at the same point of the protocol`,
        help: `${role} cannot tell the two apart${renamed ? ', and an assertion reads a name in which they differ' : ''}: make them the same, or give them different labels`,
        related: [{ message: 'the other one is here', span: first!.span }],
      };
      return [fault];
    }
    return [];
  });
}

/** Silence is news of nothing, so a message that may be lost cannot announce a branch. */
export function lossyChoice(subset: Subset, role: string, routes: Routes): Fault | undefined {
  if (subset.options.length < 2) return undefined;
  const steps = subset.options.map(stepOf);
  const meanings = steps.flatMap((step) =>
    step.regions ? [] : [{ step, ...meaningOf(step.statement, role, routes) }],
  );
  const oneWeakChoice =
    meanings.every(({ weak, peer }) => weak && peer === meanings[0]!.peer) &&
    meanings.filter(({ fallback }) => fallback).length === 1;
  const lossy = meanings.find(
    (meaning) => isReceive(meaning) && (meaning.unreliable ?? (meaning.weak && !oneWeakChoice)),
  );
  return (
    lossy && {
      code: 'unreliable-choice',
      span: lossy.step.statement.span,
      message: `${role} learns of a choice from ${labelText(lossy.label)}, which may never arrive`,
      ...advice(subset, steps.slice(0, 2), role),
      help: `first tell ${role} which branch was taken, with a reliable message or a \`weak choice\` of its own`,
    }
  );
}

export function uninformedRole(subset: Subset, step: Step, rival: Step, role: string): Fault {
  const { related = [], help } = advice(subset, [step, rival], role);
  const chooses = choiceBetween([step, rival], subset.closure)?.at === role;
  return {
    code: 'uninformed-role',
    span: step.statement.span,
    message: chooses
      ? `${role} makes this choice, but does not act before the branches differ`
      : `${role} must act on this choice but is never told which branch was taken`,
    help,
    related: [
      ...related,
      { message: `in another branch ${role} must ${stepText(rival, role)}`, span: rival.statement.span },
    ],
  };
}

const stepText = (step: Step, role: string): string =>
  step.regions ? `enter the ${blockText(step.statement)} block` : actionText(actionOf(step.statement, role));

function advice(subset: Subset, steps: readonly Step[], role: string): Details {
  const choice = choiceBetween(steps, subset.closure);
  const help =
    choice?.at === role
      ? `start each branch with a different message from ${role}`
      : `send ${role} a different message in each branch first`;
  return {
    help: help + (choice ? mixedChoiceHelp(choice) : ''),
    related: choice ? [{ message: `the choice is ${choice.at}'s`, span: choice.span }] : [],
  };
}

/** The choice that most likely parts the steps, or parts one step from the end. */
function choiceBetween(steps: readonly Step[], closure: readonly Node[]): Choice | undefined {
  const [first = [], second = []] = steps.map(({ within }) => [
    ...reachable<Branch>(within ? [within] : [], ({ outer }) => (outer ? [outer] : [])),
  ]);
  const parting = first.find(({ choice, index }) =>
    second.some((other) => other.choice === choice && other.index !== index),
  );
  return parting?.choice ?? closure.find(({ choice }) => choice)?.choice ?? (first[0] ?? second[0])?.choice;
}
