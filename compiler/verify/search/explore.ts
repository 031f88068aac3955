import type { Role } from '../../../monitor/format/machine.js';
import { reachable } from '../../collections.js';
import type { Meter } from '../../project/determinise.js';
import { isReceive } from '../../project/steps.js';
import { failureAt, starvationIn, type Failure } from './failures.js';
import { channelOf, System, type Configuration, type Move } from './system.js';

/** What keeping a configuration costs beyond its threads and messages, so that the limit also bounds memory. */
const OVERHEAD = 20;

interface Visit {
  readonly configuration: Configuration;
  readonly from?: { readonly visit: Visit; readonly move: Move };
  readonly next: { readonly visit: Visit; readonly move: Move }[];
  readonly previous: Visit[];
}

export interface FailingRun extends Failure {
  readonly moves: readonly Move[];
}

/** Searches breadth first for a run that goes wrong. Without one, the machines are safe and nobody starves. */
export function findFailingRun(roles: readonly Role[], spend: Meter): FailingRun | undefined {
  const system = new System(roles, spend);
  const initial = system.initial();
  const visits = new Map<string, Visit>([[system.keyOf(initial), { configuration: initial, next: [], previous: [] }]]);

  for (const visit of visits.values()) {
    const { configuration } = visit;
    const { first, rest } = ampleMoves(system, configuration);
    const failure = failureAt(system, configuration, first.length === 0);
    if (failure) return { ...failure, moves: movesTo(visit) };

    const take = (move: Move): boolean => {
      spend(OVERHEAD);
      const after = system.after(configuration, move);
      const key = system.keyOf(after);
      const known = visits.get(key);
      const next = known ?? { configuration: after, from: { visit, move }, next: [], previous: [] };
      visits.set(key, next);
      visit.next.push({ visit: next, move });
      next.previous.push(visit);
      return known !== undefined;
    };
    // A move that may close a cycle must not put the other senders off for ever.
    if (first.map(take).includes(true)) rest.forEach(take);
  }

  // An endless body is no fault where an interrupt or a crash can end it.
  if (roles.some(({ regions }) => regions.some(({ states }) => states.some((state) => 'body' in state))))
    return undefined;
  for (const trap of traps([...visits.values()])) {
    const moves = trap.flatMap(({ next }) => next.map(({ move }) => move));
    const failure = moves.length > 0 && starvationIn(system, trap[0]!.configuration, moves);
    if (failure) return { ...failure, moves: movesTo(trap[0]!) };
  }
  return undefined;
}

/**
 * Partial-order reduction. Nothing that others do can change the options of a sender, or of a receiver whose channels
 * all hold something, so it is enough to follow one such thread. Receivers and short queues go first, to keep it finite.
 */
function ampleMoves(system: System, configuration: Configuration): { first: Move[]; rest: Move[] } {
  const load = (move: Move): number => configuration.channels.get(channelOf(move))?.length ?? 0;
  const unsettled: Move[] = [];
  let settled: Move[] | undefined;
  let senders: Move[][] = [];
  let lightest = Infinity;
  for (const thread of system.threads) {
    const options = system.options(configuration, thread);
    const enabled = options.filter((move) => system.enabled(configuration, move));
    if (enabled.length === 0) continue;
    const receives = options.filter(({ transition }) => isReceive(transition));
    if (receives.length > 0) {
      if (receives.length === options.length && options.every(load)) settled ??= enabled;
      else unsettled.push(...enabled);
      continue;
    }
    const heaviest = enabled.reduce((most, move) => Math.max(most, load(move)), 0);
    if (heaviest < lightest) [senders, lightest] = [[], heaviest];
    if (heaviest === lightest) senders.push(enabled);
  }
  if (settled) return { first: settled, rest: lightest === 0 ? senders.flat() : [] };
  return { first: [...unsettled, ...(senders[0] ?? [])], rest: senders.slice(1).flat() };
}

function movesTo(goal: Visit): Move[] {
  const moves: Move[] = [];
  for (let step = goal.from; step; step = step.visit.from) moves.push(step.move);
  return moves.reverse();
}

/** The sets of configurations that a run can go round in but never leave, each with its nearest member first. */
function* traps(visits: readonly Visit[]): Generator<Visit[]> {
  // The last visit to start a backward sweep has nothing new ahead of it, so it lies in such a set.
  const swept = new Set<Visit>();
  const sweep = (start: Visit, done: Set<Visit>): void => {
    for (const visit of reachable([start], ({ previous }) => previous.filter((other) => !done.has(other))))
      done.add(visit);
  };
  const starts = visits.filter((visit) => !swept.has(visit) && (sweep(visit, swept), true));
  const leadsToTrap = new Set<Visit>();
  const order = new Map(visits.map((visit, index) => [visit, index]));
  for (const start of starts.reverse()) {
    if (leadsToTrap.has(start)) continue;
    yield [...reachable([start], ({ next }) => next.map(({ visit }) => visit))].sort(
      (a, b) => order.get(a)! - order.get(b)!,
    );
    sweep(start, leadsToTrap);
  }
}
