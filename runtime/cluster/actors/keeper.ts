import type { Activation } from '../../actors/activation.js';
import type { Keeper, PendingChanges, Reminder } from '../../actors/backend.js';
import { NO_STATE, type Call, type Entry, type ParkedCall } from '../../actors/call.js';
import type { Indexes, RowStore } from '../../actors/tables/row-store.js';
import type { Snapshot } from '../../actors/verbs.js';
import { encode } from '../../core/values.js';
import type { Suspect, Trials } from '../../durability/trials.js';
import { LEASES_IN_A_TRIAL } from '../stored/suspects.js';
import type { Journal, UnitEdits } from './journal.js';
import type { Pacer } from './pacer.js';
import { StoredRows, type RowReader } from './rows.js';
import { callKey, draftKey, entryKey, FULL, HANDOVER, HOST, mapEntry, noteKey, PREPARED, REMINDERS } from './unit.js';
import { ALIVE, CONDEMNED, DELETION, HOLDS, scheduleFor, STAMP, STATE, storedOutcome, unitOf } from './unit.js';
import type { DraftRow, EntryRow, NoteRow, PreparedRow, StateRow } from './unit.js';

/** What the stored actors of a process share. */
export interface Keeping {
  readonly journal: Journal;
  readonly rowReader: RowReader;
  readonly trials: Trials;
  readonly pacer: Pacer;
  readonly copies: { publish(activation: Activation, snapshot: Snapshot): void };
  /** Milliseconds. */
  readonly lease: number;
  readonly isClosing: boolean;
}

const NEVER = new Promise<never>(() => {});

/** Writes what one actor does to the journal. */
export class StoredActor implements Keeper {
  readonly unit: string;
  /** The state that the store has, or will have with the journal. */
  saved: unknown = NO_STATE;
  isFull = false;
  /** The store has a stamp for its state, which must not outlast that. */
  isStamped = false;
  /** The calls before this place were there when a process was lost, and one of them may have ended it. */
  suspectsBelow = 0;
  /** By the place of each call that has one. */
  notes: Map<number, NoteRow> | undefined;
  /** When it last ended a call, by `performance.now`. */
  usedAt: number = performance.now();
  /** The complete indexes of its tables, as it was loaded with them. */
  indexes: Indexes | undefined;
  /** By transaction, the pending changes that it was loaded with. */
  loadedPending: Map<string, PreparedRow> | undefined;
  #rows: StoredRows | undefined;
  #trial: (Suspect & { readonly call: Call }) | undefined;

  constructor(
    readonly keeping: Keeping,
    readonly activation: Activation,
  ) {
    this.unit = unitOf(activation.address.id);
  }

