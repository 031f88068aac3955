import { append, ensure } from '../collections.js';

/** A deterministic machine whose states are numbered from 0. */
export interface Graph {
  /** For each state, a number that sums up its kind and the names of its edges. Unlike states are never the same. */
  readonly shapes: readonly number[];
  /** The edges, each as one index into these three lists. */
  readonly sources: readonly number[];
  readonly names: readonly number[];
  readonly targets: readonly number[];
}

/** For each state, a number that it shares with exactly the states that behave alike. Hopcroft's algorithm. */
export function equivalenceClasses({ shapes, sources, names, targets }: Graph): readonly number[] {
  if (new Set(shapes).size === shapes.length) return shapes;

  const byShape = new Map<number, number>();
  const classes: Set<number>[] = [];
  const classOf = shapes.map((shape) => ensure(byShape, shape, () => classes.push(new Set()) - 1));
  classOf.forEach((index, state) => classes[index]!.add(state));
  // The edges into each state, as a linked list.
  const firstInto = shapes.map(() => -1);
  const nextInto = targets.map((target, edge) => {
    const before = firstInto[target]!;
    firstInto[target] = edge;
    return before;
  });

  // A class that splits keeps its larger half, so each state is looked at a logarithmic number of times.
  for (const splitter of classes) {
    const byName = new Map<number, number[]>();
    for (const state of splitter) {
      for (let edge = firstInto[state]!; edge >= 0; edge = nextInto[edge]!)
        append(byName, names[edge]!, sources[edge]!);
    }
    for (const group of byName.values()) {
      const touched = new Map<number, number[]>();
      for (const state of group) append(touched, classOf[state]!, state);
      for (const [index, inside] of touched) {
        const whole = classes[index]!;
        if (inside.length === whole.size) continue;
        const hit = new Set(inside);
        const smaller = hit.size * 2 <= whole.size ? hit : new Set([...whole].filter((state) => !hit.has(state)));
        for (const state of smaller) {
          whole.delete(state);
          classOf[state] = classes.length;
        }
        classes.push(smaller);
      }
    }
  }
  return classOf;
}
