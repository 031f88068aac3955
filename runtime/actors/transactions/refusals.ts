import { UsageError } from '../../core/errors.js';

/** The likeliest reason for which the code of a transaction hangs. */
export const OUTSIDE_CALLS =
  'If it waited for system.ref or another transaction to call one of its actors, that was held up by its locks, and goes ahead now';

/** `given` is the name of what the function should have used. */
export function outsideCall(actor: string, method: string, given: 'tx' | 'q'): UsageError {
  const [owner, harm] = given === 'tx' ? ['transaction', 'be no part of it'] : ['watch', 'not be followed'];
  return new UsageError(
    `${actor}.${method} is called through the system in the function of a ${owner}, and would ${harm}. Write ${given}.ref(reference).${method}(…).`,
  );
}
