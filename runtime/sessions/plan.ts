import type { Past, Pasts } from '../../monitor/entries.js';
import { recordedPins, timedPin, withCauses, type Pins, type Revocable } from '../../monitor/pins.js';
import { isAboutToSend } from '../../monitor/recovery/failure.js';
import { dependentsOf, undoFailure, undoFrom, type Cuts } from '../../monitor/undo.js';
import { messageOf, SessionError } from '../core/errors.js';
import type { Strategy } from '../core/options.js';
import type { RoleRunner } from '../roles/runner.js';
import { undoAwaited } from './lateness.js';
import { isLateness, isPastHelp, obstacle, redoesReset } from './rollback.js';

export interface Crash {
  readonly runners: ReadonlyMap<string, RoleRunner>;
  readonly runner: RoleRunner;
  readonly error: unknown;
  readonly attempt: number;
  /** No other role can be rolled back, so this one is only ever replayed. */
  readonly alone: boolean;
  readonly isRevocable?: Revocable;
}

/** What to undo, or the error with which recovery gives the role up. */
export type Plan = { readonly cuts: Cuts; readonly strategy: Strategy } | { readonly failure: unknown };

/** Stops short of the pins for as long as that may help, and only then goes past them. */
export function planCrash(crash: Crash): Plan {
  const { runners, runner, error, attempt, alone } = crash;
  const { strategy: chosen, maxRestarts } = runner.host.settings.recovery;
  const rounds: Strategy[] = alone ? ['retry'] : chosen === 'retry' ? ['retry', 'protocol'] : [chosen];
  const round = attempt <= maxRestarts ? 0 : Math.ceil(attempt / maxRestarts) - 1;
  if (round > rounds.length) return { failure: error };
  const strategy = rounds[round] ?? rounds.at(-1)!;

  const pasts = pastsOf(runners);
  const pins = recordedPins(pasts, undefined, crash.isRevocable);
  const short = cutsFor(crash, pasts, strategy, pins);
  const goesPast = !short || round === rounds.length;
  const cuts = goesPast && pins.size > 0 ? cutsFor(crash, pasts, strategy, new Map()) : short;
  if (!cuts || (goesPast && short && areSame(cuts, short))) return { failure: error };
  return obstructed(crash, cuts, strategy === 'all') ?? { cuts, strategy };
}

/** Widens the recovery of `crash.error`, as `crash.runner` did not replay its entry at this position. */
export function planDivergence(crash: Crash, position: number, strategy: Strategy): Plan {
  const { runners, runner, alone } = crash;
  if (alone)
    return { failure: cannotRecover(runner.name, crash.error, `${runner.name} did not replay as it first ran`) };
  const pasts = pastsOf(runners);
  const seeds = new Map([[runner.name, position]]);
  const forced = dependentsOf(pasts, seeds);
  const cuts = keepingPunctual(
    runners,
    pasts,
    recordedPins(pasts, forced, crash.isRevocable),
    (pins) => undoFrom(pasts, seeds, pins),
    forced,
  );
  return obstructed(crash, cuts, false) ?? { cuts, strategy };
}

export function pastsOf(runners: ReadonlyMap<string, RoleRunner>): Map<string, Past> {
  return new Map([...runners].map(([role, { history }]) => [role, history!]));
}

/** Gives nothing if the role has missed a deadline, and would miss it again. */
function cutsFor(
  { runners, runner, error, alone }: Crash,
  pasts: Pasts,
  strategy: Strategy,
  recorded: Pins,
): Cuts | undefined {
  const late = isLateness(error);
  if (late && isPastHelp(runner, error)) return undefined;
  const helps = (cuts: Cuts): Cuts | undefined =>
    !late || redoesReset(runner, cuts.get(runner.name)!, error) ? cuts : undefined;
  if (strategy === 'all') return helps(new Map([...runners.keys()].map((role) => [role, 0])));
  // A replay of the whole history gives the role its last message again.
  if (strategy === 'retry' && (alone || !late)) return helps(new Map([[runner.name, runner.history!.end]]));
  const failure = { role: runner.name, aboutToSend: isAboutToSend(runner.standingMonitor()) };
  return (
    helps(keepingPunctual(runners, pasts, recorded, (pins) => undoFailure(pasts, failure, pins))) ??
    helps(keepingPunctual(runners, pasts, recorded, (pins) => undoAwaited(runner, runners, pasts, pins)))
  );
}

/** Adds the pins of timed steps, except those that are `forced` out. Keeping a clock's reset can make more of them. */
function keepingPunctual(
  runners: Crash['runners'],
  pasts: Pasts,
  recorded: Pins,
  undo: (pins: Pins) => Cuts,
  forced?: Cuts,
): Cuts {
  const pins = new Map(recorded);
  for (;;) {
    const cuts = undo(withCauses(pasts, pins));
    let isKept = true;
    for (const [role, cut] of cuts) {
      const runner = runners.get(role)!;
      const pin = timedPin(runner, cut, forced?.get(role) ?? runner.history!.end, runner.now());
      if (pin === undefined) continue;
      pins.set(role, pin);
      isKept = false;
    }
    if (isKept) return cuts;
  }
}

const areSame = (one: Cuts, other: Cuts): boolean =>
  one.size === other.size && [...one].every(([role, position]) => other.get(role) === position);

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
