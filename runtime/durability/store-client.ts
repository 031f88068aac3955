import { messageOf } from '../core/errors.js';
import type { Report } from '../core/incidents.js';
import { persist } from '../core/retry.js';
import { Halves } from './halves.js';
import { StoreRefusal } from './refusal.js';
import type { Commit, Outcome, Query, StoreConnection, Stored } from './store.js';
import { claimsOf, sizeOf } from './trip.js';

interface Submitted {
  readonly commit: Commit;
  readonly resolve: (outcome: Outcome) => void;
  readonly reject: (refusal: unknown) => void;
}

const MOST_COMMITS_IN_A_TRIP = 256;
/** A trip holds up the renewal of its lease, and must end within the store's timeout. A larger commit goes alone. */
const MOST_CHARACTERS_IN_A_TRIP = 4 * 2 ** 20;

/**
 * A store as one process uses it while its lease lasts. Calls are tried until they work or the store refuses them, and
 * the commits that come while a trip is under way make up the next one. Once `signal` aborts, no call settles any more.
 */
export class StoreClient {
  readonly #waiting: Submitted[] = [];
  readonly #halves = new Halves();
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

  read(unit: string, query: Query): Promise<Stored | undefined> {
    return this.persist(() => this.store.read(unit, query));
  }

  /** Rejects with a `StoreRefusal` if the store cannot take what this commit holds. No other commit is affected. */
  commit(commit: Commit): Promise<Outcome> {
    if (!this.#committing) setImmediate(() => void this.#drain());
    this.#committing = true;
    return new Promise((resolve, reject) => this.#waiting.push({ commit, resolve, reject }));
  }

  /** For the first commit of a process, which rejects if the store cannot be reached. */
  async commitOnce(commit: Commit): Promise<void> {
    await this.store.commit(this.process, ++this.#serial, [commit]);
  }

  /** Rejects only with a `StoreRefusal`, which no call about leases gives. */
  persist<Value>(call: () => Promise<Value>): Promise<Value> {
    const attempt = async (): Promise<Value | StoreRefusal> => {
      try {
        return await call();
      } catch (error) {
        if (error instanceof StoreRefusal) return error;
        throw error;
      }
    };
    const onFailure = (error: unknown): void => {
      if (!this.#failing) this.report('store-unreachable', messageOf(error));
      this.#failing = true;
    };
    return new Promise((resolve, reject) => {
      const answered = (answer: Value | StoreRefusal): void => {
        this.#failing = false;
        if (this.signal.aborted) return;
        if (answer instanceof StoreRefusal) reject(answer);
        else resolve(answer);
      };
      persist(attempt, this.signal, onFailure).then(answered, () => {});
    });
  }

  async #drain(): Promise<void> {
    while (this.#waiting.length > 0) if ((await this.#send(this.#nextTrip())) === 'fenced') return this.onFenced();
    this.#committing = false;
  }

  /** A trip that is refused is sent again in halves, until the commit at fault is alone. */
  async #send(trip: readonly Submitted[]): Promise<'fenced' | undefined> {
    const commits = trip.map(({ commit }) => commit);
    const serial = ++this.#serial;
    try {
      const outcomes = await this.#commitTrip(serial, commits);
      if (outcomes === 'fenced') return outcomes;
      this.#halves.note(trip.length + this.#waiting.length);
      // Only once the next trip has left, or the store would be idle while these writers go on.
      setImmediate(() => {
        if (!this.signal.aborted) trip.forEach(({ resolve }, index) => resolve(outcomes[index]!));
      });
    } catch (refusal) {
      const half = trip.length >> 1;
      if (half > 0) return (await this.#send(trip.slice(0, half))) ?? this.#send(trip.slice(half));
      trip[0]!.reject(refusal);
    }
    return undefined;
  }

  #commitTrip(serial: number, commits: readonly Commit[]): Promise<Outcome[] | 'fenced'> {
    const { store, process } = this;
    let attempts = 0;
    return this.persist(async () => {
      const isRepeat = attempts++ > 0;
      try {
        return await store.commit(process, serial, commits);
      } catch (error) {
        if (!isRepeat || !(error instanceof StoreRefusal)) throw error;
        // The first attempt may have been made. Only a store that takes other trips shows by its refusal that it was not.
        await store.commit(process, 0, []).catch((cause: unknown) => Promise.reject(new Error(messageOf(cause))));
        return store.commit(process, serial, commits);
      }
    });
  }

  /** No commit overtakes another, so those of one unit are made in the order in which they came. */
  #nextTrip(): Submitted[] {
    const most = Math.min(this.#halves.sizeFor(this.#waiting.length), MOST_COMMITS_IN_A_TRIP);
    const claimed = new Set<string>();
    let [count, size] = [0, 0];
    for (const { commit } of this.#waiting) {
      const claims = claimsOf(commit);
      size += sizeOf(commit);
      const isFull = count === most || size > MOST_CHARACTERS_IN_A_TRIP;
      if (count > 0 && (isFull || claims.some((claim) => claimed.has(claim)))) break;
      for (const claim of claims) claimed.add(claim);
      count++;
    }
    return this.#waiting.splice(0, count);
  }
}
