import type { Outcome } from '../../core/actor-port.js';
import { describeForCaller, reviveThrown, type Thrown } from '../../core/thrown.js';
import type { Activation } from '../activation.js';
import { addWatcher, removeWatcher } from '../install.js';
import type { Site } from '../site.js';
import type { Invocation } from '../verbs.js';
import { Computation } from './computation.js';
import { endless, keyOf, Query, type Registry, type Waiter } from './query.js';

/** The queries that this process watches, for itself or for another. */
export class Queries implements Registry {
  readonly subscribed: Map<string, Query> = new Map();
  readonly #byKey = new Map<string, Query>();
  /** By the id of its subscription. */
  readonly #feeds = new Map<string, Feed>();

  constructor(readonly site: Site) {
    site.offer({
      subscribe: (from, id, invocation, trail) => {
        const actor = site.host.activations.get(invocation.actor);
        if (!actor) site.tell(from, 'push', id, undefined);
        else if (!site.isGone(from)) this.#feeds.set(id, new Feed(this, from, id, actor, invocation, trail));
      },
      unsubscribe: (_, id) => this.close(id),
      push: (from, id, result) => {
        const query = this.subscribed.get(id);
        if (!result) query?.onLoss(from);
        else query?.hear('value' in result ? result : { ...result, error: reviveThrown(result.error as Thrown) });
      },
    });
    site.onLoss((process) => {
      for (const [id, feed] of this.#feeds) if (feed.process === process || site.isStopped) this.close(id);
      for (const query of [...this.subscribed.values()]) query.onLoss(process);
    });
  }

  queryFor(invocation: Invocation, depth: number): Query {
    const key = keyOf(invocation);
    let query = this.#byKey.get(key);
    if (!query) this.#byKey.set(key, (query = new Query(this, key, invocation, depth)));
    return query;
  }

  forget({ key }: Query): void {
    this.#byKey.delete(key);
  }

  close(id: string): void {
    this.#feeds.get(id)?.dispose();
    this.#feeds.delete(id);
  }
}

/** Sends the outcomes of one query to another process, each once the store has what it shows. */
class Feed extends Computation implements Waiter {
  #sent: Outcome | undefined;
  #isSending = false;

  constructor(
    readonly queries: Queries,
    readonly process: string,
    readonly id: string,
    readonly actor: Activation,
    readonly invocation: Invocation,
    /** The queries of other processes that wait for the first outcome. */
    readonly waiting: readonly string[],
  ) {
    super();
    // If the actor left before its query has found it, this process would subscribe to another, which may be waiting for it.
    addWatcher(actor, this);
    this.onSuspicion();
  }

  override dispose(): void {
    super.dispose();
    removeWatcher(this.actor, this);
  }

  evict(): void {
    this.queries.close(this.id);
    this.queries.site.tell(this.process, 'push', this.id, undefined);
  }

  trail(seen: Set<string> = new Set()): Set<string> {
    for (const key of this.waiting) seen.add(key);
    return seen;
  }

  protected async compute(): Promise<Outcome> {
    const { invocation, waiting } = this;
    if (waiting.includes(keyOf(invocation))) return { error: endless(invocation) };
    const query = this.queries.queryFor(invocation, waiting.length);
    if (!this.#sent) query.waiters.add(this);
    const outcome = await this.read(query);
    query.waiters.delete(this);
    return outcome;
  }

  protected override onSuspicion(): void {
    if (!this.#isSending) void this.#send();
  }

  async #send(): Promise<void> {
    const { site } = this.queries;
    const { scheduler, backend } = site.context;
    this.#isSending = true;
    while (!this.isFresh) {
      await new Promise<void>((resolve) => scheduler.defer(resolve));
      if (this.isDisposed) return;
      const outcome = await this.current();
      if (outcome === this.#sent) continue;
      await backend.stored();
      if (this.isDisposed) return;
      this.#sent = outcome;
      site.tell(
        this.process,
        'push',
        this.id,
        'value' in outcome ? outcome : { ...outcome, error: describeForCaller(outcome.error) },
      );
    }
    this.#isSending = false;
  }
}
