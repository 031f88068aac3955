import { monotonicClock, type Clock } from '../core/clock.js';
import { copy } from '../core/copy.js';
import type { UndoContext } from '../core/effect-options.js';
import type { Happening } from '../core/events.js';
import { messageOf } from '../core/errors.js';
import type { RecoveryOptions } from '../core/options.js';
import { warn } from '../core/platform.js';

/** An effect with an `undo` that has started, and has not been taken back. */
export interface Compensation {
  /** Counts a role's compensations in the order in which their effects started. */
  readonly number: number;
  readonly key: string;
  readonly name: string;
  result: unknown;
  /** It has been decided that the effect is taken back. */
  due: boolean;
}

/** What the compensations of a role need of it. */
export interface Compensator {
  readonly session: string;
  readonly role: string;
  readonly clock: Clock;
  readonly recovery: Required<RecoveryOptions>;
  undo(name: string, context: UndoContext): unknown;
  tell(happening: Happening): void;
}

/** An `undo` is reported after this many failures, and from then on holds nothing up. */
const ATTEMPTS = 8;
/** Milliseconds for which an `undo` waits for its effect, which has been told to stop. */
const TIME_TO_STOP = 1000;
/** Milliseconds after which an `undo` that has not answered is reported, and tried again. */
const TIME_TO_UNDO = 30_000;
const LEAST_BACKOFF = 10;

/** The effects of one role that may yet have to be taken back, and the work of doing so. */
export class Compensations {
  readonly byKey: Map<string, Compensation> = new Map();
  /** How often the effect with this first key has been given a new one. */
  generations: Map<string, number> = new Map();
  /** The numbers of those that a store does not have as they are. Absent without a store. */
  changed: Set<number> | undefined;
  /** Called when an effect has been taken back. */
  onProgress: (() => void) | undefined;
  #count = 0;
  /** The runs that have not ended, by key. */
  readonly #running = new Map<string, Promise<unknown>>();
  /** Those whose effect has yet to start, as it waits for a commit. */
  readonly #unstarted = new Set<Compensation>();
  /** Those that keep failing, with their latest error. */
  readonly #failing = new Map<Compensation, unknown>();
  #work: Promise<void> = Promise.resolve();
  #stopped = false;

  constructor(readonly compensator: Compensator) {}

  keyFor(firstKey: string): string {
    const generation = this.generations.get(firstKey);
    return generation ? `${firstKey}~${generation}` : firstKey;
  }

  /** Gives an effect a new key for its next run. */
  renew(firstKey: string): void {
    this.generations.set(firstKey, (this.generations.get(firstKey) ?? 0) + 1);
  }

