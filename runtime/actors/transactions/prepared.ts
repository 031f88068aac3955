import type { Activation } from '../activation.js';
import type { PendingChanges } from '../backend.js';
import { install } from '../install.js';
import type { Site } from '../site.js';
import type { LockSet } from './claims.js';
import { Locks, type Locker } from './locks.js';

/**
 * The stored changes of a transaction that another process commits. That commit puts a decision into this actor's
 * inbox. Whoever knows that it can no longer come puts an abort there, and the first of the two holds.
 */
export class Prepared implements Locker {
  #isAsking = false;

  constructor(
    readonly site: Site,
    readonly actor: Activation,
    readonly id: string,
    readonly held: LockSet,
    readonly pending: PendingChanges,
    /** It is in this set until it is decided. */
    readonly all: Set<Prepared>,
  ) {
    all.add(this);
    Locks.of(actor).hold(this);
  }

  onWanted(): void {}

  decide(isCommitted: boolean): void {
    const { actor, id, pending } = this;
    // An actor whose state this code cannot read keeps the changes for code that can.
    const mustWait = isCommitted && actor.fault !== undefined;
    if (mustWait) actor.keeper!.decided(id);
    else actor.keeper!.prepared(id, undefined);
    if (isCommitted && !mustWait) install(actor, pending.changes);
    this.all.delete(this);
    actor.locks!.release(this);
  }

  /** Has the committer give the transaction up, unless it has committed it. Its loss does as well. */
  async resolve(): Promise<void> {
    const { site, actor, id } = this;
    if (this.#isAsking) return;
    this.#isAsking = true;
    await site.ask(this.pending.committer, 'release', id, true).catch(() => {});
    if (site.isStopped || !this.all.has(this)) return;
    site.context.backend.send(actor.address.id, { kind: 'decision', transaction: id, isCommitted: false });
  }
}
