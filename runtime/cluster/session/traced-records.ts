// What telemetry is told of a stored session's log. The process that commits a record tells of it, so it is told once.
import { guarded } from '../../core/telemetry-guard.js';
import type { Note, Telemetry } from '../../core/telemetry.js';
import { reviveError } from '../../core/error-data.js';
import type { LogRecord } from '../wire/frames.js';
import type { SessionLog } from './log.js';

/** For the records that a commit has brought. Those that are noted are barriers, so no other process wrote them. */
export function traceCommitted(telemetry: Telemetry, log: SessionLog, since: number): void {
  for (const note of log.records.slice(since).map(noteOf)) if (note) tell(telemetry, log, note);
}

/** For the process that has closed the session, which need not have it in memory. */
export function traceClosed(telemetry: Telemetry, log: SessionLog): void {
  const ending = log.ending!;
  const error = 'error' in ending ? reviveError(ending.error) : undefined;
  const seconds = Math.max(0, Date.now() - log.opening!.started) / 1000;
  tell(telemetry, log, { type: 'ended', status: ending.status, error, seconds });
}

function noteOf(record: LogRecord): Note | undefined {
  switch (record.type) {
    case 'claim':
      return { type: 'loaded', role: record.role };
    case 'lost':
      return { type: 'lost', role: record.role, error: reviveError(record.error) };
    case 'park':
      return { type: 'parked', role: record.role, reason: record.reason, error: reviveError(record.error) };
    default:
      return undefined;
  }
}

function tell(telemetry: Telemetry, { opening }: SessionLog, note: Note): void {
  guarded(telemetry, () => telemetry.join(opening!.id, opening!.protocol, opening!.trace).note(note));
}
