import type { Protocol } from '../../format/protocol.js';
import { rowOf, type Row } from '../table.js';
import type { Table } from './rollback.js';
import { Rules } from './rules.js';
import { Flaw, type FlawKind } from './global-state.js';
import { Search, type Coverage } from './search.js';
import { tryPins, type PinCoverage } from './pins.js';

export interface Bounds {
  /** How often a role may take the same step, which bounds the rounds of a loop. */
  readonly rounds: number;
  /** The most crashes in one run. */
  readonly crashes: number;
  /** The search gives up after this many states. */
  readonly states: number;
  /** Random runs, each to its end, that follow a search which gave up. A quarter as many have pins. */
  readonly samples: number;
  /** The search with pins gives up after this many crashes and further states, counted together. */
  readonly pinSteps: number;
}

export interface ExploreOptions extends Partial<Bounds> {
  /** The table that has to bound every rollback. By default it is the protocol's own. */
  readonly table?: Table;
  readonly onProgress?: (coverage: Coverage) => void;
}

export interface Exploration {
  readonly bounds: Bounds;
  readonly covered: Coverage;
  /** The bounds that kept something from the search. With none, it saw every run with up to `crashes` crashes. */
  readonly limitedBy: readonly ('rounds' | 'states')[];
  /** What was tried with pins, on top of `covered`. Absent for a protocol that is never rolled back. */
  readonly pinned?: PinCoverage;
  readonly flaw?: { readonly kind: FlawKind; readonly message: string; readonly run: readonly string[] };
}

/** A state costs about the square of the roles: each can crash, and a crash can reach each. */
const STATES_TIMES_ROLES_SQUARED = 2_000_000;

/**
 * Crashes every role at every point of every interleaving, within the bounds, and stops at the first flaw. Each role is
 * a `Participant`, and `undoFailure` decides each rollback, as in the runtime. The roles' code, the network and the
 * supervisor are modelled here: there are no payloads, clocks or snapshots, and a rollback is one step.
 *
 * It then tries the crashes again with pins, within bounds of their own.
 */
export function explore(protocol: Protocol, options: ExploreOptions = {}): Exploration {
  const { length } = protocol.roles;
  const {
    rounds = 2,
    crashes = 2,
    states = Math.min(50_000, Math.ceil(STATES_TIMES_ROLES_SQUARED / length ** 2)),
    samples = Math.min(1_000, Math.ceil(5_000 / length)),
    pinSteps = Math.ceil(states / 4),
  } = options;
  const bounds = { rounds, crashes, states, samples, pinSteps };
  const rules = new Rules(protocol, rounds, options.table ?? tableOf(protocol));
  const search = new Search(rules, crashes, protocol.interactions.length, options.onProgress);
  let flaw: Exploration['flaw'];
  let gaveUp = false;
  let pinned: PinCoverage | undefined;
  let covered = search.covered;
  try {
    gaveUp = !search.exhaust(states);
    while (gaveUp && covered.samples < samples) search.sample();
    covered = { ...covered };
    if (rules.model === 'none') pinned = tryPins(search, gaveUp ? 0 : pinSteps, Math.ceil(samples / 4));
  } catch (error) {
    if (!(error instanceof Flaw)) throw error;
    flaw = { kind: error.kind, message: error.message, run: search.steps() };
  }
  const limitedBy = [...(rules.cutLoops ? ['rounds' as const] : []), ...(gaveUp ? ['states' as const] : [])];
  return { bounds, covered, limitedBy, ...(pinned && { pinned }), ...(flaw && { flaw }) };
}

function tableOf(protocol: Protocol): Table {
  const rows = new Map<string, Row>();
  return (point) => {
    const key = `${point.at} ${point.role}`;
    if (!rows.has(key)) rows.set(key, rowOf(protocol, point));
    return rows.get(key)!.resets;
  };
}
