import { StoreRefusal } from '../../durability/refusal.js';
import type { LogRecord } from '../wire/frames.js';
import { commitCompensations } from './role-commits.js';
import type { StoredReplica } from './stored-replica.js';

/** The records of this process that do not depend on what a role has done, until they are committed. */
export class RecordQueue {
  readonly waiting: LogRecord[] = [];
  #wasRefused = false;

  constructor(readonly replica: StoredReplica) {}

  get isEmpty(): boolean {
    return this.waiting.length === 0;
  }

  /** What is not committed is tried again: after a barrier at once, and else with the next heartbeat. */
  async commit(): Promise<void> {
    const { replica, waiting } = this;
    const records = [...waiting];
    try {
      await replica.append(records, {}, () => waiting.splice(0, records.length));
    } catch (error) {
      if (replica.log.opening && error instanceof StoreRefusal && error.blames === 'store') throw error;
      // The store refuses them, and they must not stand in the way of the record that says so.
      waiting.splice(0, records.length);
      if (!replica.log.opening || this.#wasRefused) replica.leave('failed', error);
      this.#wasRefused = true;
      throw error;
    }
  }

  /** After a failure, with how far the effects are taken back. */
  async commitAfterEnd(): Promise<void> {
    const records = [...this.waiting];
    if (await commitCompensations(this.replica, records)) this.waiting.splice(0, records.length);
  }
}
