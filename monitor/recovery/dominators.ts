import type { RecoveryGraph, RecoveryStep } from '../format/recovery.js';
import { blocksOf, idRange } from './flow.js';

/** The dominator tree of a protocol's interactions, and the loops around them. Neither depends on what fails. */
export class Dominators {
  /** By id, the last interaction that lies on all paths to it, or 0. */
  readonly #immediate: number[] = [];
  /** By id, the first interaction of the outermost loop around it. */
  readonly #loopStarts: number[] = [];

  private constructor({ steps }: RecoveryGraph) {
    this.#block(steps, 0, undefined);
  }

  static readonly #known = new WeakMap<RecoveryGraph, Dominators>();

  static of(graph: RecoveryGraph): Dominators {
    let dominators = this.#known.get(graph);
    if (!dominators) this.#known.set(graph, (dominators = new Dominators(graph)));
    return dominators;
  }

  /** The latest interaction that lies on all paths to these. When there is none, the first of them stands for all. */
  before(ids: readonly number[]): number {
    return this.#common(ids) || ids.reduce((a, b) => Math.min(a, b));
  }

  /** Whether a run can come to `id` when it is at `entry` or beyond. */
  canFollow(entry: number, id: number): boolean {
    return id >= (this.#loopStarts[entry] ?? entry);
  }

  #common(ids: readonly number[]): number {
    return ids.reduce((a, b) => {
      while (a !== b) [a, b] = [Math.min(a, b), this.#immediate[Math.max(a, b)]!];
      return a;
    });
  }

  /** Gives the last interaction that lies on all paths through the steps, or undefined when none gets through. */
  #block(steps: readonly RecoveryStep[], entry: number, loopStart: number | undefined): number | undefined {
    let last: number | undefined = entry;
    for (const step of steps) last = this.#step(step, last ?? entry, loopStart);
    return last;
  }

  #step(step: RecoveryStep, last: number, loopStart: number | undefined): number | undefined {
    if (step === 'checkpoint') return last;
    if (typeof step === 'number') {
      this.#immediate[step] = last;
      this.#loopStarts[step] = loopStart ?? step;
      return step;
    }
    if ('continue' in step) return undefined;
    if ('loop' in step) return this.#block(step.loop, last, loopStart ?? idRange(step)[0]) ?? last;
    // Every path holds all branches, so they count as one after the other.
    if ('par' in step) return this.#block(step.par.flat(), last, loopStart);
    const ways = [...blocksOf(step), ...('scope' in step ? step.interrupts : [])];
    const exits = ways.map((steps) => this.#block(steps, last, loopStart)).filter((exit) => exit !== undefined);
    return exits.length > 0 ? this.#common(exits) : undefined;
  }
}