  get hasDue(): boolean {
    return [...this.byKey.values()].some((compensation) => compensation.due && !this.#failing.has(compensation));
  }

  restore(stored: readonly Compensation[]): void {
    for (const compensation of stored.toSorted((a, b) => a.number - b.number)) {
      this.byKey.set(compensation.key, compensation);
      this.#count = compensation.number;
    }
    this.changed = new Set();
  }

  /** Before the effect starts. */
  add(key: string, name: string): void {
    if (this.byKey.has(key)) return;
    const compensation = { number: ++this.#count, key, name, result: undefined, due: false };
    this.byKey.set(key, compensation);
    this.#unstarted.add(compensation);
    this.changed?.add(compensation.number);
  }

  /** Keeps the result of a run, even of one that its role has given up. */
  follow(key: string, run: Promise<unknown>): void {
    const compensation = this.byKey.get(key);
    if (!compensation) return;
    this.#unstarted.delete(compensation);
    const finished = (result: unknown): void => {
      compensation.result = copy(result);
      this.changed?.add(compensation.number);
      if (this.byKey.has(key)) return;
      // Its `undo` has not waited this long, and may have come too soon.
      this.byKey.set(key, compensation);
      void this.settle();
    };
    const ended = Promise.allSettled([this.#running.get(key), run.then(finished)]).then(() => {
      if (this.#running.get(key) === ended) this.#running.delete(key);
    });
    this.#running.set(key, ended);
  }

  /** Decides that the effects with these keys are taken back. `settle` does it. */
  condemn(isMeant: (key: string) => boolean): void {
    for (const compensation of this.byKey.values()) {
      if (compensation.due || !isMeant(compensation.key)) continue;
      this.renew(compensation.key.replace(/~\d+$/, ''));
      compensation.due = true;
      this.changed?.add(compensation.number);
    }
  }

  /** Runs the `undo`s that are due, latest first. Resolves when each has worked or keeps failing. */
  settle(): Promise<void> {
    return (this.#work = this.#work.then(async () => {
      const due = [...this.byKey.values()].filter((compensation) => compensation.due);
      for (const compensation of due.sort((a, b) => b.number - a.number))
        if (!this.#failing.has(compensation)) await this.#compensate(compensation);
    }));
  }

  /** For a session that has failed. */
  undoAll(): Promise<void> {
    this.condemn(() => true);
    return this.settle();
  }

  /** The latest error of the `undo` for this key, if it keeps failing. */
  failureOf(key: string): { error: unknown } | undefined {
    const compensation = this.byKey.get(key);
    return compensation && this.#failing.has(compensation) ? { error: this.#failing.get(compensation) } : undefined;
  }

  /** Leaves the rest to whoever takes the role over. */
  stop(): void {
    this.#stopped = true;
  }

  async #compensate(compensation: Compensation): Promise<void> {
    if (this.#unstarted.delete(compensation)) return this.#remove(compensation);
    const running = this.#running.get(compensation.key);
    if (running) await this.#pause(TIME_TO_STOP, false, running);
    await new Promise<void>((release) => void this.#persist(compensation, release).then(release));
  }

  /** Tries until it works. Calls `release` if that takes too many attempts. */
  async #persist(compensation: Compensation, release: () => void): Promise<void> {
    const { compensator } = this;
    const { role, recovery } = compensator;
    const { key, name } = compensation;
    for (let attempt = 1; !this.#stopped; attempt++) {
      const { result } = compensation;
      const limit = new AbortController();
      try {
        await this.#attempt(compensation, limit);
        // The effect has finished meanwhile, so the `undo` may have come too soon.
        if (!Object.is(result, compensation.result)) continue;
        compensator.tell({ type: 'undo', role, effect: name, key });
        return this.#remove(compensation);
      } catch (error) {
        const isReported = this.#failing.has(compensation);
        if (attempt >= ATTEMPTS || limit.signal.aborted || isReported) {
          this.#failing.set(compensation, error);
          if (!isReported) this.#report(compensation, error);
          release();
        }
      }
      const backoff = Math.min(recovery.backoff * 2 ** Math.min(attempt - 1, 64), recovery.maxBackoff);
      await this.#pause(Math.max(backoff, LEAST_BACKOFF), this.#failing.has(compensation));
    }
  }

  async #attempt(compensation: Compensation, limit: AbortController): Promise<void> {
    const { session, role } = this.compensator;
    const { key, name, result } = compensation;
    const { signal } = limit;
    const expire = (): void => limit.abort(new Error(`it has not answered within ${TIME_TO_UNDO / 1000} seconds`));
    const expired = new Promise((_, reject) =>
      signal.addEventListener('abort', () => reject(signal.reason as unknown)),
    );
    // Not on the session's clock, as a virtual one would not wait for a service.
    const cancel = monotonicClock.at(monotonicClock.now() + TIME_TO_UNDO, expire, this.#failing.has(compensation));
    try {
      await Promise.race([this.compensator.undo(name, { key, result: copy(result), session, role, signal }), expired]);
    } finally {
      cancel();
    }
  }

  #report({ key, name }: Compensation, error: unknown): void {
    const { session, role } = this.compensator;
    this.compensator.tell({ type: 'undo-failed', role, effect: name, key, error });
    warn(
      `The undo of the effect ${name} with the key ${key} keeps failing in the session ${session}, ` +
        `and is still being tried: ${messageOf(error)}`,
    );
  }

  #remove(compensation: Compensation): void {
    this.byKey.delete(compensation.key);
    this.#failing.delete(compensation);
    this.changed?.add(compensation.number);
    this.onProgress?.();
  }

  #pause(milliseconds: number, background: boolean, orUntil?: Promise<unknown>): Promise<void> {
    const { clock } = this.compensator;
    return new Promise((resolve) => {
      const cancel = clock.at(clock.now() + milliseconds, resolve, background);
      void orUntil?.then(() => (cancel(), resolve()));
    });
  }
}
