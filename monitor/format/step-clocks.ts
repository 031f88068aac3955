// `within` and `after` count from a role's previous step. For the monitor that is a clock like any other, one for each region
// that needs it, which is reset by every step that can come just before.
import type { Role, State, Transition } from './machine.js';
import { regionsOf } from './regions.js';
import { allowedBy, countsFromStep, STEP_CLOCK } from './timing.js';

/** A state, or one of its transitions, with the index of its region. */
export type Placed<Thing> = readonly [region: number, Thing];

/** What can come just before a state: a step, or the end or the switch of a `try`, which has no time. */
export type Predecessor = Placed<Transition> | 'try';

/** The same machine with nothing but ordinary clocks. */
export function withStepClocks(role: Role): Role {
  const timed = statesThatCount(role);
  if (timed.length === 0) return role;
  const clockOf = (region: number): string =>
    region === 0 ? STEP_CLOCK : `${STEP_CLOCK} in lane ${role.regions[region]!.lane}`;

  const before = predecessorFinder(role);
  const resets = new Map<Transition, Set<string>>();
  for (const [region, state] of timed) {
    for (const [, step] of before(state).filter((found) => found !== 'try'))
      resets.set(step, (resets.get(step) ?? new Set(step.timing?.resets)).add(clockOf(region)));
  }

  const regions = role.regions.map(({ lane, states }, region) => {
    const lower = (step: Transition): Transition => {
      if (!resets.has(step) && !countsFromStep(step.timing)) return step;
      const allowed = allowedBy(step.timing, clockOf(region));
      return { ...step, timing: { allowed, resets: [...(resets.get(step) ?? step.timing?.resets ?? [])] } };
    };
    return { lane, states: states.map((state) => mapTransitions(state, lower)) };
  });
  return { ...role, regions };
}

export const statesThatCount = ({ regions }: Role): Placed<State>[] =>
  regions.flatMap(({ states }, region) =>
    states
      .filter((state) => state.kind === 'action' && state.transitions.some(({ timing }) => countsFromStep(timing)))
      .map((state) => [region, state] as const),
  );

export function mapTransitions(state: State, change: (transition: Transition) => Transition): State {
  if (state.kind === 'action') return { ...state, transitions: state.transitions.map(change) };
  if (state.kind !== 'scope') return state;
  return { ...state, throws: state.throws.map(change), catches: state.catches.map(change) };
}

/** Entering and leaving a block are no steps, so the search goes back through both. */
export function predecessorFinder({ regions }: Role): (state: State) => Predecessor[] {
  const ways = new Map<State, (Predecessor | State)[]>();
  const link = (to: State, from: Predecessor | State): unknown => ways.get(to)?.push(from) ?? ways.set(to, [from]);
  regions.forEach(({ states }, region) => {
    for (const state of states) {
      mapTransitions(state, (step) => (link(states[step.to]!, [region, step]), step));
      for (const block of (state.kind === 'action' && state.blocks) || []) link(states[block]!, state);
      if (!('next' in state)) continue;
      for (const [position, inner] of regionsOf(state).entries()) {
        const isTry = state.kind === 'try';
        link(regions[inner]!.states[0]!, isTry && position > 0 ? 'try' : state);
        for (const end of regions[inner]!.states)
          if (end.kind === 'end') link(states[state.next]!, isTry ? 'try' : end);
      }
    }
  });

  return (state) => {
    const found: Predecessor[] = [];
    const passed = new Set([state]);
    for (const at of passed) {
      for (const way of ways.get(at) ?? []) {
        if (way !== 'try' && 'kind' in way) passed.add(way);
        else found.push(way);
      }
    }
    return found;
  };
}
