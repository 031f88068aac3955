// Brings an actor from its rows back into memory.
import type { Activation } from '../../actors/activation.js';
import type { Reminder } from '../../actors/backend.js';
import { Call, CallRecord } from '../../actors/call.js';
import { parkedIn, resume } from '../../actors/parking.js';
import { COLLECTED, type Request } from '../../actors/request.js';
import type { Participant } from '../../actors/transactions/participant.js';
import { ActorError, messageOf } from '../../core/errors.js';
import { Reference } from '../../core/reference.js';
import { decode } from '../../core/values.js';
import { waitsForOtherCode, type StoredActor } from './keeper.js';
import {
  CALLS,
  FULL,
  HOLDS,
  INDEXES,
  isRequest,
  loadedOutcome,
  mapEntry,
  PREPARED,
  REMINDERS,
  STAMP,
  STATE,
} from './unit.js';
import type { DraftRow, EntryRow, NoteRow, PreparedRow, StateRow } from './unit.js';

/** The rows of one call. */
export interface StoredCall {
  readonly seq: number;
  readonly request: Request;
  readonly entries: EntryRow[];
  draft?: DraftRow;
  note?: NoteRow;
}

/** `rows` are in the order of their keys, and so the calls are in theirs. */
export function callsIn(rows: ReadonlyMap<string, string>): StoredCall[] {
  const calls: StoredCall[] = [];
  for (const [key, text] of rows) {
    if (!key.startsWith(CALLS)) continue;
    const [, seq, part] = key.split('/');
    const request = part === undefined ? decode<Request>(text) : undefined;
    if (isRequest(request)) calls.push({ seq: Number(seq), request, entries: [] });
    else if (calls.at(-1)?.seq !== Number(seq)) throw new TypeError(`the row ${key} belongs to no request`);
    else if (part === 'draft' || part === 'note') calls.at(-1)![part] = decode<DraftRow & NoteRow>(text);
    else calls.at(-1)!.entries.push(decode(text));
  }
  return calls;
}

export function remindersIn(rows: ReadonlyMap<string, string>): [name: string, reminder: Reminder][] {
  const stored = [...rows].filter(([key]) => key.startsWith(REMINDERS));
  return stored.map(([key, text]) => [key.slice(REMINDERS.length), decode(text)]);
}

export function preparedIn(rows: ReadonlyMap<string, string>): [transaction: string, row: PreparedRow][] {
  const stored = [...rows].filter(([key]) => key.startsWith(PREPARED));
  return stored.map(([key, text]) => [key.slice(PREPARED.length), decode(text)]);
}

/** An actor whose rows cannot be used gets a `fault`, and they stay as they are. */
export function load(keeper: StoredActor, rows: ReadonlyMap<string, string>, participant: Participant): void {
  const { activation } = keeper;
  const { id } = activation.address;
  const last = [...rows.keys()].findLast((key) => key.startsWith(CALLS));
  activation.nextSeq = last === undefined ? 0 : Number(last.split('/')[1]) + 1;
  keeper.isFull = rows.has(FULL);
  keeper.isStamped = rows.has(STAMP);
  loadHoldings(activation, rows);
  try {
    for (const [transaction, row] of preparedIn(rows)) (keeper.loadedPending ??= new Map()).set(transaction, row);
    if (rows.has(INDEXES)) keeper.indexes = new Map(decode<[string, string[]][]>(rows.get(INDEXES)!));
    const [calls, reminders] = [callsIn(rows), remindersIn(rows)];
    if (rows.has(STATE)) loadState(keeper, decode(rows.get(STATE)!), rows.get(STAMP));
    loadCalls(keeper, calls);
    for (const [name, reminder] of reminders) activation.reminders.start(name, reminder);
  } catch (error) {
    const message = `The rows of ${id} cannot be read: ${messageOf(error)}. They are kept as they are.`;
    activation.fault = new ActorError('migration-failed', id, message);
    activation.context.backend.report('store-refused', message, id);
  }
  for (const [transaction, { version, isCommitted = false, ...pending }] of keeper.loadedPending ?? []) {
    const { changes } = pending;
    const upgraded = 'state' in changes ? { ...changes, state: upgrade(activation, changes.state, version) } : changes;
    participant.restore(activation, transaction, { ...pending, changes: upgraded }, isCommitted);
  }
  activation.wake();
}

function loadHoldings(activation: Activation, rows: ReadonlyMap<string, string>): void {
  for (const key of rows.keys()) {
    if (!key.startsWith(HOLDS)) continue;
    Reference.hasUnnamed = true;
    activation.residence.ledger.holdingsOf(activation).held.add(key.slice(HOLDS.length));
  }
}

function loadState(keeper: StoredActor, { version, state }: StateRow, stamp: string | undefined): void {
  const { activation } = keeper;
  const upgraded = upgrade(activation, state, version);
  if (activation.fault) return;
  activation.state = upgraded;
  const { definition } = activation;
  if (version !== definition.version) return;
  // Code without replicas has stored it, so it is stored again with a stamp.
  if (definition.replicas > 0 && stamp === undefined) return keeper.settled(state);
  keeper.saved = state;
  if (definition.replicas > 0) keeper.keeping.copies.publish(activation, { stamp: stamp!, version, state });
}

function upgrade(activation: Activation, state: unknown, version: number): unknown {
  try {
    return activation.fault ? state : activation.definition.upgrade(activation.address.id, state, version);
  } catch (error) {
    activation.fault = error as ActorError;
    return state;
  }
}

function loadCalls(keeper: StoredActor, stored: readonly StoredCall[]): void {
  const { activation } = keeper;
  const calls = stored.map((rows) => [callOf(keeper, rows), rows.draft] as const);
  const holds = ({ hasBegun, parked, request }: Call): boolean =>
    hasBegun || (!!parked && request.chain.some(({ actor }) => actor === activation.address.id));

  const holding = calls.filter(([call]) => holds(call));
  for (const [call, draft] of holding.sort(([a], [b]) => a.request.chain.length - b.request.chain.length)) {
    activation.restore(call);
    if (call.request.method === COLLECTED) activation.residence.ledger.holdingsOf(activation).isCondemned = true;
    if (!draft) continue;
    const state = 'state' in draft ? upgrade(activation, draft.state, draft.version) : call.base;
    call.record!.draft = { state, at: draft.at };
  }
  for (const [call] of calls) {
    if (holds(call)) continue;
    if (call.parked) (activation.aside ??= []).push(call);
    else activation.place(call);
  }
  const waiting = parkedIn(activation).filter(({ parked }) => waitsForOtherCode(parked!));
  if (waiting.length > 0) resume(activation, {}, waiting);
}

function callOf(keeper: StoredActor, { seq, request, entries, draft, note }: StoredCall): Call {
  const call = new Call(request, seq);
  const entryOf = ({ version, entry }: EntryRow): EntryRow['entry'] =>
    mapEntry(entry, loadedOutcome, (state) => upgrade(keeper.activation, state, version));
  if (entries.length > 0 || draft) call.record = CallRecord.of(entries.map(entryOf));
  if (note) (keeper.notes ??= new Map()).set(seq, note);
  call.hold = note?.parked;
  call.verdict = note?.verdict;
  return call;
}
