import type { Change } from '../../durability/store.js';
import type { Peers } from '../peers/peers.js';
import { Reference } from '../../core/reference.js';
import { decode } from '../../core/values.js';
import { reviewSoon } from '../collection/session-edges.js';
import { announce, announceAgain } from '../session/announce.js';
import type { LogRecord } from '../wire/frames.js';
import { changeFor } from './changes.js';
import type { SessionLog } from '../session/log.js';
import { traceClosed } from '../session/traced-records.js';
import { COMMON_QUEUE, EXPIRY } from './unit.js';

/**
 * For a session whose log is final: leaves only its outcome and history in the store, or nothing at all. Several
 * processes may try, and one succeeds.
 */
export async function closeSession(peers: Peers, key: string, log: SessionLog): Promise<void> {
  if (log.closed !== undefined) return;
  const keep = keepOf(peers, log);
  // Those who have yet to learn how the session ended will not find it in the store.
  if (keep === 0) announceAgain(peers, key, log, 1, true);
  const change = keep === 0 ? { unit: key, seen: log.length, remove: true } : closing(key, log, keep, []);
  const { verdict, logs } = await peers.client!.commit([change]);
  for (const text of logs[0]!) log.add(decode(text));
  if (verdict !== 'done') return;
  announce(peers, key, log, change.seen!, true);
  noteClosed(peers, key, log);
}

/** If these records complete the session: the change that appends them and closes it, which saves a commit. */
export function completion(
  peers: Peers,
  key: string,
  log: SessionLog,
  records: readonly LogRecord[],
): Change | undefined {
  if (!log.isCompletedBy(records) || keepOf(peers, log) === 0) return undefined;
  // A record that this process has not seen may have ended the session otherwise.
  return { ...closing(key, log, keepOf(peers, log), records), ifCurrent: [], inbox: undefined };
}

/** For the process whose commit has closed the session. */
export function noteClosed(peers: Peers, key: string, log: SessionLog): void {
  if (Reference.hasUnnamed) void reviewSoon(peers.client!, key);
  if (peers.tuning.telemetry) traceClosed(peers.tuning.telemetry, log);
}

function keepOf({ tuning }: Peers, { opening }: SessionLog): number {
  return opening!.child ? 0 : (opening!.keep ?? tuning.keep);
}

function closing(key: string, log: SessionLog, keep: number, last: readonly LogRecord[]): Change {
  const at = Date.now();
  const put = keep === Infinity ? [] : [[EXPIRY, { due: at + keep, queue: COMMON_QUEUE }] as const];
  const status = log.ending?.status ?? 'completed';
  return { ...changeFor(key, log, [...last, { type: 'closed', at }]), status, clear: true, timers: { put } };
}
