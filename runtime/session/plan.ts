import type { Past } from '../../monitor/history.js';
import { failureModelOf, isNeeded } from '../../monitor/levels.js';
import { isAboutToSend } from '../../monitor/recovery/failure.js';
import { undoFailure, undoFrom, type Cuts } from '../../monitor/undo.js';
import { messageOf, SessionError } from '../errors.js';
import type { Strategy } from '../options.js';
import type { Seat } from '../seat/seat.js';
import { undoAwaited } from './lateness.js';
import { isLateness, obstacle, redoesReset } from './rollback.js';

export interface Crash {
  readonly seats: ReadonlyMap<string, Seat>;
  readonly seat: Seat;
  readonly error: unknown;
  readonly attempt: number;
  /** No other role can be rolled back, so this one is only ever replayed. */
  readonly alone: boolean;
}

/** What to undo, or the error with which recovery gives the role up. */
export type Plan = { readonly cuts: Cuts; readonly strategy: Strategy } | { readonly failure: unknown };

export function planCrash(crash: Crash): Plan {
  const { seats, seat, error, alone } = crash;
  const strategy = strategyFor(crash);
  if (!strategy) return { failure: error };
  const late = isLateness(error);
  let cuts = cutsFor(crash, late && strategy === 'retry' && !alone ? 'protocol' : strategy);
  if (late && !redoesReset(seat, cuts.get(seat.name)!, error)) {
    if (!alone) cuts = undoAwaited(seat, seats, pastsOf(seats));
    if (!redoesReset(seat, cuts.get(seat.name)!, error)) return { failure: error };
  }
  return obstructed(crash, cuts, strategy === 'all') ?? { cuts, strategy };
}

/** Widens the recovery of `crash.error`, as `crash.seat` did not replay its entry at this position. */
export function planDivergence(crash: Crash, position: number, strategy: Strategy): Plan {
  const { seats, seat, alone } = crash;
  if (alone) return cannotRecover(crash, `${seat.name} did not replay as it first ran`);
  const cuts = undoFrom(pastsOf(seats), new Map([[seat.name, position]]));
  return obstructed(crash, cuts, false) ?? { cuts, strategy };
}

/** Whether the protocol says how the others go on when this role is gone. */
export function isDispensable(seat: Seat): boolean {
  const { protocol, role } = seat.machine;
  return failureModelOf(protocol) !== 'none' && !role.robust && !isNeeded(seat.standingMonitor());
}

export function pastsOf(seats: ReadonlyMap<string, Seat>): Map<string, Past> {
  return new Map([...seats].map(([role, { history }]) => [role, history!]));
}

function strategyFor({ seat, attempt, alone }: Crash): Strategy | undefined {
  const { strategy, maxRestarts } = seat.host.settings.recovery;
  if (attempt <= maxRestarts) return alone ? 'retry' : strategy;
  return strategy === 'retry' && attempt <= 2 * maxRestarts && !alone ? 'protocol' : undefined;
}

function cutsFor({ seats, seat }: Crash, strategy: Strategy): Cuts {
  if (strategy === 'all') return new Map([...seats.keys()].map((role) => [role, 0]));
  // A replay of the whole history gives the role its last message again.
  if (strategy === 'retry') return new Map([[seat.name, seat.history!.end]]);
  return undoFailure(pastsOf(seats), { role: seat.name, aboutToSend: isAboutToSend(seat.standingMonitor()) });
}

function obstructed(crash: Crash, cuts: Cuts, fromScratch: boolean): Plan | undefined {
  for (const [role, seat] of crash.seats) {
    const reason = cuts.has(role) && obstacle(seat, cuts.get(role)!, fromScratch);
    if (reason) return cannotRecover(crash, reason);
  }
  return undefined;
}

function cannotRecover({ seat: { name }, error }: Crash, reason: string): Plan {
  const message = `${name} crashed (${messageOf(error)}) and cannot be recovered: ${reason}`;
  return { failure: new SessionError('cannot-recover', message, { role: name, cause: error }) };
}
