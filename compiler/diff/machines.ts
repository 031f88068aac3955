import { chooses } from '../../monitor/format/first-steps.js';
import type { Role, ScopeState, State, Transition } from '../../monitor/format/machine.js';
import type { Update } from '../../monitor/format/update.js';
import { isIncoming } from '../../monitor/machine.js';
import { reachable } from '../collections.js';
import { LIMITS } from '../limits.js';
import { actionText, blockOptionText, blockText, labelText, listed } from '../verify/words.js';
import { StepComparer, type Version } from './steps.js';
import { Valuation } from './valuation.js';

export type Comparison =
  | { readonly verdict: 'unchanged' | 'compatible' }
  /** `run` has the role's steps up to the point that `reason` describes. */
  | { readonly verdict: 'breaks'; readonly reason: string; readonly run: readonly string[] };

/** A step at which the role's code goes on in another protocol: in all roles of a subsession, or in a delegated one. */
export interface Handover {
  readonly protocol: string;
  readonly role?: string;
  /** The steps up to and including this one. */
  readonly run: readonly string[];
}

export type Place = readonly [region: number, state: number];

/** Where the two machines stand after the same steps. */
interface Pair {
  readonly old: Place;
  readonly current: Place;
  readonly values: readonly [old: Valuation, current: Valuation];
  readonly last?: { readonly pair: Pair; readonly text: string };
}

/** One way on from a state. Moves of the two machines correspond when their texts are the same. */
interface Move {
  /** Follows "may", as in `send ask() to B`. */
  readonly text: string;
  readonly by: 'role' | 'others';
  readonly to: Place;
  readonly transition?: Transition;
  /** Made on the way, after the step if there is one. */
  readonly updates?: readonly Update[];
}

/**
 * Old code can play the new machine if the new one allows all that the code may do, and the code is ready for all that
 * the others may do. This is the subtyping of "Subtyping for session types in the pi calculus" by Gay and Hole.
 */
export function compareMachines(
  old: Version,
  current: Version,
  changedVariables: ReadonlySet<string>,
  onHandover: (handover: Handover) => void,
): Comparison {
  const from = (values?: ReadonlyMap<string, never>): Pair['values'] => [
    new Valuation(changedVariables, 'old', values).after(old.role.regions[0]!.before),
    new Valuation(changedVariables, 'new', values).after(current.role.regions[0]!.before),
  ];
  // Loop variables that have changed are followed value by value, unless they take too many.
  const exact =
    changedVariables.size > 0 && explore(old, current, from(new Map<string, never>()), LIMITS.diffPoints, onHandover);
  return exact || explore(old, current, from(), Infinity, onHandover)!;
}

function explore(
  old: Version,
  current: Version,
  first: Pair['values'],
  mostPairs: number,
  onHandover: (handover: Handover) => void,
): Comparison | undefined {
  const steps = new StepComparer(old, current);
  let changed = old.role.robust !== current.role.robust;
  const start: Place = [0, 0];
  const pairs = new Map<string, Pair>([[keyOf(start, start, first), { old: start, current: start, values: first }]]);

  for (const pair of pairs.values()) {
    if (pairs.size > mostPairs) return undefined;
    const [was, is] = [stateAt(old.role, pair.old), stateAt(current.role, pair.current)];
    const [before, after] = [movesOf(old.role, pair.old), movesOf(current.role, pair.current)];
    const reason = mismatch(was, is, before, after);
    if (reason) return { verdict: 'breaks', reason, run: runTo(pair) };
    changed ||= before.size !== after.size;

    for (const move of before.values()) {
      const other = after.get(move.text);
      changed ||= !other;
      if (!other) continue;
      const seen = [
        pair.values[0].after(move.transition?.before),
        pair.values[1].after(other.transition?.before),
      ] as const;
      const step = move.transition && steps.compare(move.transition, other.transition!, move.by === 'role', seen);
      if (typeof step === 'object') return { verdict: 'breaks', reason: step.reason, run: runTo(pair) };
      changed ||= step === 'compatible' || step === 'closed';
      if (step === 'closed') continue;
      for (const target of move.transition ? handoversOf(move.transition, old) : [])
        onHandover({ ...target, run: [...runTo(pair), move.text] });
      const values = [seen[0].after(move.updates), seen[1].after(other.updates)] as const;
      const key = keyOf(move.to, other.to, values);
      if (!pairs.has(key)) pairs.set(key, { old: move.to, current: other.to, values, last: { pair, text: move.text } });
    }
  }
  return { verdict: changed ? 'compatible' : 'unchanged' };
}

const keyOf = (old: Place, current: Place, values: Pair['values']): string =>
  [old, current, values.map(({ key }) => key)].join();

