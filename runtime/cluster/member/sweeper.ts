import { DurableReplica } from '../session/durable.js';
import { SessionLog } from '../session/log.js';
import type { StoreClient } from '../../durability/store-client.js';
import type { Member } from './member.js';

/** Nothing should need it, as every loss of a process brings a sweep about. */
const LEASES_BETWEEN_SWEEPS = 12;

/** Looks through the store for sessions that have lost a process: to take roles over, and to delete what has ended. */
export class Sweeper {
  /** Sessions that have ended without their starter, and when they were first seen so. */
  #orphans = new Map<string, number>();
  #due = 0;
  #wanted = false;
  #sweeping = false;

  constructor(
    readonly member: Member,
    readonly client: StoreClient,
  ) {}

  beat(): void {
    if (performance.now() >= this.#due) this.sweepSoon();
  }

  sweepSoon(): void {
    this.#wanted = true;
    if (!this.#sweeping) void this.#work();
  }

  async #work(): Promise<void> {
    const { member, client } = this;
    this.#sweeping = true;
    while (this.#wanted) {
      await new Promise(setImmediate);
      this.#wanted = false;
      const logs = await client.persist(() => client.store.logs());
      const orphans = this.#orphans;
      this.#orphans = new Map();
      this.#due = performance.now() + LEASES_BETWEEN_SWEEPS * member.tuning.lease;
      for (const [key, log] of logs) {
        try {
          this.#inspect(key, log, orphans.get(key) ?? performance.now());
        } catch (error) {
          member.report('store-unreachable', `The log of the session with the key ${key} is damaged: ${String(error)}`);
        }
      }
    }
    this.#sweeping = false;
  }

  #inspect(key: string, log: readonly string[], firstSeen: number): void {
    const { member } = this;
    const replica = member.replicas.get(key);
    if (replica instanceof DurableReplica) return replica.ledger.length < log.length ? replica.refresh() : undefined;
    const ledger = SessionLog.of(log);
    const { id, protocol, hash, child } = ledger.opening!;
    const isGone = (process: string): boolean => member.isGone(process);
    const deserted = [...ledger.processes].filter(isGone).length === ledger.processes.size;

    if ((ledger.ending && isGone(ledger.owner)) || (child && deserted)) {
      // A starter that was only paused may still come for the outcome.
      const due = child ? 0 : firstSeen + member.tuning.takeoverTimeout;
      if (performance.now() >= due) return void this.client.commit({ session: key, seen: log.length, remove: true });
      this.#orphans.set(key, firstSeen);
      this.#due = Math.min(this.#due, due);
    } else if (!ledger.ending && ledger.vacancies(isGone).length > 0) {
      const known = member.home.protocolFor(protocol, hash);
      if (known) (member.guestIn(key, id, known, ledger.owner) as DurableReplica).enterLate();
    }
  }
}
