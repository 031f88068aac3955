import type { Protocol } from '../../format/protocol.js';
import { rowOf, type Row } from '../table.js';
import type { Table } from './rollback.js';
import { Rules } from './rules.js';
import { Flaw, type FlawKind, type Move, type GlobalState } from './global-state.js';

export interface Bounds {
  /** How often a role may take the same step, which bounds the rounds of a loop. */
  readonly rounds: number;
  /** The most crashes in one run. */
  readonly crashes: number;
  /** The search gives up after this many states. */
  readonly states: number;
  /** Random runs, each to its end, that follow a search which gave up. */
  readonly samples: number;
}

export interface ExploreOptions extends Partial<Bounds> {
  /** The table that has to bound every rollback. By default it is the protocol's own. */
  readonly table?: Table;
  readonly onProgress?: (coverage: Coverage) => void;
}

interface Coverage {
  readonly states: number;
  readonly crashes: number;
  readonly samples: number;
}

export interface Exploration {
  readonly bounds: Bounds;
  readonly covered: Coverage;
  /** The bounds that kept something from the search. With none, it saw every run with up to `crashes` crashes. */
  readonly limitedBy: readonly ('rounds' | 'states')[];
  readonly flaw?: { readonly kind: FlawKind; readonly message: string; readonly run: readonly string[] };
}

/** A state costs about the square of the roles: each can crash, and a crash can reach each. */
const STATES_TIMES_ROLES_SQUARED = 2_000_000;

/**
 * Crashes every role at every point of every interleaving, within the bounds, and stops at the first flaw. Each role is
 * a `Participant`, and `undoFailure` decides each rollback, as in the runtime. The roles' code, the network and the
 * supervisor are modelled here: there are no payloads, clocks or snapshots, and a rollback is one step.
 */
export function explore(protocol: Protocol, options: ExploreOptions = {}): Exploration {
  const { length } = protocol.roles;
  const {
    rounds = 2,
    crashes = 2,
    states = Math.min(50_000, Math.ceil(STATES_TIMES_ROLES_SQUARED / length ** 2)),
    samples = Math.min(1_000, Math.ceil(5_000 / length)),
  } = options;
  const bounds = { rounds, crashes, states, samples };
  const rules = new Rules(protocol, rounds, options.table ?? tableOf(protocol));
  const search = new Search(rules, bounds, options.onProgress);
  let flaw: Exploration['flaw'];
  try {
    search.run(protocol.interactions.length);
  } catch (error) {
    if (!(error instanceof Flaw)) throw error;
    flaw = { kind: error.kind, message: error.message, run: search.steps() };
  }
  const limitedBy = [...(rules.cutLoops ? ['rounds' as const] : []), ...(search.gaveUp ? ['states' as const] : [])];
  return { bounds, covered: search.covered, limitedBy, ...(flaw && { flaw }) };
}

function tableOf(protocol: Protocol): Table {
  const rows = new Map<string, Row>();
  return (point) => {
    const key = `${point.at} ${point.role}`;
    if (!rows.has(key)) rows.set(key, rowOf(protocol, point));
    return rows.get(key)!.resets;
  };
}

/** A run, by its last move. */
type Trail = { readonly move: Move; readonly before: Trail } | undefined;

interface Visit {
  readonly state: GlobalState;
  readonly trail: Trail;
}

class Search {
  readonly covered = { states: 0, crashes: 0, samples: 0 };
  gaveUp = false;
  /** The run that is being looked at. */
  #trail: Trail;
  #seed = 1;

  constructor(
    private readonly rules: Rules,
    private readonly bounds: Bounds,
    private readonly onProgress: ExploreOptions['onProgress'],
  ) {}

  run(interactions: number): void {
    this.#exhaust();
    while (this.gaveUp && this.covered.samples < this.bounds.samples) this.#sample(interactions);
  }

  steps(): string[] {
    const steps = [];
    for (let trail = this.#trail; trail; trail = trail.before) steps.push(trail.move.describe());
    return steps.reverse();
  }

  /** Breadth first, and runs with fewer crashes first, so that each state is met with the most crashes to spare. */
  #exhaust(): void {
    const { rules, bounds, covered } = this;
    const seen = new Set<string>();
    let next = new Map<string, Visit>([[rules.keyOf(rules.start), { state: rules.start, trail: undefined }]]);
    for (let crashes = 0; next.size > 0; crashes++) {
      const queue = [...next].filter(([key]) => !seen.has(key)).map(([key, visit]) => (seen.add(key), visit));
      next = new Map();
      for (const visit of queue) {
        if ((this.gaveUp = covered.states >= bounds.states)) return;
        if (++covered.states % 64 === 0) this.onProgress?.(covered);
        for (const move of this.#movesAt(visit)) {
          const after = this.#take(visit, move);
          if (seen.size < seen.add(rules.keyOf(after.state)).size) queue.push(after);
        }
        for (const crash of crashes < bounds.crashes ? rules.crashesOf(visit.state) : []) {
          const after = this.#take(visit, crash);
          const key = rules.keyOf(after.state);
          covered.crashes++;
          if (seen.has(key) || next.has(key)) continue;
          rules.checkAfterCrash(after.state);
          if (next.size <= bounds.states) next.set(key, after);
        }
      }
    }
  }

  #sample(interactions: number): void {
    const { rules, covered } = this;
    let visit: Visit = { state: rules.start, trail: undefined };
    let spare = this.bounds.crashes;
    for (let moves; (moves = this.#movesAt(visit)).length > 0;) {
      // An interaction takes three moves, so this spreads the crashes over the run.
      const crashes = spare > 0 && this.#below(2 * interactions) === 0 ? rules.crashesOf(visit.state) : [];
      const choices = crashes.length > 0 ? crashes : moves;
      visit = this.#take(visit, choices[this.#below(choices.length)]!);
      if (choices === moves) continue;
      rules.checkAfterCrash(visit.state);
      covered.crashes++;
      spare--;
    }
    covered.samples++;
    this.onProgress?.(covered);
  }

  #movesAt({ state, trail }: Visit): Move[] {
    this.#trail = trail;
    return this.rules.movesOf(state);
  }

  #take({ trail }: Visit, move: Move): Visit {
    this.#trail = { move, before: trail };
    return { state: move.apply(), trail: this.#trail };
  }

  /** The minimal standard generator of Park and Miller. */
  #below(bound: number): number {
    this.#seed = (this.#seed * 48_271) % 0x7fffffff;
    return this.#seed % bound;
  }
}
