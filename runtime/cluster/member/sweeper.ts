import type { StoreClient } from '../../durability/store-client.js';
import type { Offers } from '../peers/offers.js';
import type { Peers } from '../peers/peers.js';
import { DurableReplica } from '../session/durable.js';
import { SessionLog } from '../session/log.js';
import { sessionPages } from '../session/unit.js';
import type { Replicas } from './replicas.js';

/** Nothing should need it, as every loss of a process brings a sweep about. */
const LEASES_BETWEEN_SWEEPS = 12;

/** Asks the store for the sessions that have lost a process: to take roles over, and to delete what has ended. */
export class Sweeper {
  /** Sessions that have ended without their starter, and when they were first seen so. */
  #orphans = new Map<string, number>();
  #due = 0;
  #wanted = false;
  #sweeping = false;

  constructor(
    readonly peers: Peers,
    readonly client: StoreClient,
    readonly offers: Offers,
    readonly replicas: Replicas,
  ) {}

  sweepIfDue(): void {
    if (performance.now() >= this.#due) this.sweepSoon();
  }

  sweepSoon(): void {
    this.#wanted = true;
    if (!this.#sweeping) void this.#work();
  }

  async #work(): Promise<void> {
    const { client } = this;
    this.#sweeping = true;
    while (this.#wanted) {
      await new Promise(setImmediate);
      this.#wanted = false;
      const orphans = this.#orphans;
      this.#orphans = new Map();
      this.#due = performance.now() + LEASES_BETWEEN_SWEEPS * this.peers.tuning.lease;
      for await (const keys of sessionPages((kind, page) =>
        client.persist(() => client.store.list(kind, { ...page, abandoned: true })),
      ))
        await Promise.all(keys.map((key) => this.#visit(key, orphans.get(key) ?? performance.now())));
    }
    this.#sweeping = false;
  }

  async #visit(key: string, firstSeen: number): Promise<void> {
    const stored = this.replicas.get(key) ? undefined : await this.client.read(key, { since: 0 });
    const replica = this.replicas.get(key);
    if (replica instanceof DurableReplica) return replica.refresh();
    try {
      if (stored) this.#inspect(key, SessionLog.of(stored.log), firstSeen);
    } catch (error) {
      this.peers.report('store-unreachable', `The log of the session with the key ${key} is damaged: ${String(error)}`);
    }
  }

  #inspect(key: string, log: SessionLog, firstSeen: number): void {
    const { peers } = this;
    const { id, protocol, hash, child } = log.opening!;
    const isGone = (process: string): boolean => peers.isGone(process);
    // Each is asked about, as that has it watched.
    const deserted = [...log.processes].filter(isGone).length === log.processes.size;

    const isOwed = log.ending !== undefined && log.owing.size > 0;
    if (!isOwed && ((log.ending && isGone(log.starter)) || (child && deserted))) {
      // A starter that was only paused may still come for the outcome.
      const due = child ? 0 : firstSeen + peers.tuning.takeoverTimeout;
      if (performance.now() >= due) return void this.client.commit([{ unit: key, seen: log.length, remove: true }]);
      this.#orphans.set(key, firstSeen);
      this.#due = Math.min(this.#due, due);
    } else if (log.vacancies(isGone).length > 0) {
      const spec = this.offers.specFor(protocol, hash);
      if (spec) (this.replicas.addGuest(key, id, spec, log.starter) as DurableReplica).enterLate();
    }
  }
}
