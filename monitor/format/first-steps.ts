// A branch of a choice may begin with a block. The role's first step then decides between the blocks and the plain steps.
import type { Region, State, Transition } from './machine.js';
import { regionsOf } from './regions.js';

/** The steps with which a role can go on from a state of this region, or begin a block there. Interrupts are left out. */
export function firstSteps(regions: readonly Region[], { states }: Region, state: State): Transition[] {
  const inside = (inner: Region): Transition[] => firstSteps(regions, inner, inner.states[0]!);
  const inBlock = (block: State): Transition[] => regionsOf(block).flatMap((index) => inside(regions[index]!));
  if (state.kind !== 'action') return inBlock(state);
  return [...state.transitions, ...(state.blocks ?? []).flatMap((index) => inBlock(states[index]!))];
}

/** Whether the role picks among the blocks and steps of a state. Otherwise it is told. */
export const chooses = (regions: readonly Region[], region: Region, state: State): boolean =>
  firstSteps(regions, region, state).some(({ action }) => action !== 'receive' && action !== 'accept');

/** The interrupts that can decide for a block. A role cannot interrupt one before it knows that it is in it. */
export function firstInterrupts(block: State, isChosen: boolean): readonly Transition[] {
  if (block.kind !== 'scope') return [];
  return isChosen ? block.throws : block.catches;
}
