// What happens to the effects and cues that a role's new run has left behind.
import type { Call, Cued, Outcome } from '../../monitor/entries.js';
import { messageOf, SessionError } from '../core/errors.js';
import type { Undone } from '../core/events.js';
import type { RoleState, Setback } from './role-state.js';

/** A pin that a rollback has passed. An effect has its outcome, if it had come to one. */
export type PassedPin = { readonly entry: Cued } | { readonly entry: Call; readonly outcome: Outcome | undefined };

/** The role that answers for this role's effects. That of a subsession is the parent, which outlives it. */
export function ownerOf(runner: RoleState): RoleState {
  return runner.host.parent?.runner ?? runner;
}

/** The idempotency key of a call, until it is taken back. */
export function firstKeyOf({ host, name }: RoleState, { key }: Call): string {
  return `${host.parent?.prefix ?? host.id}/${name}/${key}`;
}

/** Whether a key is that of one of these calls, or of an effect in a subsession that one of them started. */
export function isFrom(firstKeys: readonly string[]): (key: string) => boolean {
  return (key) =>
    firstKeys.some((first) => key === first || key.startsWith(`${first}~`) || key.startsWith(`${first}/`));
}

/** Compensates effects. The decision is stored first, or a takeover could count on an effect that is gone. */
export async function takeBack(owner: RoleState, isMeant: (key: string) => boolean): Promise<void> {
  const { owed } = owner.effects;
  owed?.condemn(isMeant);
  if (!owed?.hasDue) return;
  await owner.host.committed(owner);
  await owed.settle();
}

export const WHY_IT_STANDS = 'stands, as something that cannot go back has seen it';
const SAME_VALUES = 'Compute the values that lead to it inside effects, so that every run has the same ones';

/** Why the session has to fail rather than undo these pins, if it has to. */
export function objection(
  runner: RoleState,
  pins: readonly PassedPin[],
  setback: Setback,
  advice: string = SAME_VALUES,
): SessionError | undefined {
  for (const pin of pins) {
    if (!('outcome' in pin)) continue;
    const { name } = pin.entry;
    const run = runner.effects.runs.get(pin.entry);
    const { undo, final } = ownerOf(runner).effects.optionsOf(name) ?? {};
    if (run?.started === false) continue;
    if (pin.entry.actor)
      return cannotUndo(runner, name, setback, `it is a call to ${pin.entry.actor} that ${WHY_IT_STANDS}. ${advice}`);
    if (undo) continue;
    if (final) return cannotUndo(runner, name, setback, `it is declared final. ${advice}`);
    if (run ? run.keyed : !pin.outcome?.keyless) {
      const mend = `Give it an undo, as in \`effects: { ${JSON.stringify(name)}: { undo } }\`, or declare it repeatable`;
      return cannotUndo(runner, name, setback, `it has read its key and has no undo. ${mend}`);
    }
  }
  return undefined;
}

/** Names the calls to actors among these, which the role's new run has left behind. */
export function reportStanding(runner: RoleState, entries: readonly (Call | Cued)[], setback: Setback): void {
  const standing = entries.flatMap((entry) => {
    if (entry.kind !== 'call' || !entry.actor) return [];
    const { actor, name } = entry;
    return { role: runner.name, actor, method: name.slice(actor.indexOf('/') + 1) };
  });
  const { cause, strategy, attempt } = setback;
  const role = setback.role || runner.name;
  if (standing.length > 0)
    runner.host.emit({ type: 'recovery', role, cause, strategy, attempt, resets: [], undone: [], standing });
}

/** Reports the pins and compensates their effects. Gives the error for the session if an `undo` keeps failing. */
export async function undoPins(
  runner: RoleState,
  pins: readonly PassedPin[],
  setback: Setback,
): Promise<SessionError | undefined> {
  const owner = ownerOf(runner);
  const { owed } = owner.effects;
  const role = runner.name;
  const undone = pins.flatMap(({ entry }): Undone[] => {
    if (entry.kind === 'cue') return [{ role, kind: 'cue', name: entry.name }];
    if (runner.effects.runs.get(entry)?.started === false) return [];
    const firstKey = firstKeyOf(runner, entry);
    return [{ role, kind: 'effect', name: entry.name, key: owed?.keyFor(firstKey) ?? firstKey }];
  });
  const cues = pins.flatMap(({ entry }) => (entry.kind === 'cue' ? entry : []));
  const tickets = cues.flatMap(({ ticket }) => ticket ?? []);
  const { cause, strategy, attempt } = setback;
  if (cues.length > 0) runner.cues?.withdrawUndecided();
  if (undone.length > 0)
    runner.host.declare(runner, {
      type: 'undone',
      role,
      crashed: setback.role,
      cause,
      strategy,
      attempt,
      undone,
      tickets,
    });

  await takeBack(owner, isFrom(pins.flatMap(({ entry }) => (entry.kind === 'call' ? firstKeyOf(runner, entry) : []))));
  for (const { name, key } of undone) {
    const failure = key === undefined ? undefined : owed?.failureOf(key);
    if (failure) return cannotUndo(runner, name, setback, `its undo keeps failing (${messageOf(failure.error)})`);
  }
  return undefined;
}

function cannotUndo(
  { name }: RoleState,
  effect: string,
  { role, error, cause }: Setback,
  reason: string,
): SessionError {
  const what = cause === 'crash' ? `${role} crashed (${messageOf(error)})` : `${role} did not replay as it first ran`;
  const message = `${what}, and the recovery would have to undo the effect ${effect} of ${name}, but ${reason}.`;
  return new SessionError('cannot-recover', message, { role, cause: error });
}
