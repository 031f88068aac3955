// What a system does for its named and unnamed actors.
import type { Environment } from '../actors/backend.js';
import type { PathStep } from '../actors/collection/edges.js';
import { Holding } from '../actors/outside.js';
import { withServices } from '../actors/services.js';
import type { Actors } from '../actors/system.js';
import { transact } from '../actors/transactions/transact.js';
import { Watch } from '../actors/watches/watch.js';
import type { ActorType, Caller, Plays, Reader, Transaction } from '../core/actor-types.js';
import type { TransactionOptions, WatchOptions } from '../core/actor-types.js';
import { UsageError } from '../core/errors.js';
import { isUnnamed, Reference, type Address } from '../core/reference.js';

/** The part of a system that concerns actors from `defineActor`. */
export interface ActorSystem extends Caller {
  /** Makes all the calls of `work` take effect together or not at all, and as if alone. It may run `work` more than once. */
  transaction<Result>(work: (tx: Transaction) => Result, options?: TransactionOptions): Promise<Awaited<Result>>;
  /** Gives the result of some queries, and then each different one, until the loop is left. */
  watch<Result>(read: (q: Reader) => Result, options?: WatchOptions): AsyncIterableIterator<Awaited<Result>>;

  /** Makes an actor without a name, which is deleted once nothing can reach it. */
  spawn<Calls, Roles>(type: ActorType<Calls, Roles>): Promise<Calls & Plays<Roles>>;
  /** Has this one reference stop keeping its unnamed actor alive, as the end of a `using` block does. */
  release(reference: Plays<never>): void;
  /** Resolves when the unnamed actors that nothing could reach have been told and deleted. It also runs by itself. */
  collect(): Promise<void>;
  /** Gives a path from a root to the actor, or nothing if there is none. */
  whyAlive(reference: Plays<never>): Promise<PathStep[] | undefined>;

  /** The name of this process, which is `local` outside a cluster. */
  readonly name: string;
  /** Gives the name of the process that hosts the actor, after loading it if none did. */
  locate(reference: Plays<never>): Promise<string>;
  /** Moves the actor to the process with this name, between two of its calls. It stays there while it is in memory. */
  move(reference: Plays<never>, process: string): Promise<void>;
  /** Resolves when no call, transaction, message or due timer is left in any process. */
  idle(): Promise<void>;
}

export abstract class LiveActorSystem implements Omit<ActorSystem, 'name'> {
  abstract readonly environment: Environment;

  constructor(readonly actors: Actors) {}

  ref<Target>(target: unknown, key?: unknown): Target {
    const { outside } = this.actors;
    const holder = target instanceof Reference && Reference.holderOf(target);
    // A copy would need a release of its own.
    if (holder instanceof Holding && holder.outside === outside && !holder.hold.isEmpty) return target as Target;
    return outside.refer(this.actors.addressOf(target, key)) as Target;
  }

  tell<Target>(target: unknown): Target {
    return this.actors.outside.telling(this.actors.addressOf(target), target) as Target;
  }

  transaction<Result>(work: (tx: never) => unknown, options: TransactionOptions = {}): Promise<Result> {
    return transact(this.environment, this.actors, work, options) as Promise<Result>;
  }

  watch<Result>(read: (q: never) => unknown, options: WatchOptions = {}): AsyncIterableIterator<Result> {
    return new Watch(this.actors.gateway, this.actors, read, options) as AsyncIterableIterator<Result>;
  }

  spawn<Target>(...args: unknown[]): Promise<Target> {
    const { directory, outside, gateway } = this.actors;
    return withServices(gateway, 'spawn', async ({ site }) => {
      const child = directory.unnamed(args, directory.newId(), 0);
      await site.checkType(child);
      site.context.backend.spawn(child.id);
      const reference = outside.refer(child);
      await site.context.backend.stored();
      return reference as Target;
    });
  }

  release(reference: unknown): void {
    this.#addressFor('release', reference);
    Reference.holderOf(reference as Reference)?.release?.();
  }

  collect(): Promise<void> {
    return withServices(this.actors.gateway, 'collect', ({ collector }) => collector.collect());
  }

  async whyAlive(reference: unknown): Promise<PathStep[] | undefined> {
    const { id } = this.#addressFor('whyAlive', reference);
    if (!isUnnamed(id)) return [{ kind: 'named', name: id }];
    return withServices(this.actors.gateway, 'whyAlive', ({ collector }) => collector.whyAlive(id));
  }

  async locate(reference: unknown): Promise<string> {
    const target = this.#addressFor('locate', reference);
    return withServices(this.actors.gateway, 'locate', ({ mover }) => mover.locate(target));
  }

  async move(reference: unknown, process: string): Promise<void> {
    const target = this.#addressFor('move', reference);
    if (typeof process !== 'string')
      throw new UsageError('`move` takes a reference and the name of a process, as `locate` gives it.');
    return withServices(this.actors.gateway, 'move', ({ mover }) => mover.move(target, process));
  }

  idle(): Promise<void> {
    return this.actors.gateway.idle();
  }

  #addressFor(method: string, reference: unknown): Address {
    if (reference instanceof Reference) return this.actors.addressOf(reference);
    throw new UsageError(`\`${method}\` takes a reference to an actor, such as what \`ref\` or \`await spawn\` gives.`);
  }
}
