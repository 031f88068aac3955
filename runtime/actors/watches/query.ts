import { ActorError } from '../../core/errors.js';
import { sharedController } from '../../core/platform.js';
import { addressWithId } from '../../core/reference.js';
import { describeForCaller, reviveThrown } from '../../core/thrown.js';
import { encode } from '../../core/values.js';
import type { Activation } from '../activation.js';
import { addWatcher, removeWatcher } from '../install.js';
import { halt } from '../outstanding.js';
import { LONGEST_CHAIN, notForWatches } from '../refusals.js';
import { Lost, type Site } from '../site.js';
import type { Invocation, QueryResult } from '../verbs.js';
import { Workspace } from '../workspace.js';
import { Computation } from './computation.js';

/** A cycle across processes that forms after the first results shows only in that the path to them keeps growing. */
const MOST_HOPS = 100;

export const keyOf = ({ actor, method, args }: Invocation): string => encode([actor, method, args]);

/** The queries that are watched in this process. */
export interface Registry {
  readonly site: Site;
  /** By the id of its subscription, each whose actor is in another process. */
  readonly subscribed: Map<string, Query>;
  queryFor(invocation: Invocation, depth: number): Query;
  forget(query: Query): void;
}

/** Something that waits for a query, and may be waited for by queries. */
export interface Waiter {
  /** The keys of those queries, and its own if it is one. */
  trail(seen?: Set<string>): Set<string>;
}

interface Subscription {
  readonly id: string;
  readonly process: string;
  latest: QueryResult | undefined;
  /** Until the first outcome has come. */
  onNews: (() => void) | undefined;
}

/** One query with its arguments, once in a process for all who watch it. It is run here, or else its host sends it. */
export class Query extends Computation implements Waiter {
  readonly waiters: Set<Waiter> = new Set();
  #activation: Activation | undefined;
  #subscription: Subscription | undefined;

  constructor(
    readonly registry: Registry,
    readonly key: string,
    readonly invocation: Invocation,
    /** Through how many queries it was first asked for. */
    readonly depth: number,
  ) {
    super();
  }

  /** Its outcome may hold changes that the store does not have yet. */
  get isHere(): boolean {
    return this.#activation !== undefined;
  }

  trail(seen: Set<string> = new Set()): Set<string> {
    if (seen.has(this.key)) return seen;
    seen.add(this.key);
    for (const waiter of this.waiters) waiter.trail(seen);
    return seen;
  }

  protected async compute(): Promise<QueryResult> {
    try {
      if (this.depth > LONGEST_CHAIN) throw endless(this.invocation);
      while (!this.#activation && !this.#subscription?.latest) await this.#connect();
      return this.#subscription?.latest ?? (await this.#run(this.#activation!));
    } catch (error) {
      return error instanceof Lost ? halt() : { error };
    }
  }

  protected override async waitFor(source: Query): Promise<QueryResult> {
    if (this.trail().has(source.key)) return { error: endless(source.invocation) };
    source.waiters.add(this);
    const outcome = await source.current();
    source.waiters.delete(this);
    return outcome;
  }

  async #connect(): Promise<void> {
    const { site, subscribed } = this.registry;
    const { directory } = site.context;
    const target = directory.resolve(addressWithId(this.invocation.actor));
    const process = await site.locate(target, () => !this.isDisposed);
    if (process === undefined || this.isDisposed) return halt();
    if (process === site.self) {
      this.#activation = site.host.activations.get(target.id);
      if (this.#activation) addWatcher(this.#activation, this);
    } else if (!site.isGone(process)) {
      const id = directory.newId();
      subscribed.set(id, this);
      site.tell(process, 'subscribe', id, this.invocation, [...this.trail()].slice(1));
      await new Promise<void>((onNews) => (this.#subscription = { id, process, latest: undefined, onNews }));
    }
  }

  /** It takes no lock. If its actor changes meanwhile, it is run again. */
  async #run(actor: Activation): Promise<QueryResult> {
    const { method } = this.invocation;
    const { definition, address } = actor;
    if (definition.methods.includes(method)) throw notForWatches(address, method);
    let controller: AbortController | undefined;
    let hops = 0;
    const invoke = async (_: number, invocation: Invocation): Promise<QueryResult | undefined> => {
      const outcome = await this.#ask(invocation);
      hops = Math.max(hops, outcome?.hops ?? 0);
      return outcome;
    };
    const workspace = new Workspace(actor, {
      get signal() {
        return (controller ??= sharedController()).signal;
      },
      earlier: [],
      lock: () => true,
      invoke,
    });
    const outcome = await workspace.run(0, { ...this.invocation, readOnly: true }).then(
      async ({ value, tail }) => (tail ? ((await invoke(0, tail)) ?? halt()) : { value }),
      (error: unknown) => ({ error }),
    );
    controller?.abort();
    if (hops <= MOST_HOPS) return { ...outcome, hops };
    this.dropSources();
    throw endless(this.invocation);
  }

  /** A query that waits for this one is not made its source, or the two would keep each other for ever. */
  async #ask({ actor, method, args }: Invocation): Promise<QueryResult | undefined> {
    const invocation = { actor, method, args };
    if (this.isDisposed) return undefined;
    if (this.trail().has(keyOf(invocation))) return { error: endless(invocation) };
    const outcome = await this.read(this.registry.queryFor(invocation, this.depth + 1));
    return 'value' in outcome ? outcome : { ...outcome, error: reviveThrown(describeForCaller(outcome.error)) };
  }

  hear(outcome: QueryResult): void {
    const subscription = this.#subscription!;
    const isFirst = !subscription.latest;
    subscription.latest = { ...outcome, hops: (outcome.hops ?? 0) + 1 };
    if (isFirst) subscription.onNews!();
    else this.invalidate();
  }

  /** That process is gone, or does not have the actor. */
  onLoss(process: string): void {
    const subscription = this.#subscription;
    if (subscription?.process !== process) return;
    this.#unsubscribe();
    if (subscription.latest) this.invalidate();
    else subscription.onNews!();
  }

  evict(): void {
    removeWatcher(this.#activation!, this);
    this.#activation = undefined;
    this.invalidate();
  }

  override dispose(): void {
    super.dispose();
    if (this.#activation) removeWatcher(this.#activation, this);
    this.#unsubscribe();
    this.registry.forget(this);
  }

  #unsubscribe(): void {
    const { site, subscribed } = this.registry;
    if (!this.#subscription) return;
    const { id, process } = this.#subscription;
    this.#subscription = undefined;
    subscribed.delete(id);
    if (!site.isGone(process)) site.tell(process, 'unsubscribe', id);
  }
}

export function endless({ actor, method }: Invocation): ActorError {
  return new ActorError(
    'deadlock',
    actor,
    `The watched query ${actor}.${method} depends on itself, and would never end.`,
  );
}
