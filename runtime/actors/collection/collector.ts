import type { Site } from '../site.js';
import type { EdgeIndex, PathStep } from './edges.js';
import type { Ledger, Tracked } from './ledger.js';
import { ACTORS_IN_A_SLICE, pathTo, slicesOf, Trace } from './trace.js';

/** After a round that it has started by itself, it rests for so many times as long, up to so many milliseconds. */
const [REST, LONGEST_REST] = [30, 10_000];
/** Milliseconds between two looks at the actors whose `collected` is running. */
const LONGEST_PAUSE = 50;

/** Deletes the unnamed actors that no root reaches. Every process has one, and none coordinates the others. */
export class Collector {
  readonly #index: EdgeIndex;
  readonly #ledger: Pick<Ledger<Tracked>, 'write' | 'writeReleases' | 'backlog'>;
  /** One thing at a time, as a write in slices must not fall into a search. */
  #last: Promise<unknown> = Promise.resolve();
  #cancelTimer: (() => void) | undefined;
  #status: 'resting' | 'due' | 'running' | 'running, and due again' = 'resting';

  constructor(readonly site: Site) {
    const { ledger } = site.host;
    this.#index = ledger.index;
    this.#ledger = ledger;
    ledger.onNews = () => this.wake();
    site.offer({ settle: async () => (await this.#index.expire(false), this.#inTurn(() => this.#settle())) });
    site.onLoss(() => void (site.isStopped && this.#cancelTimer?.()));
  }

  wake(delay: number = this.#index.interval): void {
    const { context, mesh } = this.site;
    const { clock } = context;
    if (this.#status === 'running') this.#status = 'running, and due again';
    if (this.#status !== 'resting' || this.site.isStopped) return;
    this.#status = 'due';
    // Without a store, the process must not exit before its garbage is told.
    this.#cancelTimer = clock.at(clock.now() + delay, () => void this.#runByItself(), !!mesh);
  }

  async #runByItself(): Promise<void> {
    const { clock } = this.site.context;
    const began = clock.now();
    this.#status = 'running';
    void this.#index.expire(false);
    const hasFound = await this.#inTurn(() => this.#round(Infinity));
    const isDue = hasFound || this.#status !== 'running';
    const spent = clock.now() - began;
    this.#status = 'resting';
    // What the collected actors have held is next, and a long list must not take an interval for each.
    if (isDue) this.wake(Math.max(Math.min(REST * spent, LONGEST_REST), hasFound ? 1 : this.#index.interval));
  }

  /** Resolves when all that was garbage by now has been told and deleted. */
  async collect(): Promise<void> {
    const began = this.site.context.backend.now();
    await this.#index.expire(true);
    // Twice, as the collector of another process may be half a step ahead.
    for (let quiet = 0; quiet < 2;) {
      const hasFound = await this.#inTurn(() => this.#round(began));
      quiet = (await this.#awaitFinalisers(began)) || hasFound ? 0 : quiet + 1;
    }
  }

  /** Says whether there were any. */
  async #awaitFinalisers(bornBy: number): Promise<boolean> {
    let looks = 0;
    while (await this.#index.isFinalising(bornBy)) {
      if (looks++ > 2) await this.site.pause(Math.min(looks, LONGEST_PAUSE));
      await this.#inTurn(() => this.#settle());
    }
    return looks > 0;
  }

  async whyAlive(actor: string): Promise<PathStep[] | undefined> {
    await this.#index.expire(false);
    return this.#inTurn(async () => (await this.#settle(), pathTo(this.#index, actor)));
  }

  #inTurn<Value>(work: () => Promise<Value>): Promise<Value> {
    return (this.#last = this.#last.then(work, work));
  }

  /** Brings the index up to date. The slices grow, in case actors are called faster than they are written. */
  async #settle(): Promise<void> {
    const { scheduler, backend, graph } = this.site.context;
    const ledger = this.#ledger;
    // A version that no rollback can reach any more would hold its actor.
    graph.sweep();
    for (let slice = ACTORS_IN_A_SLICE, isLast = false; !isLast; slice += slice >> 6) {
      await new Promise<void>((resolve) => scheduler.defer(resolve));
      isLast = ledger.backlog <= slice;
      ledger.write(slice);
    }
    ledger.writeReleases();
    await backend.stored();
  }

  /** Says whether it has found garbage that was spawned by this time. */
  async #round(bornBy: number): Promise<boolean> {
    const index = this.#index;
    await this.#settle();
    const suspects = await index.suspects();
    const trace = new Trace(index, suspects.actors);
    await trace.search();
    if (trace.unrooted.size > 0) await this.#settle().then(() => trace.confirm());
    const traced = new Set(suspects.actors);
    for (const slice of slicesOf([...trace.unrooted])) {
      // Then another process was quicker, or somebody has named an actor by its key. The suspects are traced again.
      if (this.site.isStopped || !(await index.condemn(slice))) return true;
      for (const [actor] of slice) traced.delete(actor);
    }
    suspects.clear(traced);
    return [...trace.unrooted.values()].some(({ born }) => born <= bornBy);
  }
}
