// Puts the entries of a role and the records of a log into the words of a public history.
import type { Entry } from '../../../monitor/entries.js';
import type { Envelope } from '../../../monitor/envelope.js';
import { isTimeout } from '../../../monitor/format/machine.js';
import type { Parking } from '../../core/events.js';
import { SessionLog } from '../session/log.js';
import type { ErrorData } from '../../core/error-data.js';
import type { LogRecord } from '../wire/frames.js';
import { answerIn, nameInKey, type ActorCallKind } from './history-actors.js';

/** One thing that happened in a stored session. Its `type` says what, and which further fields it has. */
export type HistoryEvent = Happening & {
  /** Its place in the history, from 1. While a session runs, the numbers may change. */
  readonly number: number;
  /** An ISO date: when it was committed, by the clock of its process, if the store has that. */
  readonly at?: string;
  /** A rollback has taken it back. */
  readonly undone?: true;
};

/** What a `HistoryEvent` says. docs/reference/sessions.md explains each type and its fields. */
export type Happening = Readonly<
  | { type: 'start'; process: string }
  | { type: 'freed'; role: string; entries: number }
  | ({ type: 'send'; role: string; to: string; unread?: true } & Message)
  | ({ type: 'receive'; role: string; from: string; sent?: number; dropped?: true } & Message)
  | { type: 'step'; role: string; action: string; peer?: string; label?: string }
  | { type: 'cue'; role: string; name: string; args: readonly unknown[] }
  | { type: 'refusal' | 'overdue'; role: string }
  | { type: 'effect'; role: string; name: string; key: string; actor?: ActorCallKind }
  | { type: 'result'; role: string; name: string; key: string; actor?: ActorCallKind; value?: unknown; error?: string }
  | { type: 'sleep'; role: string; key: string; until?: string }
  | { type: 'wake'; role: string; key: string }
  | { type: 'crash' | 'lost'; role: string; error?: string }
  | { type: 'rollback'; role: string; cause: 'crash' | 'divergence' | 'takeover'; roles: readonly string[] }
  | { type: 'takeover' | 'move'; role: string; process: string; previous: string }
  | { type: 'park'; role: string; reason: Parking['reason']; error: string }
  | { type: 'resume'; rollBack: boolean }
  | { type: 'finish'; role: string; value?: unknown }
  | { type: 'end'; status: 'completed' | 'failed' | 'cancelled'; error?: string }
  | { type: 'compensated'; role: string; failing: boolean }
>;

type Message = { kind: Envelope['kind']; label: string; payload?: readonly unknown[]; digest?: string };

/** What the words for an entry depend on. */
export interface Context {
  /** Milliseconds since 1970. */
  readonly started: number;
  /** Gives a user's value the form in which it is shown. */
  readonly show: (value: unknown) => unknown;
}

/** The key of a sleep, or of a machine's delay. That of a parallel branch starts with its lane. */
const SLEEP = /^(\d+\/)?\/(sleep\/|after )/;

/** The same at both ends of a message, and different for a send that is repeated after a rollback. */
export const messageKey = ({ from, position, epoch }: Envelope, to: string): string =>
  `${from} ${position} ${epoch} ${to}`;

/** Nothing for a time that no date can hold, such as the end of an endless sleep. */
export const isoDate = (time: number | undefined): string | undefined => new Date(time ?? NaN).toJSON() ?? undefined;

export const listShown = (values: readonly unknown[], { show }: Context): unknown[] => values.map((it) => show(it));

const valueOf = (value: unknown, { show }: Context): { value?: unknown } =>
  value === undefined ? {} : { value: show(value) };

function messageIn(envelope: Envelope & { digest?: string }, context: Context): Message {
  const { kind, label, payload, digest } = envelope;
  return { kind, label, ...(digest === undefined ? { payload: listShown(payload, context) } : { digest }) };
}

/** What is known of the calls of one role, by their keys. */
export interface KnownCalls {
  /** It gains the name of each call whose entry is put into words. */
  readonly names: Map<string, string>;
  readonly toActors: ReadonlyMap<string, ActorCallKind>;
}

