// A role may end the process that runs it, as by running out of memory, and then the next one and the next. Every role
// of a lost process is under some suspicion, until it has got somewhere in its new one.
import { SessionError } from '../../core/errors.js';
import { idleUntil } from '../../roles/idleness.js';
import type { ParkRecord } from '../wire/frames.js';
import type { DurableRunner } from './durable-runner.js';
import type { SessionLog } from '../session/log.js';
import { parkRecord } from './parking.js';

/**
 * By how many processes a role has lost in a row: for how many leases it is then run apart from other suspects. The first
 * trials are short, as a thousand sessions with slow effects may be waiting for theirs.
 */
export const LEASES_IN_A_TRIAL: readonly number[] = [0, 0, 1 / 50, 1, 12];
const DEATHS_TO_PARK = LEASES_IN_A_TRIAL.length;

/** For a role whose process is gone. */
const deathsOf = (log: SessionLog, role: string): number => (log.deaths.get(role) ?? 0) + 1;

export const leasesOnTrial = (log: SessionLog, role: string): number => LEASES_IN_A_TRIAL[deathsOf(log, role)]!;

export function verdictOn(log: SessionLog, role: string): ParkRecord | undefined {
  if (deathsOf(log, role) < DEATHS_TO_PARK) return undefined;
  const message = `${DEATHS_TO_PARK} processes in a row were lost while they ran ${role}, and it got no further in any. Its code may exit, run out of memory or block the event loop.`;
  return parkRecord(role, 'kills-process', new SessionError('killed', message, { role }));
}

/** The log has yet to say that the role does well in this process. */
export const isUnproven = (log: SessionLog, role: string): boolean => log.deaths.has(role) || log.excused.has(role);

/** Has the role's next commit clear it, once it has got further than before or has nothing to do for `quiet` milliseconds. */
export function noteSurvival(log: SessionLog, runner: DurableRunner, quiet: number): void {
  const { name: role, journal, history } = runner;
  if (!isUnproven(log, role) || runner.replaying || runner.status === 'ready') return;
  const hasSurvived = history!.end > runner.loadedTo || (idleUntil(runner) ?? 0) > runner.now() + quiet * 1000;
  if (hasSurvived && !journal.records.some(({ type }) => type === 'survived'))
    journal.records.unshift({ type: 'survived', role });
}
