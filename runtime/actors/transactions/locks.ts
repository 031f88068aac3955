import type { Changes } from '../backend.js';
import type { Call, CallQueue } from '../call.js';
import type { Claim, LockSet } from './claims.js';

/** A transaction, as the locks of one actor know it. */
export interface Locker {
  /** That of an older transaction is less. */
  readonly id: string;
  readonly held: LockSet;
  /** What it has done, while it is unlocked and not committed. */
  readonly changes?: Changes | undefined;
  /** Another waits for what it holds. */
  onWanted(isByOlder: boolean): void;
  /** Only one that is prepared has these in the store. */
  readonly pending?: { readonly changes: Changes };
  /** The actor that it waits for has left the process. */
  onLoss?(): void;
  /** Only one that is prepared waits for a decision. */
  decide?(isCommitted: boolean): void;
}

export interface Lockable {
  readonly top: Call | undefined;
  readonly queue: CallQueue;
  readonly nextSeq: number;
  /** It is about to move, and lets no further transaction in. */
  readonly leavesAt: number | undefined;
  locks: Locks | undefined;
  wake(): void;
  touch(): void;
}

interface Waiter {
  readonly locker: Locker;
  readonly claim: Claim;
  /** The plain calls before this place came first. */
  readonly place: number;
  readonly grant: () => void;
}

/**
 * The transactions that are in one actor, or wait for it. They wait in the order of their age, and take turns with
 * plain calls in order of arrival. The actor has this object only while there are any.
 */
export class Locks {
  /** Those that have let their locks go before their commit, in order. Only transactions see their changes. */
  readonly uncommitted: Locker[] = [];
  readonly #holders = new Set<Locker>();
  readonly #waiters: Waiter[] = [];
  /** The plain calls before this place pass every waiter. */
  #passing = 0;

  private constructor(readonly actor: Lockable) {}

  static of(actor: Lockable): Locks {
    return (actor.locks ??= new Locks(actor));
  }

  /** Never waits. A newcomer passes nobody, and one that is in the actor has only the other holders to mind. */
  static take(actor: Lockable, locker: Locker, claim: Claim): boolean {
    const isAwaited = actor.queue.size > 0 || actor.leavesAt !== undefined;
    if (actor.top || (!actor.locks && isAwaited)) return false;
    const locks = Locks.of(actor);
    if (!locks.#holders.has(locker) && (locks.#waiters.length > 0 || isAwaited)) return false;
    for (const other of locks.#holders) if (other !== locker && other.held.conflictsWith(claim)) return false;
    locker.held.add(claim);
    locks.hold(locker);
    return true;
  }

  get isContended(): boolean {
    return this.#waiters.length + this.uncommitted.length > 0;
  }

  get isHeld(): boolean {
    return this.#holders.size + this.uncommitted.length > 0;
  }

  prepared(): Changes[] {
    return [...this.#holders].flatMap(({ pending }) => pending?.changes ?? []);
  }

  /** Has those that wait look for the actor again. */
  evict(): void {
    for (const { locker } of this.#waiters.splice(0)) locker.onLoss?.();
  }

  /** For locks that were granted before. */
  hold(locker: Locker): void {
    this.#holders.add(locker);
  }

  /** One that holds the lock gives it back first, and lets the plain calls that wait go ahead. */
  wait(locker: Locker, claim: Claim, grant: () => void): void {
    const { nextSeq: place } = this.actor;
    if (this.#holders.delete(locker)) this.#passing = place;
    const index = this.#waiters.findLastIndex((waiter) => waiter.locker.id < locker.id) + 1;
    this.#waiters.splice(index, 0, { locker, claim, place, grant });
    this.#changed();
  }

  release(locker: Locker): void {
    if (!this.#holders.delete(locker) && !remove(this.uncommitted, (other) => other === locker))
      remove(this.#waiters, (waiter) => waiter.locker === locker);
    this.#changed();
  }

  /** Lets other transactions in, and keeps plain calls out until it is released. */
  unlock(locker: Locker): void {
    this.#holders.delete(locker);
    this.uncommitted.push(locker);
    this.#changed();
  }

  decide(transaction: string, isCommitted: boolean): void {
    [...this.#holders].find(({ id }) => id === transaction)?.decide?.(isCommitted);
  }

  /** For an actor that runs no call. Says whether its next has to wait. */
  holdsUpCalls(): boolean {
    this.#grant();
    return this.isHeld;
  }

  #changed(): void {
    const { actor } = this;
    this.#grant();
    if (this.isHeld) return;
    if (this.#waiters.length === 0) actor.locks = undefined;
    actor.touch();
    if (actor.queue.size > 0) actor.wake();
  }

  #grant(): void {
    const { top, queue, leavesAt } = this.actor;
    for (let next; !top && leavesAt === undefined && (next = this.#waiters[0]);) {
      const { locker, claim, place, grant } = next;
      const isBehindCall = (queue.first?.seq ?? Infinity) < Math.max(place, this.#passing);
      let isBlocked = isBehindCall;
      for (const holder of this.#holders) {
        if (!isBehindCall && !holder.held.conflictsWith(claim)) continue;
        holder.onWanted(locker.id < holder.id);
        isBlocked = true;
      }
      if (isBlocked || (claim.settled && this.uncommitted.length > 0)) return;
      this.#waiters.shift();
      locker.held.add(claim);
      this.#holders.add(locker);
      grant();
    }
  }
}

function remove<Item>(items: Item[], matches: (item: Item) => boolean): boolean {
  const index = items.findIndex(matches);
  return index >= 0 && items.splice(index, 1).length > 0;
}
