// Tells the rows and messages of an actor that can be read from those that cannot, so that one hides no other.
import type { Message } from '../../actors/request.js';
import { messageOf } from '../../core/errors.js';
import { decode } from '../../core/values.js';
import { CALLS, DAMAGED, decodeMessage, INDEXES, isRequest, PREPARED, REMINDERS, STATE } from '../actors/unit.js';

/** An inbox has no bound while no process hosts its actor. */
export const MOST_MESSAGES_READ = 1000;

/** Something that the store has for an actor, and that cannot be read. */
export interface DamagedRow {
  /** The key of the row, or `inbox/` and the id of a message. One that a process has set aside starts with `damaged/`. */
  readonly key: string;
  /** What is wrong with it. */
  readonly problem: string;
  /** What the store has. */
  readonly text: string;
}

export interface Sifted<Value> {
  readonly sound: Map<string, Value>;
  readonly damaged: DamagedRow[];
}

/** Any field may be missing, or be of any type. */
type Loose = Readonly<Record<string, unknown>> | null | undefined;

/** The sound ones are safe for `callsIn` and `remindersIn`. */
export function rowsIn(rows: ReadonlyMap<string, string>): Sifted<string> {
  return sift(rows, '', (key, text, sound) => {
    if (key.startsWith(DAMAGED)) throw new TypeError('it is a message that was set aside');
    if (key === STATE) demand(typeof decode<Loose>(text)?.['version'] === 'number', 'a state');
    else if (key === INDEXES) demand(areIndexes(decode(text)), 'a list of tables');
    else if (key.startsWith(REMINDERS)) demand(isReminder(decode(text)), 'a reminder');
    else if (key.startsWith(PREPARED))
      demand(hasTexts(decode<Loose>(text), 'committer'), 'the changes of a transaction');
    else if (key.startsWith(CALLS)) checkCallRow(key, decode(text), sound);
    return text;
  });
}

export function messagesIn(inbox: ReadonlyMap<string, string>): Sifted<Message> {
  return sift(inbox, 'inbox/', (_, text) => decodeMessage(text));
}

function sift<Value>(
  texts: ReadonlyMap<string, string>,
  prefix: string,
  read: (key: string, text: string, sound: ReadonlyMap<string, Value>) => Value,
): Sifted<Value> {
  const sifted: Sifted<Value> = { sound: new Map(), damaged: [] };
  for (const [key, text] of texts) {
    try {
      sifted.sound.set(key, read(key, text, sifted.sound));
    } catch (error) {
      sifted.damaged.push({ key: prefix + key, problem: messageOf(error), text });
    }
  }
  return sifted;
}

function checkCallRow(key: string, row: Loose, sound: ReadonlyMap<string, string>): void {
  const [, seq, part] = key.split('/');
  if (part === undefined) return demand(isRequest(row ?? undefined), 'a call');
  if (!sound.has(CALLS + seq!)) throw new TypeError('its call is missing or damaged');
  const [parked, entry] = [row?.['parked'], row?.['entry']] as Loose[];
  if (part === 'note') demand(!!row && (parked === undefined || hasTexts(parked, 'reason', 'message')), 'a note');
  else if (part !== 'draft') demand(hasTexts(entry, entry?.['kind'] === 'sent' ? 'step' : 'kind'), 'a step');
}

function demand(holds: boolean, what: string): void {
  if (!holds) throw new TypeError(`it does not hold ${what}`);
}

const hasTexts = (row: Loose, ...fields: string[]): boolean => fields.every((name) => typeof row?.[name] === 'string');

const areIndexes = (row: unknown): boolean =>
  Array.isArray(row) &&
  row.every((table) => Array.isArray(table) && typeof table[0] === 'string' && Array.isArray(table[1]));

const isInvocation = (row: Loose): boolean => hasTexts(row, 'method') && Array.isArray(row!['args']);

const isReminder = (row: Loose): boolean =>
  isInvocation(row) && typeof row!['due'] === 'number' && typeof (row!['every'] ?? 0) === 'number';
