import type { Action, Role, State, Transition } from '../../monitor/format/machine.js';
import { regionsOf } from '../../monitor/format/regions.js';

/** The part of XState's configuration that a role's machine needs. */
export interface StateConfig {
  readonly id: string;
  readonly type?: 'final' | 'parallel';
  readonly initial?: string;
  readonly states?: Readonly<Record<string, StateConfig>>;
  readonly on?: Readonly<Record<string, string>>;
  readonly onDone?: string;
  readonly meta?: { readonly protocol: string; readonly role: string };
}

const SIGNS: Record<Action, string> = {
  send: '!',
  receive: '?',
  connect: '!!',
  accept: '??',
  disconnect: '-/-',
  spawn: '+',
};

/** For example `Seller!ask` and `Seller?price`. An interrupt of the role's own has no peer: `!stop`. */
export function eventType({ action, peer, label }: Pick<Transition, 'action' | 'peer' | 'label'>): string {
  return `${peer}${SIGNS[action]}${label}`;
}

/** A role may interrupt a scope until it leaves, and a `try` ends when all agree, so leaving is an event. */
export const leaveEvent = (lane: number): string => `leave ${lane}`;

/** A configuration for XState's `createMachine`, with a nested state for each block. */
export function xstateConfig(protocol: string, role: Role): StateConfig {
  const idOf = (region: number, state: number): string => `r${region}s${state}`;
  const eventsOf = (region: number, transitions: readonly Transition[]): Record<string, string> =>
    Object.fromEntries(transitions.map((transition) => [eventType(transition), `#${idOf(region, transition.to)}`]));

  /** `leaveTo` is where the end of a scope or a level leads. */
  function regionConfig(region: number, leaveTo?: string): StateConfig & { states: Record<string, StateConfig> } {
    const { lane, states } = role.regions[region]!;
    const end = leaveTo ? { on: { [leaveEvent(lane)]: leaveTo } } : { type: 'final' as const };
    const entries = states.map((state, index) => {
      const config = { id: idOf(region, index), ...(state.kind === 'end' ? end : stateConfig(region, state)) };
      return [`s${index}`, config] as const;
    });
    return { id: `r${region}`, initial: 's0', states: Object.fromEntries(entries) };
  }

  function stateConfig(region: number, state: State): Omit<StateConfig, 'id'> {
    if (state.kind === 'action') {
      const { states } = role.regions[region]!;
      const entries = (state.blocks ?? []).map((block) => {
        const { lane } = role.regions[regionsOf(states[block]!)[0]!]!;
        return [`enter ${lane}`, `#${idOf(region, block)}`] as const;
      });
      return { on: { ...eventsOf(region, state.transitions), ...Object.fromEntries(entries) } };
    }
    if (!('next' in state)) return {};
    const next = `#${idOf(region, state.next)}`;
    if (state.kind === 'parallel') {
      const branches = state.branches.map((branch, index) => [`branch${index + 1}`, regionConfig(branch)] as const);
      return { type: 'parallel', states: Object.fromEntries(branches), onDone: next };
    }
    if (state.kind === 'scope') {
      const { initial, states } = regionConfig(state.body, next);
      return { initial, states, on: eventsOf(region, [...state.throws, ...state.catches]) };
    }
    const levels = [{ crashed: [], region: state.body }, ...state.handlers].map(({ crashed, region: level }, index) => {
      const larger = state.handlers.filter(
        (other) => other.region !== level && crashed.every((name) => other.crashed.includes(name)),
      );
      const on = Object.fromEntries(
        larger.map((handler) => [`crashed ${handler.crashed.join(',')}`, `#r${handler.region}`]),
      );
      return [index === 0 ? 'body' : `handler${index}`, { ...regionConfig(level, next), on }] as const;
    });
    return { initial: 'body', states: Object.fromEntries(levels) };
  }

  return { ...regionConfig(0), id: `${protocol}_${role.name}`, meta: { protocol, role: role.name } };
}
