// The stubs' generator and the typed runtime have to agree on these two rules. Released stubs depend on both.
import { isTimeout, type State, type Transition } from './machine.js';

/** `W` for `W[3]`, and any other role's own name. */
export const familyOf = (role: string): string => role.split('[', 1)[0]!;

const LINKS = { send: 'to', connect: 'to', receive: 'from', accept: 'from', disconnect: 'from' };

function stepName({ action, label, peer }: Transition): string {
  if (action === 'spawn') return `spawn ${label}`;
  if (isTimeout({ action, peer })) return 'time out';
  return [action, label, LINKS[action], familyOf(peer)].filter(Boolean).join(' ');
}

/** What a role has to do in a state, such as `send job to W`, without saying which member of a family is meant. */
export function dueIn(state: State): string {
  switch (state.kind) {
    case 'action':
      return [...new Set(state.transitions.map(stepName)), ...(state.blocks ? ['begin a block'] : [])]
        .sort()
        .join(' or ');
    case 'scope':
      return [state.escape ? 'loop' : 'scope', state.name].filter(Boolean).join(' ');
    case 'parallel':
      return 'par';
    case 'idle':
      return 'end';
    default:
      return state.kind;
  }
}

export interface Round {
  /** One for each member. */
  readonly steps: readonly Transition[];
  /** The index of the state after it. */
  readonly next: number;
  /** It ended because it came back to a member. */
  readonly repeats: boolean;
}

/**
 * Follows `first`, and the same step with one member of a family after another, until the protocol asks for something
 * else or comes back to a member. `first` is one send, or all that a state can receive.
 */
export function roundFrom(states: readonly State[], first: readonly Transition[]): Round | undefined {
  if (!isOneStep(first)) return undefined;
  const shape = shapeOf(first);
  const steps = new Map<string, Transition>();
  for (let step = first[0]!; ;) {
    steps.set(step.peer, step);
    const state = states[step.to]!;
    const following = state.kind === 'action' && !state.blocks ? state.transitions : [];
    const goesOn = isOneStep(following) && shapeOf(following) === shape;
    if (!goesOn || steps.has(following[0]!.peer)) return { steps: [...steps.values()], next: step.to, repeats: goesOn };
    step = following[0]!;
  }
}

const isOneStep = (step: readonly Transition[]): boolean =>
  step.length > 0 && step.every(({ peer, to }) => peer.endsWith(']') && peer === step[0]!.peer && to === step[0]!.to);

const shapes = new WeakMap<readonly Transition[], string>();

function shapeOf(step: readonly Transition[]): string {
  let shape = shapes.get(step);
  if (shape === undefined) {
    const parts = step.map(
      (edge) => `${stepName(edge)} ${edge.payload?.map(({ type }) => type).join()} ${edge.unreliable}`,
    );
    shapes.set(step, (shape = parts.sort().join()));
  }
  return shape;
}
