import { append, ensure } from '../collections.js';

export interface PlainState {
  /** States of different kinds are never the same. */
  readonly kind: string;
  /** No two edges of a state have the same name. */
  readonly edges: readonly { readonly name: string; readonly to: number }[];
}

/** For each state, a number that it shares with exactly the states that behave alike. Hopcroft's algorithm. */
export function equivalenceClasses(states: readonly PlainState[]): number[] {
  const incoming = states.map((): { name: string; from: number }[] => []);
  const byShape = new Map<string, number>();
  const classes: Set<number>[] = [];
  const classOf = states.map(({ kind, edges }, from) => {
    for (const { name, to } of edges) incoming[to]!.push({ name, from });
    const shape = [kind, ...edges.map(({ name }) => name).sort()].join('\n');
    const index = ensure(byShape, shape, () => classes.push(new Set()) - 1);
    classes[index]!.add(from);
    return index;
  });
  if (classes.length === states.length) return classOf;

  // A class that splits keeps its larger half, so each state is looked at a logarithmic number of times.
  for (const splitter of classes) {
    const sources = new Map<string, number[]>();
    for (const state of splitter) for (const { name, from } of incoming[state]!) append(sources, name, from);
    for (const group of sources.values()) {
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
