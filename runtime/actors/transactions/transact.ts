import type { TransactionOptions } from '../../core/actor-types.js';
import { UsageError } from '../../core/errors.js';
import type { Environment } from '../backend.js';
import type { Actors } from '../system.js';
import { FunctionJob } from './function-job.js';
import { termsOf } from './options.js';
import { Plan } from './plan.js';
import { Transaction } from './transaction.js';

/** `system.transaction`. */
export async function transact(
  environment: Environment,
  actors: Actors,
  work: (tx: never) => unknown,
  options: TransactionOptions,
): Promise<unknown> {
  if (typeof work !== 'function')
    throw new UsageError('`transaction` takes a function, such as (tx) => tx.ref(Account, key).deposit(5).');
  const { declared, timeout } = termsOf('A transaction', options, actors);
  const plan = new Plan(declared, 'Add it to the option actors.');
  const job = new FunctionJob(environment, actors, work as (tx: object) => unknown);
  const ended = new Transaction(environment, actors.gateway, plan, job).run(timeout);
  ended.catch(() => job.dropResult());
  actors.gateway.track(ended);
  return ended;
}
