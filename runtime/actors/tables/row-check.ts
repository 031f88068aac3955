import { ActorError, UsageError } from '../../core/errors.js';
import { checked } from '../values.js';
import { fieldOf, INDEXABLE, sortable } from './keys.js';
import type { Records } from './records.js';

/** Gives a copy. Throws unless the row can be stored, and can be found by each index of its table. */
export function checkedRow({ host, name, indexes }: Records, key: string, given: unknown): unknown {
  const { address, context } = host;
  const place = `${name}[${JSON.stringify(key)}]`;
  if (given === undefined)
    throw new UsageError(`The row ${place} of ${address.id} cannot be undefined. Use \`delete\` to remove it.`);
  const row = checked(context.backend, 'row', address, place, given);
  for (const field of indexes) {
    const value = fieldOf(row, field);
    if (value === undefined || value === null || sortable(value) !== undefined) continue;
    const message = `The field ${field} of the row ${place} of ${address.id} has an index, so it must be ${INDEXABLE}.`;
    throw new ActorError('bad-value', address.id, message);
  }
  return row;
}
