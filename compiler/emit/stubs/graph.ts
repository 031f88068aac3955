import type { Role, State } from '../../../monitor/format/machine.js';
import { append, ensure, reachable } from '../../collections.js';
import { equivalenceClasses } from '../../project/minimise.js';
import { addArc, fold, type Arc, type Folded, type StatementOf } from './fold.js';

/** A state as the types know it. An arc with several targets leads to a union, whose members differ in `due`. */
export interface TypeState {
  readonly kind: State['kind'];
  /** One of the states that it stands for. */
  readonly sample: State;
  readonly due: string;
  readonly arcs: Map<string, Arc<TypeState>>;
}

export interface StateGraph {
  readonly starts: ReadonlySet<TypeState>;
  /** Nearest first. */
  readonly states: readonly TypeState[];
}

/** One graph for a role, or for all members of a family. */
export function graphOf(members: readonly Role[], alone: (role: string) => boolean, by?: StatementOf): StateGraph {
  let ids = 0;
  const starts = determinise(
    members.map((role) => fold(role, () => ids++, by)),
    alone,
  );
  const graph = graphFrom(starts);
  return by ? minimise(graph) : graph;
}

export const successors = ({ arcs }: TypeState): TypeState[] => [...arcs.values()].flatMap((arc) => [...arc.targets]);

const graphFrom = (starts: Iterable<TypeState>): StateGraph => ({
  starts: new Set(starts),
  states: [...reachable(starts, successors)],
});

/** The subset construction, with one subset for each thing that can be due. */
function determinise(starts: readonly Folded[], alone: (role: string) => boolean): TypeState[] {
  const subsets = new Map<string, { parts: Folded[]; state: TypeState }>();
  const unionOf = (folded: Iterable<Folded>): TypeState[] => {
    const byDue = new Map<string, Folded[]>();
    for (const part of folded) append(byDue, part.due, part);
    return [...byDue.keys()].sort().map((due) => {
      const parts = byDue.get(due)!.sort((a, b) => a.id - b.id);
      // A block whose role may either end or idle can end.
      const { state: sample } = parts.find(({ state }) => state.kind === 'end') ?? parts[0]!;
      const key = due === 'end' ? sample.kind : parts.map(({ id }) => id).join();
      return ensure(subsets, key, () => ({ parts, state: { kind: sample.kind, sample, due, arcs: new Map() } })).state;
    });
  };
  const first = unionOf(starts);
  for (const { parts, state } of subsets.values()) {
    const merged = { arcs: new Map<string, Arc<Folded>>() };
    for (const { arcs } of parts) for (const [key, { move, targets }] of arcs) addArc(merged, key, move, targets);
    const counts = new Set([...merged.arcs.values()].flatMap(({ move }) => (move.kind === 'branch' ? move.of : [])));
    const fixedBranches = counts.size === 1 && !parts.some(({ repeatsBranch }) => repeatsBranch);
    const longRound = parts.some((part) => part.longRound);
    for (const [key, { move, targets }] of merged.arcs) {
      if (move.kind === (fixedBranches ? 'any-branch' : 'branch')) continue;
      if (move.kind === 'round') {
        const everywhere = parts.every(({ arcs }) => arcs.has(key));
        if (!everywhere || !(longRound || alone(move.transitions[0]!.peer))) continue;
      }
      state.arcs.set(key, { move, targets: new Set(unionOf(targets)) });
    }
  }
  return first;
}

function minimise({ starts, states }: StateGraph): StateGraph {
  const numbers = new Map<unknown, number>();
  const numberOf = (thing: unknown): number => ensure(numbers, thing, () => numbers.size);
  states.forEach(numberOf);
  const edges = states.flatMap((state) =>
    [...state.arcs].flatMap(([key, { targets }]) =>
      [...targets].map((target) => ({ state, name: `${key}>${target.due}`, target })),
    ),
  );
  const shapeOf = ({ kind, due, arcs }: TypeState): string => {
    const names = [...arcs].map(([key, { targets }]) => `${key}>${[...targets].map(({ due }) => due).join()}`);
    return [kind, due, ...names.sort()].join('\n');
  };
  const classes = equivalenceClasses({
    shapes: states.map((state) => numberOf(shapeOf(state))),
    sources: edges.map(({ state }) => numberOf(state)),
    names: edges.map(({ name }) => numberOf(name)),
    targets: edges.map(({ target }) => numberOf(target)),
  });
  const merged = new Map<number, TypeState>();
  const mergedOf = (state: TypeState): TypeState =>
    ensure(merged, classes[numberOf(state)]!, () => ({ ...state, arcs: new Map() }));
  for (const state of states) {
    for (const [key, { move, targets }] of state.arcs) addArc(mergedOf(state), key, move, [...targets].map(mergedOf));
  }
  return graphFrom([...starts].map(mergedOf));
}