export function entryEvents(
  role: string,
  entry: Entry,
  { names, toActors }: KnownCalls,
  context: Context,
): Happening[] {
  const actor = 'key' in entry ? toActors.get(entry.key) : undefined;
  const nameOf = (key: string): string => names.get(key) ?? nameInKey(key);
  switch (entry.kind) {
    case 'send': {
      const message = messageIn(entry.envelope, context);
      return (entry.receivers ?? [entry.envelope.to]).map((to) => ({ type: 'send', role, to, ...message }));
    }
    case 'receive':
    case 'drop': {
      const dropped = entry.kind === 'drop' && { dropped: true as const };
      return [{ type: 'receive', role, from: entry.envelope.from, ...messageIn(entry.envelope, context), ...dropped }];
    }
    case 'step': {
      const { action, peer, label } = entry;
      if (isTimeout(entry)) return [{ type: 'step', role, action: 'timeout' }];
      return [{ type: 'step', role, action: action === 'receive' ? 'skip' : action, peer, label }];
    }
    case 'switch':
    case 'confirm':
      return [{ type: 'step', role, action: entry.kind === 'switch' ? 'switch' : 'leave' }];
    case 'cue':
      return [{ type: 'cue', role, name: entry.name, args: listShown(entry.args, context) }];
    case 'refusal':
    case 'overdue':
      return [{ type: entry.kind, role }];
    case 'call': {
      const { key, name } = entry;
      names.set(key, name);
      if (entry.until === undefined) return [{ type: 'effect', role, name, key, ...(actor && { actor }) }];
      const until = isoDate(context.started + entry.until / 1000);
      return [{ type: 'sleep', role, key, ...(until && { until }) }];
    }
    case 'outcome': {
      const { key, result, threw } = entry;
      if (SLEEP.test(key) && !threw) return [{ type: 'wake', role, key }];
      const given = threw
        ? { error: (result as ErrorData).message }
        : actor
          ? answerIn(result, actor)
          : { value: result };
      const outcome = 'value' in given ? valueOf(given.value, context) : given;
      return [{ type: 'result', role, name: nameOf(key), key, ...(actor && { actor }), ...outcome }];
    }
    case 'effect': {
      const call = { role, name: nameOf(entry.key), key: entry.key };
      return [
        { type: 'effect', ...call },
        { type: 'result', ...call, ...valueOf(entry.result, context) },
      ];
    }
    case 'checkpoint':
      return [];
  }
}

/** For each record of a log, what it tells. Most are bookkeeping, and tell nothing. */
export function recordEvents(records: readonly LogRecord[], context: Context): (Happening & { undone?: true })[][] {
  const log = new SessionLog();
  const finishes = new Map<string, object>();
  return records.map((record, index) => {
    const previous = 'role' in record ? log.holders.get(record.role) : undefined;
    const hadEnded = log.ending !== undefined;
    const event = log.add(record) ? recordEvent(records, index, previous!, context) : undefined;
    if (event?.type === 'finish') finishes.set(event.role, event);
    for (const { role } of event && record.type === 'rollback' ? record.resets : [])
      Object.assign(finishes.get(role) ?? {}, { undone: true });
    const completes = !hadEnded && log.ending?.status === 'completed';
    return [...(event ? [event] : []), ...(completes ? [{ type: 'end', status: 'completed' } as const] : [])];
  });
}

function recordEvent(
  records: readonly LogRecord[],
  index: number,
  previous: string,
  context: Context,
): Happening | undefined {
  const record = records[index]!;
  switch (record.type) {
    case 'open':
      return { type: 'start', process: record.owner };
    case 'takeover':
      return { type: 'takeover', role: record.role, process: record.process, previous };
    case 'claim':
      return record.process === previous
        ? undefined
        : { type: 'move', role: record.role, process: record.process, previous };
    case 'crash':
      return crashEvent(records, index, record.role);
    case 'rollback': {
      const { role, attempt, resets } = record;
      const cause = attempt === 0 && record.cause === 'crash' && !record.origin ? 'takeover' : record.cause;
      // A role that is replayed alone after a takeover loses nothing.
      if (cause === 'takeover' && resets.length <= 1) return undefined;
      return { type: 'rollback', role, cause, roles: resets.map((reset) => reset.role) };
    }
    case 'lost':
      return { type: 'lost', role: record.role, error: record.error.message };
    case 'park':
      return { type: 'park', role: record.role, reason: record.reason, error: record.error.message };
    case 'resume':
      return { type: 'resume', rollBack: record.rollBack };
    case 'finished':
      return { type: 'finish', role: record.role, ...valueOf(record.result, context) };
    case 'end':
      return { type: 'end', status: record.status, error: record.error.message };
    case 'compensated':
      return { type: 'compensated', role: record.role, failing: record.failing };
    default:
      return undefined;
  }
}

/** The error of a crash is in the record that settles it. A replay that went another way is logged as a crash too. */
function crashEvent(records: readonly LogRecord[], index: number, role: string): Happening | undefined {
  for (let at = index + 1; at < records.length; at++) {
    const next = records[at]!;
    if (!('error' in next && 'role' in next) || next.role !== role) continue;
    if (next.type === 'rollback' && next.cause === 'divergence') return undefined;
    return { type: 'crash', role, error: next.error.message };
  }
  return { type: 'crash', role };
}
