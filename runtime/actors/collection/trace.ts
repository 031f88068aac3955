// Searches backwards along the edges, so the work follows the region that has changed and not the size of the heap.
import { BUSY, holderOf, isRoot, type EdgeIndex, type Holders, type PathStep } from './edges.js';

export const ACTORS_IN_A_SLICE = 1000;

/** Finds the garbage among some suspects and their holders, while everything goes on running. */
export class Trace {
  /** The actors that have been read, and are not known to be alive. */
  readonly unrooted: Map<string, Holders> = new Map();
  readonly #alive = new Set<string>();
  /** By holder, those of the actors that have been read which it refers to. */
  readonly #held = new Map<string, string[]>();
  readonly #undecided: Set<string>;

  constructor(
    readonly index: EdgeIndex,
    suspects: readonly string[],
  ) {
    this.#undecided = new Set(suspects);
  }

  /** Afterwards, every holder of an unrooted actor is unrooted itself. */
  async search(): Promise<void> {
    const queue = [...this.#undecided];
    for (let next = 0; next < queue.length && this.#undecided.size > 0;) {
      const slice = queue.slice(next, next + ACTORS_IN_A_SLICE);
      next += slice.length;
      const actors = [...new Set(slice)].filter((actor) => this.#matters(actor));
      const found = await this.index.read(actors);
      for (const [at, actor] of actors.entries())
        for (const holder of this.#enter(actor, found[at])) queue.push(holder);
    }
    if (this.#undecided.size === 0) this.unrooted.clear();
  }

  #matters(actor: string): boolean {
    if (this.unrooted.has(actor) || this.#alive.has(actor)) return false;
    return this.#undecided.has(actor) || this.#held.get(actor)!.some((held) => !this.#alive.has(held));
  }

  /** Gives the holders that have to be read in turn. A condemned actor is a root until its `collected` is through. */
  #enter(actor: string, holders: Holders | undefined): string[] {
    const names = holders?.edges.map(holderOf);
    if (!names || names.some((name) => isRoot(name) || this.#alive.has(name))) return (this.#keep(actor), []);
    this.unrooted.set(actor, holders!);
    for (const name of names) if (!this.#held.get(name)?.push(actor)) this.#held.set(name, [actor]);
    return names;
  }

  #keep(first: string): void {
    for (let stack = [first], actor; (actor = stack.pop());) {
      if (this.#alive.has(actor)) continue;
      this.#alive.add(actor);
      this.unrooted.delete(actor);
      this.#undecided.delete(actor);
      for (const held of this.#held.get(actor) ?? []) stack.push(held);
    }
  }

  /**
   * The reads were not at one moment, so a reference may have slipped past them. If a second read of each finds no change,
   * they all held at once between the two. Nothing could reach the actors then, and so nothing ever can.
   */
  async confirm(): Promise<void> {
    for (const slice of slicesOf([...this.unrooted])) {
      const found = await this.index.read(slice.map(([actor]) => actor));
      for (const [at, [actor, { stamp, edges }]] of slice.entries())
        if (!found[at] || found[at].stamp !== stamp || found[at].edges.length !== edges.length) this.#keep(actor);
    }
  }
}

export function* slicesOf<Item>(items: readonly Item[]): Generator<Item[]> {
  for (let at = 0; at < items.length; at += ACTORS_IN_A_SLICE) yield items.slice(at, at + ACTORS_IN_A_SLICE);
}

/** A shortest path from a root to the actor, which is its last step. */
export async function pathTo(
  index: Pick<EdgeIndex, 'read' | 'describe'>,
  target: string,
): Promise<PathStep[] | undefined> {
  const towards = new Map<string, string | undefined>([[target, undefined]]);
  const from = (first: string | undefined): PathStep[] => {
    const path: PathStep[] = [];
    for (let name = first; name !== undefined; name = towards.get(name)) path.push({ kind: 'unnamed', name });
    return path;
  };
  for (let queue = [target], next = 0; next < queue.length;) {
    const actors = queue.slice(next, next + ACTORS_IN_A_SLICE);
    next += actors.length;
    for (const [at, holders] of (await index.read(actors)).entries()) {
      const actor = actors[at]!;
      if (!holders && actor === target) return undefined;
      const root = holders
        ? (holders.edges.find((edge) => edge !== BUSY && isRoot(edge)) ?? holders.edges.find(isRoot))
        : BUSY;
      if (root === BUSY) return [{ kind: 'busy', name: actor }, ...from(towards.get(actor))];
      if (root?.startsWith('@')) return [await index.describe(root), ...from(actor)];
      if (root) return [{ kind: 'named', name: holderOf(root) }, ...from(actor)];
      for (const holder of holders!.edges.map(holderOf))
        if (!towards.has(holder) && towards.set(holder, actor)) queue.push(holder);
    }
  }
  return undefined;
}
