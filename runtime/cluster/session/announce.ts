import type { Peers } from '../peers/peers.js';
import { encode } from '../../core/values.js';
import type { SessionLog } from './log.js';
import { traceCommitted } from './traced-records.js';

/** Tells the processes of a session, and the telemetry, of the records that a commit here has brought from this index on. */
export function announce(peers: Peers, key: string, log: SessionLog, since: number, toSelf: boolean): void {
  if (peers.tuning.telemetry && peers.client) traceCommitted(peers.tuning.telemetry, log, since);
  announceAgain(peers, key, log, since, toSelf);
}

/** For records that were committed earlier, of which the processes may not have heard. */
export function announceAgain(peers: Peers, key: string, log: SessionLog, since: number, toSelf: boolean): void {
  const receivers = receiversOf(peers, log, toSelf);
  for (let index = since; receivers.length > 0 && index < log.length; index++) {
    const frame = recordFrame(key, index, encode(log.records[index]));
    for (const process of receivers) peers.send(process, frame);
  }
}

/** Tells the other processes of the last record of the log, which is encoded already. */
export function announceLast(peers: Peers, key: string, log: SessionLog, record: string): void {
  const frame = recordFrame(key, log.length - 1, record);
  for (const process of receiversOf(peers, log, false)) peers.send(process, frame);
}

const receiversOf = (peers: Peers, log: SessionLog, toSelf: boolean): string[] =>
  [...log.processes].filter((process) => (process === peers.self ? toSelf : !peers.isGone(process)));

const recordFrame = (key: string, index: number, record: string): string =>
  `{"type":"record","key":${JSON.stringify(key)},"index":${index},"record":${record}}`;
