import type { Change, Edits, Schedule } from '../../durability/store.js';
import type { ActorStore } from './store.js';
import { birthOf, FULL } from './unit.js';

/** A batch that has about so many characters takes no more, once the step in hand is through. */
const FULL_BATCH = 2 * 2 ** 20;
/** What one edit is taken to weigh, besides the values of users. */
const EDIT = 100;

/** A value that is replaced or dropped within its batch is never encoded. */
type Text = string | (() => string);

class Table<Given> {
  /** `isNew` says that the store does not have the key. */
  readonly #edits = new Map<string, { value: Given | undefined; readonly isNew: boolean }>();

  /** For a key that is not in use. */
  insert(key: string, value: Given): void {
    this.#set(key, value, true);
  }

  put(key: string, value: Given): void {
    this.#set(key, value, false);
  }

  drop(key: string): void {
    if (this.#edits.get(key)?.isNew) this.#edits.delete(key);
    else this.#set(key, undefined, false);
  }

  #set(key: string, value: Given | undefined, isNew: boolean): void {
    const edit = this.#edits.get(key);
    if (edit) edit.value = value;
    else this.#edits.set(key, { value, isNew });
  }

  edits<Value>(valueOf: (given: Given) => Value): Edits<Value> | undefined {
    if (this.#edits.size === 0) return undefined;
    const [put, drop]: [[string, Value][], string[]] = [[], []];
    for (const [key, { value }] of this.#edits) {
      if (value === undefined) drop.push(key);
      else put.push([key, valueOf(value)]);
    }
    return { put, drop };
  }
}

const textOf = (text: Text): string => (typeof text === 'string' ? text : text());

/** All that one batch does to one unit. */
export class UnitEdits {
  readonly rows: Table<Text> = new Table();
  #inbox: Table<Text> | undefined;
  #timers: Table<Schedule> | undefined;
  create: Change['create'];
  owners: Edits | undefined;
  status: string | undefined;
  /** For the unit of a session. */
  rollback: Change | undefined;

  get inbox(): Table<Text> {
    return (this.#inbox ??= new Table());
  }

  get timers(): Table<Schedule> {
    return (this.#timers ??= new Table());
  }

  changeTo(unit: string): Change[] {
    const { create, owners, status } = this;
    const [rows, inbox] = [this.rows.edits(textOf), this.#inbox?.edits(textOf)];
    const timers = this.#timers?.edits((schedule) => schedule);
    if (this.rollback) return [{ ...this.rollback, rows }];
    return (rows ?? inbox ?? timers ?? owners ?? status) ? [{ unit, create, rows, inbox, timers, owners, status }] : [];
  }
}

class Batch {
  readonly units = new Map<string, UnitEdits>();
  readonly callbacks: (() => void)[] = [];
  size = 0;
  needsLease = false;
}

/**
 * What the actors of this process have done and the store does not have yet. It is committed in order, a whole batch at
 * a time, so an actor need not wait between two calls: if the process is lost, the later goes with the earlier. Only
 * what leaves the process has to wait.
 */
export class Journal {
  readonly #batches: Batch[] = [];

  constructor(
    readonly store: ActorStore,
    /** Has `flush` called soon. */
    readonly wake: () => void,
    /** Called before a batch is closed, for what has to be committed with all that it has. */
    readonly onSeal: () => void,
  ) {}

  get hasEdits(): boolean {
    return this.#batches.length > 0;
  }

  at(unit: string): UnitEdits {
    this.wake();
    return this.whenever(unit);
  }

  /** For what can wait for the next commit, as nothing depends on it. */
  whenever(unit: string): UnitEdits {
    const { units } = this.#last;
    let edits = units.get(unit);
    if (!edits) units.set(unit, (edits = new UnitEdits()));
    this.weigh(EDIT);
    return edits;
  }

  /** Counts so many characters that are about to be written. */
  weigh(characters: number): void {
    const batch = this.#last;
    const hadRoom = batch.size < FULL_BATCH;
    batch.size += characters;
    // Not at once, as what is written with no `await` in between belongs together.
    if (hadRoom && batch.size >= FULL_BATCH) queueMicrotask(() => (this.onSeal(), this.#batches.push(new Batch())));
  }

  /** Calls back when the store has all that is written by the end of this step. */
  after(callback: () => void): void {
    this.#last.callbacks.push(callback);
    this.wake();
  }

  /** What has been read so far leaves this process only once the store has shown that it was not fenced off by then. */
  confirm(): void {
    this.#last.needsLease = true;
  }

  stored(): Promise<undefined> {
    return new Promise((resolve) => this.after(() => resolve(undefined)));
  }

  get #last(): Batch {
    if (this.#batches.length === 0) this.#batches.push(new Batch());
    return this.#batches.at(-1)!;
  }

  async flush(): Promise<void> {
    this.onSeal();
    for (const { units, callbacks, needsLease } of this.#batches.splice(0)) {
      let changes = [...units].flatMap(([unit, edits]) => edits.changeTo(unit));
      if (needsLease && changes.length === 0) await this.store.withMail([]);
      while (changes.length > 0 && (await this.store.commit(changes)) !== 'done') changes = await this.#mend(changes);
      for (const callback of callbacks) callback();
    }
  }

  /** A unit is missing. An actor exists as soon as it is named. A caller that is gone needs no receipt, and a collected actor no edge. */
  async #mend(changes: readonly Change[]): Promise<Change[]> {
    const glimpses = await this.store.peek(changes.map(({ unit }) => ({ unit, prefix: FULL, messages: 0 })));
    const births = changes.map(({ unit, create }, index) => (glimpses[index] || create ? undefined : birthOf(unit)));
    await Promise.all(births.filter((birth) => birth !== undefined).map((birth) => this.store.commit([birth])));
    return changes.flatMap((change, index) =>
      glimpses[index] ? { ...change, create: undefined } : (births[index] ?? change.create) ? change : [],
    );
  }
}
