import type { Scheduler } from '../../core/scheduler.js';
import { isRoot, partsOf, stepOfHold, type EdgeIndex, type Holders, type PathStep, type Suspects } from './edges.js';
import { ACTORS_IN_A_SLICE } from './trace.js';

/** The name of the one process of a system that is in no cluster. */
export const LOCAL = 'local';

interface Node {
  readonly edges: Set<string>;
  readonly born: number;
  stamp: number;
}

export interface Finaliser {
  now(): number;
  /** Has the actor told that it is collected. */
  finalise(actor: string): void;
}

/** The index of edges for actors in memory. */
export class MemoryEdges implements EdgeIndex {
  readonly holder = '@process';
  readonly interval = 100;
  readonly #nodes = new Map<string, Node>();
  /** Each with the number of the latest change that has made it one. */
  readonly #suspects = new Map<string, number>();
  /** Each with when it was spawned. */
  readonly #condemned = new Map<string, number>();
  #changes = 0;
  #work = 0;

  constructor(
    readonly scheduler: Scheduler,
    readonly finaliser: Finaliser,
  ) {}

  notice(): void {}

  create(actor: string): void {
    this.#nodes.set(actor, { edges: new Set(), born: this.finaliser.now(), stamp: 0 });
    this.#suspects.set(actor, ++this.#changes);
  }

  add(actor: string, edge: string): void {
    this.#nodes.get(actor)?.edges.add(edge);
  }

  remove(actor: string, edge: string): void {
    const node = this.#nodes.get(actor);
    if (node?.edges.delete(edge)) this.#suspects.set(actor, (node.stamp = ++this.#changes));
  }

  expire(): undefined {}

  suspects(): Promise<Suspects> {
    const [suspects, latest] = [this.#suspects, this.#changes];
    const clear = (actors: Iterable<string>): void => {
      for (const actor of actors) if (suspects.get(actor)! <= latest) suspects.delete(actor);
    };
    return Promise.resolve({ actors: [...suspects.keys()], clear });
  }

  async read(actors: readonly string[]): Promise<(Holders | undefined)[]> {
    await this.#pace(actors.length);
    return actors.map((actor) => {
      const node = this.#nodes.get(actor);
      return node && { ...node, edges: upToRoots(node.edges) };
    });
  }

  async condemn(actors: readonly (readonly [string, Holders])[]): Promise<boolean> {
    for (const [actor, { born }] of actors) {
      this.#nodes.delete(actor);
      this.#suspects.delete(actor);
      this.#condemned.set(actor, born);
      this.finaliser.finalise(actor);
    }
    await this.#pace(actors.length);
    return true;
  }

  /** The actor has left memory for good. */
  forget(actor: string): void {
    this.#condemned.delete(actor);
  }

  isFinalising(bornBy: number): Promise<boolean> {
    for (const born of this.#condemned.values()) if (born <= bornBy) return Promise.resolve(true);
    return Promise.resolve(false);
  }

  describe(edge: string): Promise<PathStep> {
    return Promise.resolve(stepOfHold(LOCAL, partsOf(edge)[1]));
  }

  #pace(work: number): Promise<void> | undefined {
    if ((this.#work += work) < ACTORS_IN_A_SLICE) return undefined;
    this.#work = 0;
    return new Promise((resolve) => this.scheduler.defer(resolve));
  }
}

/** Two, as one may only say that the actor is busy, and `whyAlive` would rather name the other. */
function upToRoots(edges: Iterable<string>): string[] {
  const some: string[] = [];
  let roots = 0;
  for (const edge of edges) if (some.push(edge) && isRoot(edge) && ++roots === 2) break;
  return some;
}
