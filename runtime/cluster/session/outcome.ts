// What a session's log tells the user.
import type { Parking } from '../../core/events.js';
import type { SessionHandle } from '../../sessions/handle.js';
import type { Results } from '../../sessions/session-state.js';
import { SessionError } from '../../core/errors.js';
import { reviveError } from '../../core/error-data.js';
import type { LogRecord } from '../wire/frames.js';
import type { SessionLog } from './log.js';

export function resultsIn({ holders, settled }: SessionLog): Results {
  return Object.fromEntries([...holders.keys()].map((role) => [role, settled.get(role)?.result]));
}

export function unknownOutcome(id: string): SessionError {
  const message = `The session ${id} is not in the store. If it has run, its outcome is no longer kept.`;
  return new SessionError('outcome-unknown', message);
}

export function parkingIn({ parked }: SessionLog): Parking | undefined {
  const [record] = parked.values();
  return record && { role: record.role, reason: record.reason, error: reviveError(record.error) };
}

/** Does what a record means for the user's calls. Questions may be lost when their role moves, or when they do. */
export function tellHandle(session: SessionHandle, log: SessionLog, record: LogRecord): void {
  if (record.type === 'park' || record.type === 'resume') session.park(parkingIn(log));
  const hasMoved = record.type === 'release' || record.type === 'claim';
  if (hasMoved || (record.type === 'rollback' && record.attempt === 0)) session.asks.repeat(record.role);
}
