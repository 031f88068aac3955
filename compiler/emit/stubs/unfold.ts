// A role that is told of a block by its first message is then in the middle of that block. So the types need a copy of the
// block for each such message, with the region that takes it one step further on.
import { chooses, firstInterrupts } from '../../../monitor/format/first-steps.js';
import type { ActionState, Region, Role, State, Transition } from '../../../monitor/format/machine.js';
import { mapTransitions } from '../../../monitor/format/step-clocks.js';
import { transitionsOf } from '../../../monitor/link.js';

/** `begins` has the steps that lead into the copies. `blocks` keeps those that the role's code can enter as a whole. */
type Unfolded = ActionState & { readonly begins?: readonly Transition[] };

export const stepsOf = (state: State): readonly Transition[] =>
  'begins' in state ? [...transitionsOf(state), ...(state as Unfolded).begins!] : transitionsOf(state);

const hasBlocks = (state: State): state is ActionState & { blocks: number[] } =>
  state.kind === 'action' && state.blocks !== undefined;

export function unfold(role: Role): Role {
  if (!role.regions.some(({ states }) => states.some(hasBlocks))) return role;
  const regions = role.regions.map(({ lane, states }) => ({ lane, states: [...states] }));
  const startingAt = (region: number, start: number): number => regions.push(restarted(regions[region]!, start)) - 1;

  /** The steps that go on from a state, or begin its blocks. What they lead to is added to the region. */
  function firstSteps(region: number, state: State, isChosen: boolean): Transition[] {
    const { states } = regions[region]!;
    const inside = (inner: number, copy: (advanced: number) => State): Transition[] =>
      firstSteps(inner, regions[inner]!.states[0]!, isChosen).map((step) => ({
        ...step,
        to: states.push(copy(startingAt(inner, step.to))) - 1,
      }));
    switch (state.kind) {
      case 'action':
        return [
          ...stepsOf(state),
          ...(state.blocks ?? []).flatMap((block) => firstSteps(region, states[block]!, isChosen)),
        ];
      case 'parallel':
        return state.branches.flatMap((branch, position) =>
          inside(branch, (advanced) => ({ ...state, branches: state.branches.with(position, advanced) })),
        );
      case 'scope':
        return [...inside(state.body, (body) => ({ ...state, body })), ...firstInterrupts(state, isChosen)];
      default:
        return [];
    }
  }

  // Inner regions come later in the list, and are copied as they are once unfolded.
  for (const [index, region] of [...role.regions.entries()].reverse()) {
    for (const [position, state] of region.states.entries()) {
      if (!hasBlocks(state)) continue;
      const isChosen = chooses(role.regions, region, state);
      const kinds = state.blocks.map((block) => region.states[block]!.kind);
      const isEntered = (_: number, at: number): boolean =>
        isChosen && kinds.indexOf(kinds[at]!) === kinds.lastIndexOf(kinds[at]!);
      const others = state.blocks.filter((block, at) => !isEntered(block, at));
      const begins = others.flatMap((block) => firstSteps(index, region.states[block]!, isChosen));
      regions[index]!.states[position] = { ...state, blocks: state.blocks.filter(isEntered), begins } as Unfolded;
    }
  }
  return { ...role, regions };
}

/** The same region with another initial state. That one is put in front, so all indexes go up by one. */
function restarted({ lane, states }: Region, start: number): { lane: number; states: State[] } {
  const onward = (step: Transition): Transition => ({ ...step, to: step.to + 1 });
  const shifted = [states[start]!, ...states].map((state): State => {
    const moved = mapTransitions(state, onward);
    if ('next' in moved) return { ...moved, next: moved.next + 1 };
    if (!hasBlocks(moved)) return moved;
    return {
      ...moved,
      blocks: moved.blocks.map((block) => block + 1),
      begins: (moved as Unfolded).begins?.map(onward),
    } as Unfolded;
  });
  return { lane, states: shifted };
}
