import type { ActorPort } from '../../core/actor-port.js';
import type { TransactionOptions } from '../../core/actor-types.js';
import { UsageError } from '../../core/errors.js';
import { atLeast, checkNames } from '../../core/options.js';
import { Reference, type Address } from '../../core/reference.js';

const DEFAULT_TIMEOUT = 30_000;

export interface Terms {
  readonly declared: Address[] | undefined;
  readonly timeout: number;
}

export function termsOf(owner: string, options: TransactionOptions, port: ActorPort): Terms {
  checkNames(owner, options, ['actors', 'timeout']);
  const { actors, timeout = DEFAULT_TIMEOUT } = options;
  if (actors !== undefined && !(Array.isArray(actors) && actors.every((actor) => actor instanceof Reference)))
    throw new UsageError(
      `${owner} takes a list of references as its option actors, such as [system.ref(Account, 'a-1')].`,
    );
  return { declared: actors?.map((actor) => port.addressOf(actor)), timeout: atLeast(1, 'timeout', timeout) };
}
