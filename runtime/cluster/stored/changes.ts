// What the records of a session mean for its unit: who owns each role, who has to be woken when, and how it is listed.
import type { Change, Edits, Schedule } from '../../durability/store.js';
import type { LogRecord } from '../wire/frames.js';
import { encode } from '../../core/values.js';
import { isBarrier, type SessionLog } from '../session/log.js';
import { COMMON_QUEUE, KIND, queueFor, REVIEW } from './unit.js';

/** The part that the process of a subsession's parent owns. Earlier formats gave it to the starter of any session. */
const STARTER = '@starter';

/** Adds a `wake` for each sleeping role that these records concern, or that is among the `addressees` of new mail. */
export function withWakes(
  log: SessionLog,
  records: readonly LogRecord[],
  addressees: Iterable<string> = [],
): LogRecord[] {
  if (log.released.size === 0 || log.ending) return [...records];
  const waiting = [...log.released].filter((role) => !log.isOut(role));
  const concerned = new Set([...addressees].filter((role) => !log.isOut(role)));
  const resumption = records.find((record) => record.type === 'resume');
  for (const record of records) {
    if (record.type === 'rollback') for (const { role } of record.resets) concerned.add(role);
    if (['finished', 'rests', 'level', 'lost'].includes(record.type)) for (const role of waiting) concerned.add(role);
  }
  const version = resumption?.version !== undefined && { version: resumption.version };
  return [
    ...records,
    ...[...concerned].flatMap((role): LogRecord[] => (log.isAsleep(role) ? [{ type: 'wake', role }] : [])),
    ...[...(resumption ? log.parked.keys() : [])].map((role): LogRecord => ({ type: 'wake', role, ...version })),
  ];
}

/** The change that appends records to the log. */
export function changeFor(key: string, log: SessionLog, records: readonly LogRecord[]): Change {
  const change = { unit: key, seen: log.length };
  const [first] = records;
  if (!first) return change;
  const heeded = withoutLate(log, records);
  const status = heeded.map(statusAfter).findLast((label) => label !== undefined);
  return {
    ...change,
    append: records.map((record) => encode({ at: Date.now(), ...record })),
    barrier: records.some(isBarrier),
    ...(first.type === 'open' && {
      create: { kind: KIND, name: first.id, type: first.protocol, created: first.started },
    }),
    ...(status && { status }),
    // A record that this process has not seen may have ended the session.
    ...(heeded.some(({ type }) => type === 'park') && { ifCurrent: [] }),
    owners: editsOf(heeded.flatMap((record) => ownersAfter(log, record))),
    timers: editsOf(heeded.flatMap((record) => timersAfter(log, record))),
  };
}

/** The log ignores these once the session has ended. A role that lost its owner by one could never store an `undo`. */
const VOID_AFTER_END = new Set<LogRecord['type']>(['park', 'release', 'resume']);

function withoutLate({ ending }: SessionLog, records: readonly LogRecord[]): readonly LogRecord[] {
  const end = ending ? 0 : records.findIndex(({ type }) => type === 'end');
  return end < 0 ? records : records.filter(({ type }, index) => index < end || !VOID_AFTER_END.has(type));
}

function statusAfter({ type }: LogRecord): string | undefined {
  if (type === 'open' || type === 'resume') return 'running';
  return type === 'park' ? 'parked' : type === 'end' ? 'undoing' : undefined;
}

/** Without a value, the key is dropped. */
type Edit<Value> = readonly [key: string, value?: Value];

function editsOf<Value>(edits: readonly Edit<Value>[]): Edits<Value> | undefined {
  if (edits.length === 0) return undefined;
  const latest = [...new Map(edits.map(([key, value]) => [key, value]))];
  return {
    put: latest.flatMap(([key, value]) => (value === undefined ? [] : [[key, value] as const])),
    drop: latest.flatMap(([key, value]) => (value === undefined ? key : [])),
  };
}

function ownersAfter({ opening }: SessionLog, record: LogRecord): readonly Edit<string>[] {
  const starter: Edit<string>[] = opening?.child ? [] : [[STARTER]];
  switch (record.type) {
    case 'open':
      return record.child ? [[STARTER, record.owner], ...record.cast] : record.cast;
    case 'takeover':
    case 'claim':
      return [[record.role, record.process], ...starter];
    case 'release':
    case 'park':
      return [[record.role], ...starter];
    default:
      return [];
  }
}

function timersAfter(log: SessionLog, record: LogRecord): readonly Edit<Schedule>[] {
  const now = Date.now();
  const timer = (role: string, due: number | undefined, version = log.versionOf(role)): Edit<Schedule> =>
    due === undefined ? [role] : [role, { due, queue: queueFor(log.opening!.hash, role, version) }];
  // Its writer may have no role, and then nobody would look at the session if it were lost before it told the others.
  const review: Edit<Schedule> = [REVIEW, { due: now, queue: COMMON_QUEUE }];
  switch (record.type) {
    case 'release':
      return [timer(record.role, record.until)];
    case 'wake':
      return [timer(record.role, now, record.version)];
    case 'takeover':
    case 'claim':
    case 'park':
    case 'lost':
      return [[record.role]];
    case 'resume':
      return [review];
    case 'end':
      return [review, ...[...log.released].map((role) => timer(role, log.owing.has(role) ? now : undefined))];
    default:
      return [];
  }
}
