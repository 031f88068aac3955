// A parked role is kept whole and not run, until somebody resumes its session.
import { SessionError } from '../../core/errors.js';
import type { Parking } from '../../core/events.js';
import type { Decision } from '../../sessions/link.js';
import { describeError } from '../../core/error-data.js';
import type { ParkRecord } from '../wire/frames.js';
import type { StoredReplica } from './stored-replica.js';

export function parkRecord(role: string, reason: Parking['reason'], error: unknown): ParkRecord {
  return { type: 'park', role, reason, error: describeError(error) };
}

/** The record that takes the place of a failure that this role has caused, if the session is to be kept. */
export function insteadOfFailing(
  { log, peers }: StoredReplica,
  role: string,
  [decision]: readonly Decision[],
): ParkRecord | undefined {
  // The parent of a subsession hears of its failure, and may be parked in turn.
  if (decision?.type !== 'end' || decision.status !== 'failed' || log.opening?.child !== false) return undefined;
  const { error } = decision;
  if (error instanceof SessionError && error.code === 'replay-mismatch') return parkRecord(role, error.code, error);
  const parks = (log.opening.onFailure ?? peers.tuning.onFailure) === 'park' || log.parked.size > 0;
  return parks ? parkRecord(role, 'failed', error) : undefined;
}

const reported = new WeakSet<ParkRecord>();

/** Every process that has the session does so, as the one that parked it may be lost before it can. */
export function reportParkings({ log, peers, session: { id } }: StoredReplica): void {
  for (const record of log.parked.values()) {
    if (reported.has(record)) continue;
    reported.add(record);
    const message = `The session ${id} is parked at ${record.role}, until it is resumed or cancelled.`;
    peers.report('parked', `${message} ${record.error.message}`, id);
  }
}
