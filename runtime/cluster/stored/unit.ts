// How a session is kept as a unit of the store: its kind, and the names of its rows, messages and timers.
import type { Page, Query, Unit } from '../../durability/store.js';
import type { CommandFrame, MessageFrame } from '../wire/frames.js';
import { decode } from '../../core/values.js';

export const KIND = 'session';
const SESSIONS_IN_A_PAGE = 200;

export const STATE = 'state/';
export const HISTORY = 'history/';
export const UNDO = 'undo/';
/** Names the last commit that one process has made for several. */
export const ROUND = 'round';

/** Asks for all rows and the whole inbox. */
export const EVERYTHING: Query = { rows: { prefix: '' }, inbox: {} };

/** The ids of all that waits in the inbox for a role start so. */
export const mailFor = (role: string): string => `mail/${role}/`;
export const messageId = (to: string, from: string, seq: number): string => `${mailFor(to)}${from}/${seq}`;
/** No role can have an `@` in its name. */
export const commandId = (to: string, random: string): string => `${mailFor(to)}@/${random}`;
const isCommand = (id: string): boolean => id.includes('/@/');

/** Each role may have a timer of its name. These two are in the queue that every process attends to. */
export const REVIEW = '@review';
export const EXPIRY = '@expiry';
export const COMMON_QUEUE = 'sessions';

/** The queue of the processes that can play a role. The members of a family share one. */
export const queueFor = (hash: string, role: string, version = ''): string =>
  `${hash}/${role.replace(/\[.*/, '')}/${version}`;

/** The messages of an inbox by receiver, in the order in which each sender sent them. */
export function messagesIn(inbox: ReadonlyMap<string, string>): Map<string, MessageFrame[]> {
  const messages = [...inbox].flatMap(([id, text]) => (isCommand(id) ? [] : decode<MessageFrame>(text)));
  const byReceiver = new Map<string, MessageFrame[]>();
  for (const message of messages.sort((a, b) => a.seq - b.seq))
    if (!byReceiver.get(message.to)?.push(message)) byReceiver.set(message.to, [message]);
  return byReceiver;
}

/** The commands of an inbox, in the order in which they were put. */
export function commandsIn(inbox: ReadonlyMap<string, string>): [id: string, frame: CommandFrame][] {
  return [...inbox].filter(([id]) => isCommand(id)).map(([id, text]) => [id, decode(text)]);
}

export async function* sessionPages(list: (kind: string, page: Page) => Promise<Unit[]>): AsyncGenerator<Unit[]> {
  for (let after: string | undefined; ;) {
    const units: Unit[] = await list(KIND, { after, limit: SESSIONS_IN_A_PAGE });
    yield units;
    if (units.length < SESSIONS_IN_A_PAGE) return;
    after = units.at(-1)!.unit;
  }
}
