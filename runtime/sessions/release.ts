// Frees the history that no rollback can reach. A link says when, since what that costs depends on where histories are.
import type { Envelope } from '../../monitor/envelope.js';
import { stableFloors, type Cuts } from '../../monitor/undo.js';
import type { RoleRunner } from '../roles/runner.js';
import type { LiveSession } from './live-session.js';
import { pastsOf } from './plan.js';

export const LEAST_BETWEEN_RELEASES = 512;

/** A release visits every role. But history that waits long for one outlives V8's young heap, which costs more still. */
export const betweenReleases = (roles: number): number =>
  Math.max(LEAST_BETWEEN_RELEASES, 16 * roles, Math.min(32 * roles, 4096));

export interface Floors {
  readonly positions: Cuts;
  /** History that a rollback could reach is given up, for its size. */
  readonly forced: boolean;
}

/** `waiting` has every message that was sent and not yet taken. */
export function floorsOf(
  runners: ReadonlyMap<string, RoleRunner>,
  waiting: readonly Envelope[],
  limit: number,
): Floors {
  const all = [...runners.values()];
  const running = all.filter(({ isOut }) => !isOut).map(({ name }) => name);
  const positions = stableFloors(pastsOf(runners), running, waiting);
  // One role that stays behind a checkpoint would make all the others keep everything.
  const mostUnstable = 10 * (limit + waiting.length);
  const forced = all.some(({ name, history }) => history!.end - positions.get(name)! > mostUnstable);
  return { positions: forced ? new Map(all.map(({ name, history }) => [name, history!.end])) : positions, forced };
}

export function waitingIn(runners: ReadonlyMap<string, RoleRunner>, underWay: Iterable<Envelope>): Envelope[] {
  return [...[...runners.values()].flatMap(({ mailbox }) => mailbox.list()), ...underWay];
}

export function release(session: LiveSession, positions: Cuts): void {
  const { strategy, historyLimit } = session.settings.recovery;
  for (const [role, position] of positions) {
    const { history, effectState, cues, timeline } = session.runners.get(role)!;
    timeline?.pin(position);
    // This strategy goes back to the start, and a pin survives only if the way to it is known.
    if (strategy === 'all' && (effectState ?? cues) && history!.end <= historyLimit) history!.floor = position;
    else history!.release(position, historyLimit);
  }
  if (positions.size > 0) session.emit({ type: 'stable', positions });
}
