import type { GlobalState, Move } from './global-state.js';
import type { Crash } from './rollback.js';
import type { Rules } from './rules.js';

export interface Coverage {
  readonly states: number;
  readonly crashes: number;
  readonly samples: number;
}

/** A run, by its last move. */
type Trail = { readonly move: Move; readonly before: Trail } | undefined;

export interface Visit {
  readonly state: GlobalState;
  readonly trail: Trail;
  /** How many crashes the run may still have. */
  readonly spare: number;
}

/** Walks the states that the rules allow, in full or at random. Its methods throw the first `Flaw` that they meet. */
export class Search {
  readonly covered = { states: 0, crashes: 0, samples: 0 };
  /** The states so far in which a role may still crash. */
  readonly crashable: Visit[] = [];
  readonly #start: Visit;
  /** For each state, the most crashes that a run had to spare there. */
  readonly #seen = new Map<string, number>();
  /** The run that is being looked at. */
  #trail: Trail;
  #seed = 1;

  constructor(
    readonly rules: Rules,
    crashes: number,
    private readonly interactions: number,
    private readonly onProgress?: (coverage: Coverage) => void,
  ) {
    this.#start = { state: rules.start, trail: undefined, spare: crashes };
  }

  steps(): string[] {
    const steps = [];
    for (let trail = this.#trail; trail; trail = trail.before) steps.push(trail.move.describe());
    return steps.reverse();
  }

  /** Visits every state, unless there are more than `states`. Says whether it did. */
  exhaust(states: number): boolean {
    return this.#spread(new Map([[this.rules.keyOf(this.#start.state), this.#start]]), states);
  }

  /** Does the same for the new states that this crash leads to. */
  exhaustAfter(visit: Visit, crash: Move, states: number): boolean {
    const after = new Map<string, Visit>();
    this.#crash(visit, crash, after);
    return this.#spread(after, states);
  }

  /** Breadth first, and runs with fewer crashes first, so that each state is met with the most crashes to spare. */
  #spread(next: Map<string, Visit>, states: number): boolean {
    const { rules, covered } = this;
    const limit = covered.states + states;
    while (next.size > 0) {
      const queue: Visit[] = [];
      const enqueue = (visit: Visit, key: string): void => {
        if (!this.#isNew(visit, key)) return;
        this.#seen.set(key, visit.spare);
        queue.push(visit);
      };
      next.forEach(enqueue);
      next = new Map();
      for (const visit of queue) {
        if (covered.states >= limit) return false;
        if (++covered.states % 64 === 0) this.onProgress?.(covered);
        for (const move of this.#movesAt(visit)) {
          const after = this.#take(visit, move);
          enqueue(after, rules.keyOf(after.state));
        }
        if (visit.spare === 0) continue;
        this.crashable.push(visit);
        // States beyond the limit would never be visited, so they are only checked.
        for (const crash of rules.crashesOf(visit.state)) this.#crash(visit, crash, next, next.size <= states);
      }
    }
    return true;
  }

  #crash(visit: Visit, crash: Move, next: Map<string, Visit>, hasRoom = true): void {
    const after = this.#take(visit, crash, 1);
    const key = this.rules.keyOf(after.state);
    this.covered.crashes++;
    if (!this.#isNew(after, key) || next.has(key)) return;
    this.rules.checkAfterCrash(after.state);
    if (hasRoom) next.set(key, after);
  }

  #isNew({ spare }: Visit, key: string): boolean {
    return spare > (this.#seen.get(key) ?? -1);
  }

  /** Makes one random run to its end. With `vary`, it changes each crash, and checks one more in every state. */
  sample(vary?: (crash: Crash) => Move): void {
    const { rules, covered } = this;
    const crash = (visit: Visit): Visit | undefined => {
      const crashes = rules.crashesOf(visit.state);
      if (crashes.length === 0) return undefined;
      const chosen = this.pick(crashes);
      const after = this.#take(visit, vary?.(chosen) ?? chosen, 1);
      rules.checkAfterCrash(after.state);
      covered.crashes++;
      return after;
    };
    let visit = this.#start;
    for (let moves; (moves = this.#movesAt(visit)).length > 0;) {
      if (vary && visit.spare > 0) crash(visit);
      // An interaction takes three moves, so this spreads the crashes over the run.
      const crashed = visit.spare > 0 && this.#below(2 * this.interactions) === 0 ? crash(visit) : undefined;
      visit = crashed ?? this.#take(visit, this.pick(moves));
    }
    covered.samples++;
    this.onProgress?.(covered);
  }

  pick<Choice>(choices: readonly Choice[]): Choice {
    return choices[this.#below(choices.length)]!;
  }

  #movesAt({ state, trail }: Visit): Move[] {
    this.#trail = trail;
    return this.rules.movesOf(state);
  }

  #take({ trail, spare }: Visit, move: Move, crashes = 0): Visit {
    this.#trail = { move, before: trail };
    return { state: move.apply(), trail: this.#trail, spare: spare - crashes };
  }

  /** The minimal standard generator of Park and Miller. */
  #below(bound: number): number {
    this.#seed = (this.#seed * 48_271) % 0x7fffffff;
    return this.#seed % bound;
  }
}
