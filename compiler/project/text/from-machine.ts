import { isRace, type Region, type Role, type State, type Transition } from '../../../monitor/format/machine.js';
import { LIMITS } from '../../limits.js';
import type { Scope, Try } from '../../resolve/global.js';
import { isReceive } from '../steps.js';
import { Shape } from './shape.js';
import type { SourceIndex } from './source-index.js';
import {
  actionLine,
  choiceLines,
  freshName,
  IDLE,
  parallelLines,
  scopeLines,
  tryLines,
  weakChoiceLines,
  type Lines,
} from './syntax.js';

/** How often, on average, each state may be written before the text counts as blown up. */
const REPEATS = 4;

class TooLarge extends Error {}

/** A machine does not show where the branches of a race, or those that begin with a block, are in the text. */
const needsSource = (state: State): boolean =>
  state.kind === 'action' && (state.blocks !== undefined || isRace(state.transitions));

/** The role's machine as a person would write it, or undefined if that would repeat too much of it, or cannot be done. */
export function linesFromMachine(role: Role, source: SourceIndex): Lines | undefined {
  if (role.regions.some(({ states }) => states.some(needsSource))) return undefined;
  let allowance = 100 + REPEATS * role.regions.flatMap(({ states }) => states.flatMap(transitionsOrSelf)).length;

  /** `loopName` is set for the body of an escape loop, whose heading already names the loop at its start. */
  function regionLines(region: Region, outer: readonly string[], depth: number, loopName?: string): Lines {
    const shape = new Shape(region);
    const open = new Map<number, string>();
    const names = (): string[] => [...outer, ...open.values()];

    /** From `state` up to `stop`. `entered` says that the `rec` for the first state has been written. */
    function sequence(from: number, stop: number | undefined, level: number, entered = false): Lines {
      const parts: Lines[] = [];
      for (let at: number | undefined = from; at !== undefined && at !== stop; entered = false) {
        if (--allowance < 0 || level >= LIMITS.nesting) throw new TooLarge();
        if (!entered && open.has(at)) return [...parts.flat(), `continue ${open.get(at)};`];
        const [lines, next]: [Lines, number | undefined] =
          !entered && shape.loops.has(at) ? loop(at, stop, level + 1) : statement(at, stop, level + 1);
        parts.push(lines);
        at = next;
      }
      return parts.flat();
    }

    function loop(head: number, stop: number | undefined, level: number): [Lines, number | undefined] {
      const body = shape.loops.get(head)!;
      const inside = [...body].flatMap((index) => {
        const state = region.states[index]!;
        if (state.kind === 'action')
          return state.transitions.flatMap(({ to, interactions }) => (body.has(to) ? interactions.slice(0, 1) : []));
        return state.kind === 'scope'
          ? [...state.throws, ...state.catches].flatMap(({ interactions }) => interactions)
          : [];
      });
      const name = freshName(source.loopAround(inside) ?? 'Loop', names());
      const join = shape.joinAfter(head, true, stop);
      open.set(head, name);
      const lines = [`rec ${name} {`, sequence(head, join ?? stop, level, true), '}'];
      open.delete(head);
      return [lines, join];
    }

    function statement(index: number, stop: number | undefined, level: number): [Lines, number | undefined] {
      const state = region.states[index]!;
      const inner = (child: number, name?: string): Lines =>
        regionLines(role.regions[child]!, name === undefined ? names() : [...names(), name], level, name);
      switch (state.kind) {
        case 'end':
          return [[], undefined];
        case 'idle':
          return [index === 0 && loopName !== undefined ? [`continue ${loopName};`] : IDLE, undefined];
        case 'parallel':
          return [parallelLines(state.branches.map((branch) => inner(branch))), state.next];
        case 'try': {
          const bodies = [state.body, ...state.handlers.map((handler) => handler.region)].map((body) => inner(body));
          return [tryLines(source.blocks.get(role.regions[state.body]!.lane) as Try, bodies), state.next];
        }
        case 'scope': {
          const scope = source.blocks.get(role.regions[state.body]!.lane) as Scope;
          const name = scope.escape ? freshName(scope.name ?? 'Loop', names()) : scope.name;
          return [scopeLines(scope, name, inner(state.body, scope.escape && name), role.name), state.next];
        }
        case 'action': {
          const { transitions } = state;
          const first = transitions[0]!;
          if (transitions.length === 1) return [[lineOf(first)], first.to];
          const join = shape.joinAfter(index, false, stop);
          const branches = transitions.map((option) => [lineOf(option), ...sequence(option.to, join ?? stop, level)]);
          const weak = first.weak && source.weakChoices.get(first.interactions[0]!);
          if (weak)
            return [
              weakChoiceLines(
                weak,
                branches,
                transitions.findIndex(({ fallback }) => fallback),
              ),
              join,
            ];
          const teller = transitions.every(({ peer }) => peer === first.peer) ? first.peer : undefined;
          return [choiceLines(isReceive(first) ? teller : role.name, branches), join];
        }
      }
    }

    if (loopName !== undefined) open.set(0, loopName);
    return sequence(0, undefined, depth, loopName !== undefined);
  }

  const lineOf = (transition: Transition): string =>
    actionLine(transition, role.name, source.introductions.has(transition.interactions[0]!));

  try {
    return regionLines(role.regions[0]!, [], 1);
  } catch (error) {
    if (error instanceof TooLarge) return undefined;
    throw error;
  }
}

const transitionsOrSelf = (state: State): readonly unknown[] => (state.kind === 'action' ? state.transitions : [state]);
