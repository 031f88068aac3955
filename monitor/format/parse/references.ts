// What a schema cannot say: that every index and name in a protocol refers to something.
import { transitionsOf } from '../../link.js';
import { isTimeout, type Role, type State, type Transition } from '../machine.js';
import type { Protocol } from '../protocol.js';
import type { RecoveryStep } from '../recovery.js';
import { regionsOf } from '../regions.js';

/** Gives each fault as a JSON pointer and what is wrong there. `children` are the protocols that may be spawned. */
export function* brokenReferences(protocol: Protocol, children: ReadonlySet<string>, at: string): Generator<string> {
  const roles = new Set(protocol.roles.map(({ name }) => name));
  const types = new Set(protocol.types.map(({ name }) => name));
  const isInteraction = (id: number): boolean => id >= 1 && id <= protocol.interactions.length;
  // A hand-written local protocol may spawn one that it does not know.
  const isWhole = protocol.roles.every(({ regions }) => regions.length > 0);

  function transitionFault(transition: Transition, state: State): unknown {
    const { action, peer, label, payload = [], interactions, timing } = transition;
    if (!interactions.every(isInteraction)) return 'an interaction';
    if (!payload.every(({ type }) => types.has(type))) return 'a type';
    if (action === 'spawn') return isWhole && !children.has(label) && 'a protocol';
    if (isTimeout(transition) && timing?.after !== undefined) return undefined;
    return !roles.has(peer) && !(peer === '' && state.kind === 'scope') && 'a role';
  }

  function stateFault(state: State, states: readonly State[]): unknown {
    const count = states.length;
    const transitions = transitionsOf(state);
    if (state.kind === 'action') {
      if (!state.blocks && transitions.length === 0) return 'a transition';
      if (state.blocks?.some((index) => !['parallel', 'scope'].includes(states[index]?.kind ?? ''))) return 'a block';
    }
    if (transitions.some(({ to }) => to >= count) || ('next' in state && state.next >= count)) return 'a state';
    const named = 'roles' in state ? [...state.roles] : [];
    for (const { crashed } of state.kind === 'try' ? state.handlers : []) named.push(...crashed);
    if (!named.every((role) => roles.has(role))) return 'a role';
    return transitions.map((transition) => transitionFault(transition, state)).find(Boolean);
  }

  if (roles.size < protocol.roles.length) yield `${at}/roles has a name twice`;
  for (const [index, { id, from, to }] of protocol.interactions.entries()) {
    if (id !== index + 1) yield `${at}/interactions/${index} must have the id ${index + 1}`;
    if (!roles.has(from) || !roles.has(to)) yield `${at}/interactions/${index} refers to a role that does not exist`;
  }
  for (const [index, role] of protocol.roles.entries()) {
    if (!isTree(role)) yield `${at}/roles/${index}/regions must each, but for the first, belong to exactly one block`;
    for (const [region, { states }] of role.regions.entries()) {
      for (const [position, state] of states.entries()) {
        const fault = stateFault(state, states);
        if (typeof fault !== 'string') continue;
        yield `${at}/roles/${index}/regions/${region}/states/${position} refers to ${fault} that does not exist`;
      }
    }
  }
  const { steps = [], retained = [] } = protocol.recovery ?? {};
  if (!retained.every(isInteraction) || !steps.every((step) => isSound(step, 0, isInteraction)))
    yield `${at}/recovery refers to an interaction or a loop that does not exist`;
}

function isTree({ regions }: Role): boolean {
  const found = new Set(regions.length > 0 ? [0] : []);
  for (const index of found) {
    for (const inner of regions[index]!.states.flatMap(regionsOf)) {
      if (inner >= regions.length || found.has(inner)) return false;
      found.add(inner);
    }
  }
  return found.size === regions.length;
}

function isSound(step: RecoveryStep, loops: number, isInteraction: (id: number) => boolean): boolean {
  if (typeof step !== 'object') return step === 'checkpoint' || isInteraction(step);
  if ('continue' in step) return step.continue < loops;
  if ('loop' in step) return step.loop.every((inner) => isSound(inner, loops + 1, isInteraction));
  const blocks = 'choice' in step ? step.choice : 'par' in step ? step.par : [step.scope, ...step.interrupts];
  return blocks.flat().every((inner) => isSound(inner, loops, isInteraction));
}
