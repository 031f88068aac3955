// How an actor is kept as a unit of the store: its kind, and the names and contents of its rows, messages and timers.
import type { PendingChanges } from '../../actors/backend.js';
import type { Entry, ParkedCall } from '../../actors/call.js';
import type { Link, Message, Request } from '../../actors/request.js';
import type { Outcome } from '../../core/actor-port.js';
import { addressWithId } from '../../core/reference.js';
import { describeThrown, reviveThrown, type Thrown } from '../../core/thrown.js';
import { decode, encode } from '../../core/values.js';
import type { Change, Schedule } from '../../durability/store.js';
import { birthOfHoldings } from '../collection/units.js';

export const KIND = 'actor';
/** The one part of the unit that has an owner. */
export const HOST = 'host';

export const unitOf = (actor: string): string => `${KIND}/${actor}`;
const isActor = (unit: string): boolean => unit.startsWith(`${KIND}/`);
export const actorIn = (unit: string): string => unit.slice(KIND.length + 1);

/** The rows of an actor's tables are a unit of their own, so that loading the actor reads none. */
const TABLES = 'tables';
export const tablesOf = (actor: string): string => `${TABLES}/${actor}`;

/** For a unit that exists as soon as it is named. */
export function birthOf(unit: string): Change | undefined {
  if (isActor(unit)) return creationOf(actorIn(unit));
  if (!unit.startsWith(`${TABLES}/`)) return birthOfHoldings(unit);
  return { unit, create: { kind: TABLES, name: unit.slice(TABLES.length + 1), created: Date.now() } };
}

export function creationOf(actor: string): Change {
  const create = { kind: KIND, name: actor, type: addressWithId(actor).type, created: Date.now() };
  return { unit: unitOf(actor), create, status: 'ready' };
}

/** The status of an unnamed actor from when it is found to be garbage until it is deleted. */
export const CONDEMNED = 'collected';

// Rows.

export const STATE = 'state';
/** It is there while the actor's queue is full, which tells other processes. */
export const FULL = 'full';
export const CALLS = 'call/';
/** A reminder has a row and a timer of this name. */
export const REMINDERS = 'reminder/';
/** By table, the indexes that have every row. */
export const INDEXES = 'indexes';
/** The pending changes of a transaction have a row and a timer of this name, with its id. */
export const PREPARED = 'prepared/';
/** A message that could not be read is kept under this. */
export const DAMAGED = 'damaged/';
/** An unnamed actor has this row from its birth until it has been told of its end. */
export const ALIVE = 'alive';
/** With the id of each unnamed actor that it has an edge to. */
export const HOLDS = 'holds/';
/** For an actor with replicas. It changes with the state. */
export const STAMP = 'stamp';

/** What the keys of all rows start with that loading needs besides the state. */
export const BESIDE_STATE: readonly string[] = [ALIVE, CALLS, FULL, HOLDS, INDEXES, PREPARED, REMINDERS, STAMP];

/** In a caller's unit, the present name of its process. */
export const CALLER = 'process';

/** The row of a call's request. The keys of its other rows start with it, and all sort in their order. */
export const callKey = (seq: number): string => CALLS + String(seq).padStart(12, '0');
export const entryKey = (seq: number, index: number): string => `${callKey(seq)}/${String(index).padStart(9, '0')}`;
export const draftKey = (seq: number): string => `${callKey(seq)}/draft`;
export const noteKey = (seq: number): string => `${callKey(seq)}/note`;

export interface StateRow {
  readonly version: number;
  readonly state: unknown;
}

export interface EntryRow {
  /** Of the states in the entry. */
  readonly version: number;
  readonly entry: Entry;
}

export interface DraftRow {
  readonly version: number;
  readonly at: number;
  /** Left out if it is the state that the call began with. */
  readonly state?: unknown;
}

export interface PreparedRow extends PendingChanges {
  /** Of the state in its changes. */
  readonly version: number;
  /** Its decision has come, to code that could not read the actor's state. */
  readonly isCommitted?: true;
}

/** What is known of a call that has had trouble. */
export interface NoteRow {
  /** How many processes in a row were lost before it got further. */
  readonly deaths?: number;
  readonly parked?: ParkedCall;
  readonly verdict?: 'force' | 'drop';
}

// Timers. Each says that the actor needs a process, in case none has been told.

/** Goes with each message in the inbox. */
export const mailTimer = (id: string): string => `mail/${id}`;
/** Set by a process that gives the actor up before the actor's calls are through. */
export const HANDOVER = 'handover';
/** Set for one that has been collected, and has yet to be deleted. */
export const DELETION = 'deletion';

export const queueOf = (type: string): string => `actors/${type}`;
export const scheduleFor = (actor: string, due: number): Schedule => ({
  due,
  queue: queueOf(addressWithId(actor).type),
});

// Outcomes, of whose errors a store has what can leave a process.

export function storedOutcome(outcome: Outcome): Outcome {
  return 'error' in outcome ? { error: describeThrown(outcome.error) } : outcome;
}

export function loadedOutcome(outcome: Outcome): Outcome {
  return 'error' in outcome ? { error: reviveThrown(outcome.error as Thrown) } : outcome;
}

export function encodeMessage(message: Message): string {
  return encode(message.kind === 'answer' ? { ...message, outcome: storedOutcome(message.outcome) } : message);
}

export function isRequest(request: Partial<Request> | undefined): request is Request {
  const { id, method, args, chain } = request ?? {};
  const isLink = (link: Partial<Link> | null): boolean =>
    typeof link?.actor === 'string' && typeof link.method === 'string';
  const hasChain = Array.isArray(chain) && chain.every(isLink);
  return typeof id === 'string' && typeof method === 'string' && Array.isArray(args) && hasChain;
}

export function decodeMessage(text: string): Message {
  const message = decode<Message>(text);
  if (message.kind === 'answer') return { ...message, outcome: loadedOutcome(message.outcome) };
  if (message.kind === 'decision' && typeof message.transaction === 'string') return message;
  if (message.kind === 'resume' || (message.kind === 'request' && isRequest(message.request))) return message;
  throw new TypeError('it is no message for an actor');
}

/** The same entry, with each of its outcomes and states converted. */
export function mapEntry(
  entry: Entry,
  outcome: (outcome: Outcome) => Outcome,
  state: (state: unknown) => unknown = (same) => same,
): Entry {
  if (entry.kind === 'outcome') return { ...entry, outcome: outcome(entry.outcome) };
  if (entry.kind === 'base') return { ...entry, state: state(entry.state) };
  if (entry.kind === 'sent') return entry;
  const entries = entry.entries.map((inner) => mapEntry(inner, outcome, state));
  return { ...entry, before: state(entry.before), after: state(entry.after), entries };
}

// Receipts are rows of the caller's unit: that of a session, or one that a process has for its own calls.

/** The end keeps one key from being the prefix of another. */
export const receiptKey = (key: string): string => `receipt/${key};`;

/** In the unit of a process: the answers that its latest commit gave to its own calls, which have no other receipt. */
export const LATEST = 'latest';
export type LatestRow = [key: string, receipt: string][];

/** In the same unit: the keys of the receipts of the transactions that it last committed for itself, under this name. */
export const committedKey = (process: string): string => `committed/${process}`;

/** It is put with the request, and again with the answer. */
export interface ReceiptRow {
  readonly fingerprint?: string | undefined;
  readonly outcome?: Outcome;
}
