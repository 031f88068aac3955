import type { StoredReplica } from './stored-replica.js';

/** Whether this process has to keep a session in memory, or may leave that to whoever holds its handle. */
export class Retention {
  isRetained = true;

  constructor(
    readonly replica: StoredReplica,
    /** Some role is without a process, and something here depends on time passing. */
    readonly isWaiting: () => boolean,
  ) {}

  get holdsRole(): boolean {
    const { log, peers } = this.replica;
    return [...log.holders.keys()].some((role) => log.holderOf(role) === peers.self);
  }

  /** Something here depends on how the session goes on. */
  get isNeeded(): boolean {
    const { session, given } = this.replica;
    return session.isAttended || given.size > 0 || this.isWaiting();
  }

  /** Nobody would tell this process of new records. */
  get mustWatch(): boolean {
    const { log, peers } = this.replica;
    return this.isNeeded && !log.isFollowedBy(peers.self) && !this.holdsRole;
  }

  retain(): void {
    if (this.isRetained) return;
    this.replica.host.retain(this.replica, (this.isRetained = true));
    // It may have missed records, and has not watched for lost processes.
    this.replica.reader.isStale = true;
  }

  /** For a session whose loop is at rest, and that has left memory. */
  releaseUnlessNeeded(): void {
    const { replica } = this;
    if (this.isRetained && !replica.log.ending && !replica.isOver && !this.holdsRole && !this.isNeeded)
      replica.host.retain(replica, (this.isRetained = false));
  }
}
