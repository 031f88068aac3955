import type { Plays } from '../core/actor-types.js';
import { UsageError } from '../core/errors.js';
import { Reference } from '../core/reference.js';

/** Says which actor a reference stands for. */
export interface ActorAddress {
  /** The name of its type. */
  readonly type: string;
  /** Its key. */
  readonly key: string;
}

/** Which actor a reference stands for. `String(reference)` gives the same as `Type/key`. */
export function addressOf(reference: Plays<never>): ActorAddress {
  if (!(reference instanceof Reference)) throw new UsageError('`addressOf` takes a reference to an actor.');
  const { type, key } = Reference.addressOf(reference);
  return { type, key };
}