  get #edits(): UnitEdits {
    this.activation.touch();
    return this.keeping.journal.at(this.unit);
  }

  queued({ seq, request }: Call): void {
    const { queue, definition } = this.activation;
    this.#edits.rows.insert(callKey(seq), () => encode(request));
    if (queue.size + 1 >= definition.inboxSize && request.tail !== 'self') this.#setFull(true);
  }

  #setFull(isFull: boolean): void {
    if (isFull === this.isFull) return;
    this.isFull = isFull;
    if (isFull) this.#edits.rows.insert(FULL, '');
    else this.#edits.rows.drop(FULL);
  }

  recorded(call: Call, entry: Entry): void {
    const { version } = this.activation.definition;
    const text = (): string => encode({ version, entry: mapEntry(entry, storedOutcome) } satisfies EntryRow);
    this.#edits.rows.insert(entryKey(call.seq, call.record!.entries.length - 1), text);
    if (call.run) this.#clear(call);
  }

  drafted({ seq, base, record }: Call): void {
    const { version } = this.activation.definition;
    const { state, at } = record!.draft!;
    const text = (): string => encode({ version, at, ...(state !== base && { state }) } satisfies DraftRow);
    this.#edits.rows.put(draftKey(seq), text);
  }

  held(call: Call): void {
    const { parked, verdict } = call;
    this.#clear(call);
    this.#note(call, parked ? { parked } : verdict && { verdict });
    const { top, aside, holdings } = this.activation;
    this.#edits.status = top?.parked || aside?.length ? 'parked' : holdings?.isCondemned ? CONDEMNED : 'ready';
  }

  removed(call: Call): void {
    const { seq, record } = call;
    const { rows } = this.#edits;
    rows.drop(callKey(seq));
    record?.entries.forEach((_, index) => rows.drop(entryKey(seq, index)));
    if (record?.draft) rows.drop(draftKey(seq));
    this.#clear(call);
    this.#note(call, undefined);
    if (!this.activation.isFull) this.#setFull(false);
    this.usedAt = performance.now();
  }

  settled(state: unknown): void {
    if (state === this.saved) return;
    this.saved = state;
    const { version, replicas } = this.activation.definition;
    const { rows } = this.#edits;
    rows.put(STATE, () => encode({ version, state } satisfies StateRow));
    if (this.isStamped) rows.drop(STAMP);
    if (!(this.isStamped = replicas > 0)) return;
    const stamp = this.activation.context.directory.newId();
    rows.put(STAMP, stamp);
    this.keeping.copies.publish(this.activation, { stamp, version, state });
  }

  hasSaved(state: unknown): boolean {
    return state === this.saved;
  }

  holds(actor: string, isHeld: boolean): void {
    if (isHeld) this.#edits.rows.put(HOLDS + actor, '');
    else this.#edits.rows.drop(HOLDS + actor);
  }

  retired(): void {
    const { rows, timers } = this.#edits;
    this.saved = NO_STATE;
    for (const key of [ALIVE, STATE, STAMP]) rows.drop(key);
    timers.put(DELETION, scheduleFor(this.activation.address.id, Date.now() + this.keeping.lease));
  }

  reminded(name: string, reminder: Reminder | undefined): void {
    const { rows, timers } = this.#edits;
    const key = REMINDERS + name;
    if (!reminder) return (rows.drop(key), timers.drop(key));
    rows.put(key, () => encode(reminder));
    timers.put(key, scheduleFor(this.activation.address.id, reminder.due));
  }

  /** The timer finds the actor a process, should this one be lost before the decision. */
  prepared(transaction: string, pending: PendingChanges | undefined): void {
    const { rows, timers } = this.#edits;
    const { address, definition } = this.activation;
    const key = PREPARED + transaction;
    if (!pending) return (rows.drop(key), timers.drop(key));
    rows.insert(key, () => encode({ ...pending, version: definition.version } satisfies PreparedRow));
    timers.insert(key, scheduleFor(address.id, Date.now() + this.keeping.lease));
  }

  decided(transaction: string): void {
    const { rows, timers } = this.#edits;
    const row: PreparedRow = { ...this.loadedPending!.get(transaction)!, isCommitted: true };
    rows.put(PREPARED + transaction, encode(row));
    timers.drop(PREPARED + transaction);
  }

  openRows(): RowStore {
    return (this.#rows = new StoredRows(this.keeping.rowReader, this.activation.address.id, this.indexes ?? new Map()));
  }

  #note({ seq }: Call, note: NoteRow | undefined): void {
    if (note) {
      (this.notes ??= new Map()).set(seq, note);
      this.#edits.rows.put(noteKey(seq), encode(note));
    } else if (this.notes?.delete(seq)) {
      this.#edits.rows.drop(noteKey(seq));
    }
  }

  admit(call: Call): Promise<ParkedCall | undefined> | undefined {
    const { journal, isClosing, pacer } = this.keeping;
    if (isClosing) return NEVER;
    if (!this.activation.isFull) this.#setFull(false);
    if (call.seq < this.suspectsBelow && call.verdict !== 'drop') return this.#try(call);
    // The call before a tail call may never run again once this one has begun. A reminder has to leave a trace.
    const { tail, reminder } = call.request;
    return tail === 'self' || reminder !== undefined ? journal.stored() : pacer.admit();
  }

  /** The store is told first, so that a death is counted. Calls that have met several run one at a time. */
  async #try(call: Call): Promise<ParkedCall | undefined> {
    const { journal, trials, lease } = this.keeping;
    call.isCautious = true;
    const deaths = (this.notes?.get(call.seq)?.deaths ?? 0) + 1;
    const leases = LEASES_IN_A_TRIAL[deaths];
    if (leases === undefined) {
      const message = `${deaths} processes in a row were lost while they ran it, and it got no further in any. Its code may exit, run out of memory or block the event loop.`;
      return { reason: 'kills-process', message };
    }
    if (leases > 0) {
      await new Promise<void>((admitted) => {
        const trial = { call, wake: () => void (trials.admit(trial, leases * lease) && admitted()) };
        (this.#trial = trial).wake();
      });
    }
    if (this.keeping.isClosing) return NEVER;
    this.#note(call, { deaths, ...(call.verdict && { verdict: call.verdict }) });
    return journal.stored();
  }

  /** The call has got further, so it is no longer under suspicion. */
  #clear(call: Call): void {
    const { journal, trials } = this.keeping;
    const trial = this.#trial;
    if (this.notes?.get(call.seq)?.deaths) this.#note(call, call.verdict && { verdict: call.verdict });
    if (trial?.call !== call) return;
    this.#trial = undefined;
    journal.after(() => trials.end(trial));
  }

  /** It has calls that the next process to load it has to attend to. */
  get hasWork(): boolean {
    const { isIdle, aside } = this.activation;
    return !isIdle || !!aside?.some(({ parked }) => waitsForOtherCode(parked!));
  }

  /** As it leaves memory: gives it to another process, or leaves it without an owner. */
  release(to: string | undefined): void {
    const { activation } = this;
    for (let call = activation.top; call; call = call.next) if (call.run) this.#clear(call);
    this.#edits.owners = to === undefined ? { drop: [HOST] } : { put: [[HOST, to]] };
    if (this.hasWork) this.#edits.timers.put(HANDOVER, scheduleFor(activation.address.id, Date.now()));
    if (this.#rows) this.#rows.isClosed = true;
  }
}

/** Such a call is tried again whenever its actor is loaded, so a deploy resumes it. */
export const waitsForOtherCode = ({ reason }: ParkedCall): boolean =>
  reason === 'unknown-method' || reason === 'migration-failed';
