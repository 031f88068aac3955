// What an operator does to a stored session, with no part in the cluster. Its processes find that through a timer.
import { checkNames } from '../../core/options.js';
import { randomHex } from '../../core/platform.js';
import { ClusterError } from '../../core/incidents.js';
import { STORE_FORMAT } from '../../durability/format.js';
import { StoreClient } from '../../durability/store-client.js';
import type { Store, StoreConnection } from '../../durability/store.js';
import { cancellation } from '../../sessions/handle.js';
import { versionOf } from '../../system/preflight.js';
import { reading, sessionWithId } from './search.js';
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

const LEASE = 30_000;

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

/** A connection that writes would set the store up or migrate it, which only a cluster may. So it looks first. */
async function appendTo(store: Store, id: string, holds: Condition, record: LogRecord): Promise<boolean> {
  const isDue = await reading(store, async (connection) => {
    checkFormat(connection);
    const found = await sessionWithId(connection, id, {});
    return found !== undefined && holds(found.log);
  });
  return isDue && withSession(store, id, (stored) => appendIf(stored, holds, record));
}

function checkFormat({ format = STORE_FORMAT }: StoreConnection): void {
  if (format === STORE_FORMAT) return;
  throw new ClusterError(
    'store-format',
    `The store is in stored format ${format}, and this version changes sessions only in format ${STORE_FORMAT}. ` +
      'Nothing was changed. The first process of this version that joins the cluster migrates the store.',
  );
}

async function appendIf(stored: StoredLog, holds: Condition, record: LogRecord): Promise<boolean> {
  while (holds(stored.log)) {
    const verdict = await stored.append([record], { ifCurrent: [] });
    if (verdict !== 'behind') return verdict === 'done';
  }
  return false;
}

/** Unlike a process of the cluster, it does not wait for a store that cannot be reached. */
async function withSession(store: Store, id: string, task: (stored: StoredLog) => Promise<boolean>): Promise<boolean> {
  const connection = await store.connect();
  const process = `operator-${randomHex(6)}`;
  const stopped = new AbortController();
  try {
    await connection.acquire(process, LEASE);
    return await new Promise((resolve, reject) => {
      const fail = (message: string): void => reject(new ClusterError('store-unreachable', message));
      const onFenced = (): void => fail(`The store has not answered within ${LEASE / 1000} seconds.`);
      const client = new StoreClient(connection, process, stopped.signal, (_, message) => fail(message), onFenced);
      StoredLog.find(client, id)
        .then((stored) => stored !== undefined && task(stored))
        .then(resolve, reject);
    });
  } finally {
    stopped.abort();
    await connection.release(process).catch(() => {});
    await connection.close();
  }
}
