import type { State } from './machine.js';

/** The indexes of a block's regions, its body first. Any other state has none. */
export function regionsOf(state: State): readonly number[] {
  if (state.kind === 'parallel') return state.branches;
  if (state.kind === 'try') return [state.body, ...state.handlers.map(({ region }) => region)];
  return state.kind === 'scope' ? [state.body] : [];
}
