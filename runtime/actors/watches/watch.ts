import type { Outcome } from '../../core/actor-port.js';
import type { WatchOptions } from '../../core/actor-types.js';
import { copyFor } from '../../core/copy.js';
import { ActorError, UsageError } from '../../core/errors.js';
import { checkNames } from '../../core/options.js';
import type { Address, Holder, Reference } from '../../core/reference.js';
import { halt, Outstanding } from '../outstanding.js';
import { copyData } from '../plain.js';
import { References } from '../references.js';
import { notForWatches } from '../refusals.js';
import type { Services, Sites } from '../services.js';
import { Lost } from '../site.js';
import type { Actors } from '../system.js';
import { checked } from '../values.js';
import { Computation, isSameOutcome } from './computation.js';
import type { Query } from './query.js';

type Read = (reader: never) => unknown;

const NO_QUERY =
  'The function of a watch has called no query through `q`, so it would never change. Write q.ref(reference).';
const DONE: IteratorReturnResult<undefined> = { done: true, value: undefined };

/** What `system.watch` gives. It runs its function only while somebody waits for a result, so a slow loop misses some. */
export class Watch implements AsyncIterableIterator<unknown> {
  readonly #signal: AbortSignal | undefined;
  #watcher: Watcher | undefined;
  #last: Outcome | undefined;
  #isOver = false;
  #previous: Promise<unknown> = Promise.resolve();
  #onEnd: ((done: typeof DONE) => void) | undefined;
  readonly #stop = (): void => void this.return();

  constructor(
    readonly sites: Sites,
    readonly actors: Actors,
    readonly read: Read,
    options: WatchOptions,
  ) {
    if (typeof read !== 'function')
      throw new UsageError('`watch` takes a function, such as (q) => q.ref(Cart, key).total().');
    checkNames('A watch', options, ['signal']);
    const signal = (this.#signal = options.signal);
    this.#isOver = signal?.aborted === true;
    signal?.addEventListener('abort', this.#stop);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<unknown, undefined>> {
    const wait = (): Promise<IteratorResult<unknown, undefined>> =>
      new Promise((resolve, reject) => {
        this.#onEnd = resolve;
        this.#next().then(resolve, (error: unknown) => (reject(error), this.#stop()));
      });
    return (this.#previous = this.#previous.then(wait, wait));
  }

  /** Unlike that of a generator, it does not wait for a result that has been asked for. */
  return(): Promise<typeof DONE> {
    this.#isOver = true;
    this.#signal?.removeEventListener('abort', this.#stop);
    this.#watcher?.dispose();
    this.#watcher = undefined;
    this.#onEnd?.(DONE);
    return Promise.resolve(DONE);
  }

  async #next(): Promise<IteratorResult<unknown, undefined>> {
    while (!this.#isOver) {
      if (!this.#watcher) {
        const services = await this.sites.services();
        if (!services || this.#isOver) return this.return();
        this.#watcher = new Watcher(services, this.actors, this.read);
      }
      const outcome = await this.#watcher.next();
      if (!outcome) this.#watcher = undefined;
      if (!outcome || (this.#last && isSameOutcome(this.#last, outcome))) continue;
      this.#last = outcome;
      if ('error' in outcome) throw outcome.error;
      return { done: false, value: copyFor(this.actors.outside, outcome.value) };
    }
    return DONE;
  }
}

/** A watch for as long as this process has its name. */
class Watcher extends Computation {
  readonly #stopListening: () => void;
  #given: Outcome | undefined;
  #onChange: (() => void) | undefined;
  #onDisposal: ((nothing: undefined) => void) | undefined;

  constructor(
    readonly services: Services,
    readonly actors: Actors,
    readonly code: Read,
  ) {
    super();
    const { site } = services;
    this.#stopListening = site.onLoss(() => void (site.isStopped && this.dispose()));
    if (site.isStopped) this.dispose();
  }

  /** Its next outcome, once the store has what that shows. Nothing, if it is disposed of first. */
  next(): Promise<Outcome | undefined> {
    return new Promise((resolve) => {
      this.#onDisposal = resolve;
      if (this.isDisposed) resolve(undefined);
      else void this.#changed().then(resolve);
    });
  }

  async #changed(): Promise<Outcome> {
    const { scheduler, backend } = this.services.site.context;
    for (;;) {
      if (this.isFresh) await new Promise<void>((resolve) => (this.#onChange = resolve));
      // All that one commit has changed is known by then.
      await new Promise<void>((resolve) => scheduler.defer(resolve));
      if (this.isDisposed) return halt();
      const outcome = await this.current();
      if (outcome === this.#given) continue;
      if ((this.sources as Query[]).some(({ isHere }) => isHere)) await backend.stored();
      return (this.#given = outcome);
    }
  }

  protected override onSuspicion(): void {
    this.#onChange?.();
  }

  protected async compute(): Promise<Outcome> {
    const { actors, services } = this;
    const run = new WatchRun(
      services,
      actors,
      (query) => this.read(query),
      () => this.isDisposed,
    );
    try {
      const result = await actors.enclose('q', this.code, {
        ref: (target: unknown, key?: unknown) => run.refer(actors.addressOf(target, key)),
      });
      while (!run.outstanding.isEmpty) await run.outstanding.drain(services.site.context.scheduler);
      if (!run.misuse && this.sources.length === 0) throw new UsageError(NO_QUERY);
      return run.misuse ?? { value: checked({}, 'watched', { id: '' }, '', result) };
    } catch (error) {
      return error instanceof Lost ? halt() : { error };
    } finally {
      run.hasEnded = true;
    }
  }

  override dispose(): void {
    super.dispose();
    this.#stopListening?.();
    this.#onDisposal?.(undefined);
  }
}

/** One run of a watch's function. */
class WatchRun implements Holder {
  readonly outstanding = new Outstanding();
  readonly #references: References;
  /** It has called a method, which ends the watch even if it did not await it. */
  misuse: { readonly error: unknown } | undefined;
  hasEnded = false;

  constructor(
    readonly services: Services,
    readonly actors: Actors,
    readonly read: (query: Query) => Promise<Outcome>,
    readonly isDisposed: () => boolean,
  ) {
    this.#references = new References(services.site.context.directory, this);
  }

  refer(target: Address): Reference {
    return this.#references.to(target);
  }

  invoke(target: Address, method: string, args: unknown[]): Promise<unknown> {
    const answer = this.#answer(target, method, args);
    return this.hasEnded ? answer : this.outstanding.add(answer);
  }

  async #answer(target: Address, method: string, given: unknown[]): Promise<unknown> {
    const { id, signature } = target;
    if (this.isDisposed()) return halt();
    if (this.hasEnded)
      throw new ActorError(
        'call-ended',
        id,
        `${id}.${method} was called after the function of its watch had returned. Await it there.`,
      );
    if (signature?.methods.includes(method)) throw (this.misuse = { error: notForWatches(target, method) }).error;
    const args = this.actors.argumentsFor(target, method, given);
    const outcome = await this.read(this.services.queries.queryFor({ actor: id, method, args }, 0));
    if ('error' in outcome) throw outcome.error;
    return copyData(outcome.value, this);
  }
}
