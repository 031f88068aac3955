import type { Region, State } from '../../../monitor/format/machine.js';
import { append, reachable } from '../../collections.js';

/** The loops and joins of a region's graph, from which its text is laid out. */
export class Shape {
  readonly #next: readonly (readonly number[])[];
  /** Reverse postorder, in which a loop's body comes before what follows the loop. */
  readonly #rank: readonly number[];
  /** By the head of each loop, its states. */
  readonly loops: ReadonlyMap<number, ReadonlySet<number>>;

  constructor(region: Region) {
    this.#next = region.states.map(successors);
    const previous = new Map<number, number[]>();
    this.#next.forEach((targets, from) => targets.forEach((to) => append(previous, to, from)));

    const loopsUnder = (rank: readonly number[]): Map<number, Set<number>> => {
      const loops = new Map<number, Set<number>>();
      for (const [head, sources] of previous) {
        const inside = (states: readonly number[]): number[] => states.filter((state) => rank[state]! >= rank[head]!);
        const body = reachable(inside(sources), (state) => (state === head ? [] : inside(previous.get(state) ?? [])));
        if (body.size > 0) loops.set(head, body);
      }
      return loops;
    };
    const depth = region.states.map(() => 0);
    for (const body of loopsUnder(ranks(this.#next)).values()) for (const state of body) depth[state]!++;
    this.#rank = ranks(this.#next.map((targets) => targets.toSorted((a, b) => depth[a]! - depth[b]!)));
    this.loops = loopsUnder(this.#rank);
  }

  /**
   * The first state before `stop` at which all paths from `start` meet again, if none of them has jumped back or
   * ended. `opening` says that the loop at `start` is still to be written, so paths may go round it.
   */
  joinAfter(start: number, opening: boolean, stop: number | undefined): number | undefined {
    const rank = this.#rank;
    const heads = new Set<number>();
    const frontier = new Set([start]);
    for (let state = start; state !== stop;) {
      frontier.delete(state);
      if (this.loops.has(state) && (state !== start || opening)) heads.add(state);
      if (this.#next[state]!.length === 0) return undefined;
      for (const to of this.#next[state]!) {
        if (rank[to]! > rank[state]!) frontier.add(to);
        else if (!heads.has(to)) return undefined;
      }
      if (frontier.size === 0) return undefined;
      state = [...frontier].reduce((a, b) => (rank[a]! < rank[b]! ? a : b));
      if (frontier.size === 1 && ![...heads].some((head) => this.loops.get(head)!.has(state))) return state;
    }
    return undefined;
  }
}

const successors = (state: State): number[] =>
  state.kind === 'action' ? state.transitions.map(({ to }) => to) : 'next' in state ? [state.next] : [];

function ranks(next: readonly (readonly number[])[]): number[] {
  const rank = next.map(() => -1);
  const cursor = next.map(() => 0);
  const entered = new Set([0]);
  let count = next.length;
  for (const stack = [0]; stack.length > 0;) {
    const state = stack.at(-1)!;
    const to = next[state]![cursor[state]!++];
    if (to === undefined) rank[stack.pop()!] = --count;
    else if (!entered.has(to)) stack.push(to);
    if (to !== undefined) entered.add(to);
  }
  return rank;
}
