import { messageOf } from '../../core/errors.js';
import { isSameData } from '../plain.js';
import type { QueryResult as Outcome } from '../verbs.js';

/** `suspect`: something that it has read may have changed. `stale`: it has to run again. */
type Status = 'fresh' | 'suspect' | 'stale';

/**
 * Something that is worked out from queries, and kept. A change makes all who depend on it suspect at once, and each is
 * brought up to date only when it is asked for. So a burst costs one run, and an equal result goes no further.
 */
export abstract class Computation {
  readonly #readers = new Set<Computation>();
  /** Each with the outcome that it had. Nothing, while that is awaited. */
  #sources = new Map<Computation, Outcome | undefined>();
  /** Those of the run before, which are kept until this one ends. */
  #earlier: Computation[] = [];
  #status: Status = 'stale';
  #outcome: Outcome | undefined;
  #update: Promise<void> | undefined;
  isDisposed = false;

  /** It must not reject. */
  protected abstract compute(): Promise<Outcome>;

  /** For one that nobody reads, and that has to ask for itself. */
  protected onSuspicion(): void {}

  get isFresh(): boolean {
    return this.#status === 'fresh';
  }

  get sources(): Computation[] {
    return [...this.#sources.keys()];
  }

  /** At least as new as this moment. It is the same object for as long as it is equal. */
  async current(): Promise<Outcome> {
    if (this.#update && !this.isFresh) await this.#update;
    if (!this.isFresh) this.#update ??= this.#refresh().finally(() => (this.#update = undefined));
    if (this.#update) await this.#update;
    return this.#outcome!;
  }

  invalidate(status: Exclude<Status, 'fresh'> = 'stale'): void {
    const wasFresh = this.isFresh;
    if (this.#status !== 'stale') this.#status = status;
    if (!wasFresh) return;
    for (const reader of this.#readers) reader.invalidate('suspect');
    this.onSuspicion();
  }

  dispose(): void {
    this.isDisposed = true;
    this.dropSources();
  }

  protected dropSources(): void {
    const sources = [...this.#sources.keys(), ...this.#earlier.splice(0)];
    this.#sources.clear();
    this.#leave(sources);
  }

  /** For `compute`. */
  protected async read(source: Computation): Promise<Outcome> {
    const sources = this.#sources;
    source.#readers.add(this);
    if (!sources.has(source)) sources.set(source, undefined);
    const outcome = await this.waitFor(source);
    // If it has read two outcomes of one source, the first shows that it has to run again.
    if (sources.has(source)) sources.set(source, sources.get(source) ?? outcome);
    return outcome;
  }

  protected waitFor(source: Computation): Promise<Outcome> {
    return source.current();
  }

  async #refresh(): Promise<void> {
    const mayStand = this.#status === 'suspect';
    this.#status = 'fresh';
    if (mayStand && (await this.#areSourcesSame())) return;
    if (this.isDisposed) return;
    this.#earlier = this.sources;
    this.#sources = new Map();
    const outcome = await this.compute();
    this.#leave(this.#earlier.splice(0).filter((source) => !this.#sources.has(source)));
    if (!this.#outcome || this.#outcome.hops !== outcome.hops || !isSameOutcome(this.#outcome, outcome))
      this.#outcome = outcome;
  }

  /** In the order of reading, as after one that differs the others may not be needed. */
  async #areSourcesSame(): Promise<boolean> {
    for (const [source, seen] of this.#sources) if ((await this.waitFor(source)) !== seen) return false;
    return true;
  }

  #leave(sources: Iterable<Computation>): void {
    for (const source of sources) if (source.#readers.delete(this) && source.#readers.size === 0) source.dispose();
  }
}

export function isSameOutcome(a: Outcome, b: Outcome): boolean {
  if ('value' in a) return 'value' in b && isSameData(a.value, b.value);
  return 'error' in b && messageOf(a.error) === messageOf(b.error);
}
