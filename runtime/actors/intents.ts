import { UsageError } from '../core/errors.js';
import type { Address } from '../core/reference.js';
import type { Reminder } from './backend.js';

/** A request that leaves when its sender commits. */
export class Outgoing {
  constructor(
    readonly target: Address,
    readonly method: string,
    readonly args: unknown[],
  ) {}
}

/** What one run of a method has asked for, to happen when it commits. */
export class Intents {
  readonly tells: Outgoing[] = [];
  readonly reminders: Map<string, Reminder | undefined> = new Map();
  /** The reminders whose method has not been named yet. */
  readonly unnamed: Set<string> = new Set();
  hasTailCall = false;
  /** How many actors it has spawned. */
  children = 0;

  /** Throws if the method has left one of them half made. */
  check({ id }: Address, method: string, result: unknown): void {
    if (this.hasTailCall && !(result instanceof Outgoing))
      throw new UsageError(`${id}.${method} must return what its tail call gives.`);
    for (const name of this.unnamed)
      throw new UsageError(`The reminder ${name} calls nothing. Write self.remind(name, when).method(…).`);
  }
}
