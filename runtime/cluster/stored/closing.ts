import type { Change } from '../../durability/store.js';
import type { Peers } from '../peers/peers.js';
import { Reference } from '../../core/reference.js';
import { decode } from '../../core/values.js';
import { reviewSoon } from '../collection/session-edges.js';
import { announce, announceAgain } from '../session/announce.js';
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
  const change = closingChange(key, log, peers.tuning.keep);
  // Those who have yet to learn how the session ended will not find it in the store.
  if (change.remove) announceAgain(peers, key, log, 1, true);
  const { verdict, logs } = await peers.client!.commit([change]);
  for (const text of logs[0]!) log.add(decode(text));
  if (verdict !== 'done') return;
  announce(peers, key, log, change.seen!, true);
  if (Reference.hasUnnamed) void reviewSoon(peers.client!, key);
  if (peers.tuning.telemetry) traceClosed(peers.tuning.telemetry, log);
}

function closingChange(key: string, log: SessionLog, defaultKeep: number): Change {
  const { child, keep = defaultKeep } = log.opening!;
  if (child || keep === 0) return { unit: key, seen: log.length, remove: true };
  const at = Date.now();
  const put = keep === Infinity ? [] : [[EXPIRY, { due: at + keep, queue: COMMON_QUEUE }] as const];
  return { ...changeFor(key, log, [{ type: 'closed', at }]), status: log.ending!.status, clear: true, timers: { put } };
}
