import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { machinesOf } from '../../../monitor/link.js';
import { SessionError } from '../../core/errors.js';
import { Observers } from '../../core/observers.js';
import type { Player } from '../../roles/behaviour.js';
import type { Compensation } from '../../roles/compensations.js';
import type { Decision, SessionLink } from '../../sessions/link.js';
import { LiveSession, type SessionHost } from '../../sessions/live-session.js';
import type { SessionSpec } from '../../sessions/session-state.js';
import { decisionOf } from '../wire/decisions.js';
import { decode } from '../../core/values.js';
import { DurableRunner } from './durable-runner.js';
import type { SessionLog } from '../session/log.js';
import { isReplayable, loadInto, rewind } from './stored-replica.js';
import { UNDO } from './unit.js';
import { originOf } from '../session/origin.js';

/** A replay takes a turn for each outcome. Code that needs so many more waits for a timer or for I/O. */
const MOST_QUICK_TURNS = 1000;
/** Milliseconds. */
const SLOW_TURN = 5;
const TURNS_TO_SETTLE = 3;

const nothing = (): undefined => {};

const NO_SYSTEM: SessionHost = {
  observers: new Observers(),
  ...{ add: nothing, remove: nothing, waitFor: nothing, cancelling: nothing, checkValue: nothing },
  isHandingOver: false,
  startChild() {
    throw new Error('A rehearsal starts no call.');
  },
};

class Rehearsal extends LiveSession {
  override get isRehearsal(): boolean {
    return true;
  }
}

/** A role as the store has it, with the code that is to be tried on it. */
export interface StoredRole {
  readonly spec: SessionSpec;
  readonly log: SessionLog;
  readonly rows: ReadonlyMap<string, string>;
  readonly role: string;
  readonly player: Player;
}

/**
 * Replays a role apart from its session: nothing is sent, stored or observed, and no effect runs. Gives the error that
 * a takeover would meet, if any.
 */
export async function rehearse(stored: StoredRole, patience: number): Promise<SessionError | undefined> {
  const { role } = stored;
  let ending: { error: unknown } | undefined;
  const runner = runnerFor(stored, (error) => void (ending ??= { error }));
  if (!isReplayable(runner)) {
    const message = `The history of ${role} no longer reaches back to its start. Call \`save\` in its loop.`;
    return new SessionError('cannot-recover', message, { role });
  }
  const lacking = owedIn(stored).find((name) => !runner.effects.optionsOf(name)?.undo);
  if (lacking !== undefined) {
    const message = `${role} has run the effect ${lacking}, and no undo is declared for it any more. A failure could not take it back.`;
    return new SessionError('replay-mismatch', message, { role });
  }
  rewind(runner);
  runner.resumes = 'strictly';
  runner.start();

  const isBehind = (): boolean => !!runner.replaying || !!runner.prior?.isReplaying || !!runner.resuming?.isPending;
  // Patience is counted in turns, as the clock also runs while this process is paused or busy with other work.
  const quickTurns = MOST_QUICK_TURNS + runner.history!.end;
  const allTurns = quickTurns + patience / SLOW_TURN;
  for (let turns = 0; !ending && runner.status === 'running' && isBehind() && turns < allTurns; turns++)
    await (turns < quickTurns ? nextTurn() : sleep(SLOW_TURN));
  const isStuck = !ending && runner.status === 'running' && isBehind();
  for (let turns = 0; !ending && turns < TURNS_TO_SETTLE; turns++) await nextTurn();
  runner.drop(() => new SessionError('abandoned', 'This run of the role was only a rehearsal.'));

  // What goes wrong beyond the history is no matter of fit.
  if (ending?.error instanceof SessionError && ending.error.code === 'replay-mismatch') return ending.error;
  const message = `The code of ${role} has not got through its history in ${patience} ms. It waits for something other than its endpoint.`;
  return isStuck ? new SessionError('replay-mismatch', message, { role }) : undefined;
}

function owedIn({ rows, role }: StoredRole): string[] {
  return [...rows].flatMap(([key, text]) => (key.startsWith(`${UNDO}${role}/`) ? decode<Compensation>(text).name : []));
}

function runnerFor({ spec, log, rows, role, player }: StoredRole, onEnd: (error: unknown) => void): DurableRunner {
  const { id, started, recovery, mailboxSize, actors } = log.opening!;
  const session = new Rehearsal(
    NO_SYSTEM,
    id,
    { ...spec, settings: { ...spec.settings, recovery, mailboxSize } },
    false,
  );
  session.origin = originOf(started, session.settings.clock);
  session.castActors = new Map(actors);
  session.attach(inertLink(log, onEnd));
  for (const record of log.records) if (record.type === 'rollback') session.apply(decisionOf(record)!);

  const runner = new DurableRunner(session, machinesOf(spec.definition).get(role)!, player);
  loadInto(runner, log, new Map([...rows].filter(([key]) => !key.startsWith(UNDO))), []);
  if (runner.cues) runner.cues.waiting = [];
  session.runners.set(role, runner);
  return runner;
}

function inertLink(log: SessionLog, onEnd: (error: unknown) => void): SessionLink {
  return {
    ...{ post: nothing, command: nothing, attend: nothing, reply: nothing, close: nothing },
    ...{ finished: nothing, resting: nothing, recorded: nothing },
    propose([decision]: readonly Decision[], runner) {
      if (decision?.type !== 'end') return;
      runner?.halt();
      onEnd(decision.error);
    },
    recover: () => onEnd(undefined),
    committed: () => new Promise(nothing),
    hasFinished: (role) => log.hasFinished(role),
    isRecovering: () => false,
    isSuspected: () => false,
  };
}