function handoversOf({ action, label, payload = [] }: Transition, { protocol }: Version): Omit<Handover, 'run'>[] {
  if (action === 'spawn') return [{ protocol: label }];
  if (!isIncoming(action)) return [];
  return protocol.types.flatMap((type) =>
    type.kind === 'endpoint' && payload.some((field) => field.type === type.name)
      ? { protocol: type.protocol, role: type.role }
      : [],
  );
}

const stateAt = ({ regions }: Role, [region, state]: Place): State => regions[region]!.states[state]!;

const runTo = (pair: Pair): string[] =>
  [...reachable([pair], ({ last }) => (last ? [last.pair] : []))].flatMap(({ last }) => last?.text ?? []).reverse();

function mismatch(
  was: State,
  is: State,
  before: ReadonlyMap<string, Move>,
  after: ReadonlyMap<string, Move>,
): string | undefined {
  // A contender need not send its opening, so code that only waits can be one.
  const isOnlyOffered = (move: Move): boolean => move.by === 'others' || move.transition?.opening === true;
  const [old, current] = [shapeOf(was, before), shapeOf(is, after)];
  const silent = [...before.values()].find(({ by }) => by === 'others');
  if (silent && old === 'race' && current === 'act')
    return `the old code may only wait to ${silent.text}, which no longer comes unless it acts first`;
  if (old !== current && !(old === 'wait' && current === 'race' && [...after.values()].every(isOnlyOffered)))
    return `the old code would ${dutyOf(was, before)}, where it must now ${dutyOf(is, after)}`;
  const refused = [...before.values()].find(({ by, text }) => by === 'role' && !after.has(text));
  if (refused) return `the old code may ${refused.text}, which is no longer allowed there`;
  const unhandled = [...after.values()].find(({ by, text }) => by === 'others' && !before.has(text));
  return unhandled && `the old code is not ready to ${unhandled.text}`;
}

const isOwn = ({ action }: Transition): boolean => !isIncoming(action);

/** Code that is written for one shape of state cannot stand at another. */
function shapeOf(state: State, moves: ReadonlyMap<string, Move> = new Map()): string {
  switch (state.kind) {
    case 'action': {
      const movers = new Set([...moves.values()].map(({ by }) => by));
      return movers.size > 1 ? 'race' : movers.has('role') ? 'act' : 'wait';
    }
    case 'idle':
      return 'wait until the block is cut short';
    case 'end':
      return 'stop';
    case 'parallel':
      return `enter a \`par\` with ${state.branches.length} branches`;
    case 'scope':
      return `enter ${scopeText(state)}`;
    case 'try':
      return 'enter a `try`';
  }
}

const dutyOf = (state: State, moves: ReadonlyMap<string, Move>): string =>
  state.kind === 'action' ? listed(moves.keys(), 'or') : shapeOf(state);

const scopeText = (scope: ScopeState): string =>
  scope.name ? `the ${blockText(scope)} block ${scope.name}` : `${scope.escape ? 'a' : 'an'} ${blockText(scope)} block`;

export function movesOf(role: Role, place: Place): Map<string, Move> {
  const [[region], state, { regions }] = [place, stateAt(role, place), role];
  const after = 'after' in state ? state.after : undefined;
  const step = (transition: Transition, text = actionText(transition)): Move => ({
    text,
    by: isOwn(transition) ? 'role' : 'others',
    to: [region, transition.to],
    transition,
    updates: transition.after ?? after,
  });
  const enter = (text: string, inner: number): Move => ({
    text,
    by: 'others',
    to: [inner, 0],
    updates: role.regions[inner]!.before,
  });
  const leave = (next: number): Move => ({
    text: 'go on after the block',
    by: 'others',
    to: [region, next],
    updates: after,
  });

  const moves = (): Move[] => {
    switch (state.kind) {
      case 'end':
      case 'idle':
        return [];
      case 'action':
        return [
          ...state.transitions.map((transition) => step(transition)),
          ...(state.blocks ?? []).map((block): Move => ({
            text: blockOptionText(regions, regions[region]!, block),
            by: chooses(regions, regions[region]!, state) ? 'role' : 'others',
            to: [region, block],
          })),
        ];
      case 'parallel':
        // A role that is a function gives the code of the branches in their order.
        return [
          ...state.branches.map((branch, index) => enter(`enter parallel branch ${index + 1}`, branch)),
          leave(state.next),
        ];
      case 'scope':
        return [
          enter(shapeOf(state), state.body),
          ...state.throws.map((each) => step(each, `throw ${labelText(each.label)}`)),
          ...state.catches.map((each) => step(each, `catch ${labelText(each.label)} from ${each.peer}`)),
          leave(state.next),
        ];
      case 'try':
        return [
          enter(shapeOf(state), state.body),
          ...state.handlers.map(({ crashed, region: handler }) =>
            enter(`handle the crash of ${crashed.toSorted().join(' and ')}`, handler),
          ),
          leave(state.next),
        ];
    }
  };
  return new Map(moves().map((move) => [move.text, move]));
}
