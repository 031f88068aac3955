// How a session is kept as a unit of the store: its kind, its owners, and the keys of its rows and messages.
import type { Change, Page, Unit } from '../../durability/store.js';
import type { LogRecord, MessageFrame } from '../wire/frames.js';
import { decode, encode } from '../wire/values.js';

const KIND = 'session';
/** Each role is a part with an owner, and so is the wait for the outcome. No role can have this name. */
const STARTER = '@starter';
const SESSIONS_IN_A_PAGE = 200;

export const STATE = 'state/';
export const HISTORY = 'history/';
export const UNDO = 'undo/';

export const messageId = (to: string, from: string, seq: number): string => `mail/${to}/${from}/${seq}`;

/** Whoever has not seen one of these may not commit. */
const BARRIERS = new Set<LogRecord['type']>(['crash', 'takeover', 'rollback', 'lost']);

/** The change that appends records to the log, with what they mean for the unit. */
export function appending(records: readonly LogRecord[]): Omit<Change, 'unit'> {
  const [first] = records;
  if (!first) return {};
  const owners = records.flatMap(ownersIn);
  return {
    append: records.map(encode),
    barrier: records.some(({ type }) => BARRIERS.has(type)),
    ...(first.type === 'open' && { create: { kind: KIND, name: first.id } }),
    ...(owners.length > 0 && { owners: { put: owners } }),
  };
}

function ownersIn(record: LogRecord): (readonly [part: string, process: string])[] {
  if (record.type === 'open') return [[STARTER, record.owner], ...record.cast];
  if (record.type === 'adopt') return [[STARTER, record.process]];
  return record.type === 'takeover' ? [[record.role, record.process]] : [];
}

/** The messages of an inbox by receiver, in the order in which each sender sent them. */
export function messagesIn(inbox: ReadonlyMap<string, string>): Map<string, MessageFrame[]> {
  const byReceiver = new Map<string, MessageFrame[]>();
  for (const message of [...inbox.values()].map(decode<MessageFrame>).sort((a, b) => a.seq - b.seq)) {
    if (!byReceiver.get(message.to)?.push(message)) byReceiver.set(message.to, [message]);
  }
  return byReceiver;
}

/** The keys of sessions, a page at a time. */
export async function* sessionPages(list: (kind: string, page: Page) => Promise<Unit[]>): AsyncGenerator<string[]> {
  for (let after: string | undefined; ;) {
    const keys: string[] = (await list(KIND, { after, limit: SESSIONS_IN_A_PAGE })).map(({ unit }) => unit);
    yield keys;
    if (keys.length < SESSIONS_IN_A_PAGE) return;
    after = keys.at(-1);
  }
}
