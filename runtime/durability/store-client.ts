import { messageOf } from '../core/errors.js';
import type { Report } from '../core/incidents.js';
import { persist } from '../core/retry.js';
import type { Change, Outcome, StoreConnection, Stored } from './store.js';

interface Submitted {
  readonly change: Change;
  readonly resolve: (outcome: Outcome) => void;
}

const MOST_CHANGES_IN_A_COMMIT = 256;

/**
 * A store as one process uses it while its lease lasts. Calls are tried until they work, and the changes that come
 * while a commit is under way make up the next one. Once `signal` aborts, no call settles any more.
 */
export class StoreClient {
  readonly #waiting: Submitted[] = [];
  #serial = 0;
  #committing = false;
  #failing = false;

  constructor(
    readonly store: StoreConnection,
    readonly process: string,
    readonly signal: AbortSignal,
    readonly report: Report,
    readonly onFenced: () => void,
  ) {}

  read(session: string, since: number, prefix: string): Promise<Stored | undefined> {
    return this.persist(() => this.store.read(session, since, prefix));
  }

  commit(change: Change): Promise<Outcome> {
    if (!this.#committing) queueMicrotask(() => void this.#drain());
    this.#committing = true;
    return new Promise((resolve) => this.#waiting.push({ change, resolve }));
  }

  persist<Value>(call: () => Promise<Value>): Promise<Value> {
    const onFailure = (error: unknown): void => {
      if (!this.#failing) this.report('store-unreachable', messageOf(error));
      this.#failing = true;
    };
    return new Promise((resolve) => {
      const succeeded = (value: Value): void => {
        this.#failing = false;
        if (!this.signal.aborted) resolve(value);
      };
      persist(call, this.signal, onFailure).then(succeeded, () => {});
    });
  }

  async #drain(): Promise<void> {
    while (this.#waiting.length > 0) {
      const batch = this.#nextBatch();
      const changes = batch.map(({ change }) => change);
      const serial = ++this.#serial;
      const outcomes = await this.persist(() => this.store.commit(this.process, serial, changes));
      if (outcomes === 'fenced') return this.onFenced();
      batch.forEach(({ resolve }, index) => resolve(outcomes[index]!));
    }
    this.#committing = false;
  }

  #nextBatch(): Submitted[] {
    const sessions = new Set<string>();
    for (const { change } of this.#waiting) {
      if (sessions.has(change.session) || sessions.size === MOST_CHANGES_IN_A_COMMIT) break;
      sessions.add(change.session);
    }
    return this.#waiting.splice(0, sessions.size);
  }
}
