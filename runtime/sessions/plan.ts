import type { Past } from '../../monitor/entries.js';
import { isAboutToSend } from '../../monitor/recovery/failure.js';
import { undoFailure, undoFrom, type Cuts } from '../../monitor/undo.js';
import { messageOf, SessionError } from '../core/errors.js';
import type { Strategy } from '../core/options.js';
import type { RoleRunner } from '../roles/runner.js';
import { undoAwaited } from './lateness.js';
import { isLateness, obstacle, redoesReset } from './rollback.js';

export interface Crash {
  readonly runners: ReadonlyMap<string, RoleRunner>;
  readonly runner: RoleRunner;
  readonly error: unknown;
  readonly attempt: number;
  /** No other role can be rolled back, so this one is only ever replayed. */
  readonly alone: boolean;
}

/** What to undo, or the error with which recovery gives the role up. */
export type Plan = { readonly cuts: Cuts; readonly strategy: Strategy } | { readonly failure: unknown };

export function planCrash(crash: Crash): Plan {
  const { runners, runner, error, alone } = crash;
  const strategy = strategyFor(crash);
  if (!strategy) return { failure: error };
  const late = isLateness(error);
  let cuts = cutsFor(crash, late && strategy === 'retry' && !alone ? 'protocol' : strategy);
  if (late && !redoesReset(runner, cuts.get(runner.name)!, error)) {
    if (!alone) cuts = undoAwaited(runner, runners, pastsOf(runners));
    if (!redoesReset(runner, cuts.get(runner.name)!, error)) return { failure: error };
  }
  return obstructed(crash, cuts, strategy === 'all') ?? { cuts, strategy };
}

/** Widens the recovery of `crash.error`, as `crash.runner` did not replay its entry at this position. */
export function planDivergence(crash: Crash, position: number, strategy: Strategy): Plan {
  const { runners, runner, alone } = crash;
  if (alone)
    return { failure: cannotRecover(runner.name, crash.error, `${runner.name} did not replay as it first ran`) };
  const cuts = undoFrom(pastsOf(runners), new Map([[runner.name, position]]));
  return obstructed(crash, cuts, false) ?? { cuts, strategy };
}

export function pastsOf(runners: ReadonlyMap<string, RoleRunner>): Map<string, Past> {
  return new Map([...runners].map(([role, { history }]) => [role, history!]));
}

function strategyFor({ runner, attempt, alone }: Crash): Strategy | undefined {
  const { strategy, maxRestarts } = runner.host.settings.recovery;
  if (attempt <= maxRestarts) return alone ? 'retry' : strategy;
  return strategy === 'retry' && attempt <= 2 * maxRestarts && !alone ? 'protocol' : undefined;
}

function cutsFor({ runners, runner }: Crash, strategy: Strategy): Cuts {
  if (strategy === 'all') return new Map([...runners.keys()].map((role) => [role, 0]));
  // A replay of the whole history gives the role its last message again.
  if (strategy === 'retry') return new Map([[runner.name, runner.history!.end]]);
  return undoFailure(pastsOf(runners), { role: runner.name, aboutToSend: isAboutToSend(runner.standingMonitor()) });
}

function obstructed(crash: Crash, cuts: Cuts, fromScratch: boolean): Plan | undefined {
  for (const [role, runner] of crash.runners) {
    const reason = cuts.has(role) && obstacle(runner, cuts.get(role)!, fromScratch);
    if (reason) return { failure: cannotRecover(crash.runner.name, crash.error, reason) };
  }
  return undefined;
}

export function cannotRecover(role: string, error: unknown, reason: string): SessionError {
  const message = `${role} crashed (${messageOf(error)}) and cannot be recovered: ${reason}`;
  return new SessionError('cannot-recover', message, { role, cause: error });
}
