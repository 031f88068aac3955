import { messageOf } from '../../core/errors.js';
import type { StoreClient } from '../../durability/store-client.js';
import type { Timer } from '../../durability/store.js';
import { dueTimerPages, type Reading } from '../../durability/timer-pages.js';
import type { Offers } from '../peers/offers.js';
import type { Peers } from '../peers/peers.js';
import { Loop } from '../stored/loop.js';
import { COMMON_QUEUE, EXPIRY, queueFor, REVIEW, sessionPages } from '../stored/unit.js';
import type { Visits } from './visits.js';

/** Nothing should need it, as every loss of a process brings a sweep about. */
const LEASES_BETWEEN_SWEEPS = 12;
const TIMERS_IN_A_PAGE = 200;

/** Asks the store's indexes for the sessions that need a process: those that have lost one, and those with a timer due. */
export class Sweeper {
  readonly #sweeps = this.#loopOf(() => this.#sweep());
  readonly #polls = this.#loopOf(() => this.#poll());
  #due = 0;
  #isRefused = false;

  constructor(
    readonly peers: Peers,
    readonly client: StoreClient,
    readonly offers: Offers,
    readonly visits: Visits,
  ) {}

  onHeartbeat(): void {
    if (performance.now() >= this.#due) this.#sweeps.wake();
    this.#polls.wake();
  }

  /** A process has gone, or this one can play something new. */
  sweepSoon(): void {
    this.#sweeps.wake();
    this.#polls.wake();
  }

  #loopOf(work: () => Promise<void>): Loop {
    const report = (error: unknown): void => {
      if (!this.#isRefused) this.peers.report('store-refused', `Sessions cannot be looked for. ${messageOf(error)}`);
      this.#isRefused = true;
    };
    return new Loop(() => work().catch(report));
  }

  async #sweep(): Promise<void> {
    const { client, visits } = this;
    this.#due = performance.now() + LEASES_BETWEEN_SWEEPS * this.peers.tuning.lease;
    const pages = sessionPages((kind, page) =>
      client.persist(() => client.store.list(kind, { ...page, abandoned: true })),
    );
    for await (const units of pages) await Promise.all(units.map(({ unit }) => visits.abandoned(unit)));
  }

  async #poll(): Promise<void> {
    const { client, offers } = this;
    const queues = [
      ...new Set(offers.list().map(({ hash, role, version }) => queueFor(hash, role, version))),
      COMMON_QUEUE,
    ];
    if (offers.isClosed) return;
    const read: Reading = (call) => client.persist(() => call(client.store));
    for await (const timers of dueTimerPages(read, queues, TIMERS_IN_A_PAGE)) {
      this.#isRefused = false;
      await this.#attend(timers);
      if (offers.isClosed) return;
    }
  }

  #attend(timers: readonly Timer[]): Promise<unknown> {
    const { visits } = this;
    const roles = new Map<string, string[]>();
    const chores = timers.flatMap(({ unit, name }) => {
      if (name === REVIEW) return visits.review(unit);
      if (name === EXPIRY) return visits.expire(unit);
      roles.set(unit, [...(roles.get(unit) ?? []), name]);
      return [];
    });
    return Promise.all([...chores, ...[...roles].map(([unit, names]) => visits.woken(unit, names))]);
  }
}
