import type { Role, State, Transition } from '../../../monitor/format/machine.js';
import { ensure } from '../../collections.js';
import { interruptLines, transitionLines, type Line } from './labels.js';

export interface RoleMachine {
  readonly protocol: string;
  readonly role: Role;
}

/** What a picture of one region shows, in any format. The initial state comes first. */
export interface Figure {
  readonly vertices: readonly Vertex[];
  readonly arrows: readonly Arrow[];
}

export interface Vertex {
  /** Unique in the role: `4` in the root region, and `2.4` in region 2. */
  readonly name: string;
  readonly kind: State['kind'];
  /** Set for a block. */
  readonly title?: string;
  /** A block's regions. Only the levels of a `try` have captions. */
  readonly parts: readonly { readonly caption?: string; readonly figure: Figure }[];
}

/** All transitions of one kind between two states share an arrow. A block's own end has no lines, nor has the way into one. */
export interface Arrow {
  readonly from: number;
  readonly to: number;
  readonly interrupt: boolean;
  readonly lines: readonly Line[];
}

export const stateName = (region: number, state: number): string => (region === 0 ? `${state}` : `${region}.${state}`);

export const machineTitle = ({ protocol, role }: RoleMachine): string => `${protocol} at ${role.name}`;

/** A role that goes unchecked has no machine, and so no vertices. */
export function figureOf(role: Role, region = 0): Figure {
  const states = role.regions[region]?.states ?? [];
  return {
    vertices: states.map((state, index) => ({
      name: stateName(region, index),
      kind: state.kind,
      ...contentsOf(role, state),
    })),
    arrows: states.flatMap((state, index) => arrowsOf(role, state, index)),
  };
}

function contentsOf(role: Role, state: State): Pick<Vertex, 'title' | 'parts'> {
  const part = (region: number): { figure: Figure } => ({ figure: figureOf(role, region) });
  switch (state.kind) {
    case 'parallel':
      return { title: 'par', parts: state.branches.map(part) };
    case 'scope':
      return {
        title: `${state.escape ? 'loop' : 'interruptible'} ${state.name ?? ''}`.trim(),
        parts: [part(state.body)],
      };
    case 'try':
      return {
        title: 'try',
        parts: [
          { caption: 'no crash', ...part(state.body) },
          ...state.handlers.map(({ crashed, region }) => ({
            caption: `handle (${crashed.join(', ')})`,
            ...part(region),
          })),
        ],
      };
    default:
      return { parts: [] };
  }
}

function arrowsOf(role: Role, state: State, from: number): Arrow[] {
  const bundle = (transitions: readonly Transition[], interrupt: boolean): Arrow[] => {
    const byTarget = new Map<number, Line[]>();
    for (const transition of transitions) {
      ensure(byTarget, transition.to, () => []).push(...(interrupt ? interruptLines : transitionLines)(transition));
    }
    return [...byTarget].map(([to, lines]) => ({ from, to, interrupt, lines }));
  };
  const silent = (to: number): Arrow => ({ from, to, interrupt: false, lines: [] });
  if (state.kind === 'action') return [...bundle(state.transitions, false), ...(state.blocks ?? []).map(silent)];
  if (!('next' in state)) return [];
  const onward = silent(state.next);
  if (state.kind !== 'scope') return [onward];
  const interrupts = bundle([...state.throws, ...state.catches], true);
  const canEnd = role.regions[state.body]!.states.some(({ kind }) => kind === 'end');
  return canEnd ? [onward, ...interrupts] : interrupts;
}
