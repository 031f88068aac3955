// What an operator does to a stored session, with no part in the cluster. Its processes find that through a timer.
import { checkNames } from '../../core/options.js';
import type { Store } from '../../durability/store.js';
import { cancellation } from '../../sessions/handle.js';
import { versionOf } from '../../system/preflight.js';
import { operate } from './operator.js';
import { sessionWithId } from './search.js';
import type { SessionLog } from '../session/log.js';
import { StoredLog } from '../stored/stored-log.js';
import { describeError } from '../../core/error-data.js';
import type { LogRecord } from '../wire/frames.js';

/** The options of `cluster.resume` and `resumeSession`. */
export interface ResumeOptions {
  /** If the code still does not fit its history, undoes the session from where they differ, as after a crash. */
  readonly rollBack?: boolean;
  /** Moves the parked role to the code that is registered with this version. */
  readonly version?: string | number;
}

type Condition = (log: SessionLog) => boolean;

const isParked: Condition = (log) => log.parked.size > 0;

/** Runs a parked session again. Says whether it was parked. It needs neither the protocol nor the broker. */
export async function resumeSession(store: Store, id: string, options: ResumeOptions = {}): Promise<boolean> {
  return appendTo(store, id, isParked, resumeRecord(options));
}

/** Cancels a session, whose processes then take its effects back. Says whether it was still running or parked. */
export function cancelSession(store: Store, id: string, reason?: string): Promise<boolean> {
  const record = { type: 'end', status: 'cancelled', error: describeError(cancellation(id, reason)) } as const;
  return appendTo(store, id, (log) => !log.ending, record);
}

export function resumeIn(stored: StoredLog, options: ResumeOptions): Promise<boolean> {
  return appendIf(stored, isParked, resumeRecord(options));
}

function resumeRecord(options: ResumeOptions): LogRecord {
  checkNames('resume', options, ['rollBack', 'version']);
  const version = options.version !== undefined && { version: versionOf(options.version) };
  return { type: 'resume', rollBack: options.rollBack === true, ...version };
}

function appendTo(store: Store, id: string, holds: Condition, record: LogRecord): Promise<boolean> {
  return operate(store, {
    subject: 'sessions',
    async isDue(connection) {
      const found = await sessionWithId(connection, id, {});
      return found !== undefined && holds(found.log);
    },
    async perform(client) {
      const stored = await StoredLog.find(client, id);
      return stored !== undefined && appendIf(stored, holds, record);
    },
  });
}

async function appendIf(stored: StoredLog, holds: Condition, record: LogRecord): Promise<boolean> {
  while (holds(stored.log)) {
    const verdict = await stored.append([record], { ifCurrent: [] });
    if (verdict !== 'behind') return verdict === 'done';
  }
  return false;
}
