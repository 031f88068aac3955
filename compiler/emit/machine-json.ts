import type { State, Transition } from '../../monitor/format/machine.js';
import { timingText } from '../../monitor/format/timing-text.js';
import { transitionsOf } from '../../monitor/link.js';
import { expressionText } from '../project/text/expression.js';
import type { RoleMachine } from './pictures/figure.js';

/** One machine as `fsm --format json` prints it. The states of all regions are numbered through, the root's first. */
export function machineJson({ protocol, role }: RoleMachine): object {
  const firsts = [0];
  for (const { states } of role.regions) firsts.push(firsts.at(-1)! + states.length);
  const states = role.regions.flatMap(({ states }, region) =>
    states.map((state, index) => ({ state, region, id: firsts[region]! + index })),
  );
  return {
    protocol,
    role: role.name,
    initial: 0,
    finals: states.filter(({ state, region }) => region === 0 && state.kind === 'end').map(({ id }) => id),
    late: role.late,
    transitions: states.flatMap(({ state, region, id }) =>
      transitionsOf(state).map((transition) => ({
        from: id,
        to: firsts[region]! + transition.to,
        ...transitionJson(transition),
        interrupt: state.kind === 'scope' || undefined,
      })),
    ),
    states: states.map(({ state, region, id }) => ({
      id,
      kind: state.kind,
      region,
      ...blockJson(state, firsts),
      blocks: state.kind === 'action' ? state.blocks?.map((block) => firsts[region]! + block) : undefined,
      next: 'next' in state ? firsts[region]! + state.next : undefined,
    })),
  };
}

function transitionJson(transition: Transition): object {
  const { action, peer, label, payload, assertion, annotations, timing, interactions } = transition;
  const { retained, unreliable, weak, fallback, opening } = transition;
  return {
    action,
    peer,
    label,
    payload,
    interactions,
    assertion: assertion && expressionText(assertion),
    annotations,
    time: timing && timingText(timing),
    retained,
    unreliable,
    weak,
    default: fallback,
    opening,
  };
}

/** A block names each of its regions by that region's initial state. */
function blockJson(state: State, firsts: readonly number[]): object {
  switch (state.kind) {
    case 'parallel':
      return { branches: state.branches.map((region) => firsts[region]) };
    case 'scope':
      return { name: state.name, escape: state.escape, roles: state.roles, body: firsts[state.body] };
    case 'try': {
      const handlers = state.handlers.map(({ crashed, region }) => ({ crashed, body: firsts[region] }));
      return { roles: state.roles, body: firsts[state.body], handlers };
    }
    default:
      return {};
  }
}
