import { createCustomEqual } from 'fast-equals';
import { isSameActor, Reference } from './reference.js';

/** Compares any two values in depth. References are equal if they name the same actor, whoever holds them. */
export const isEqual: (a: unknown, b: unknown) => boolean = createCustomEqual({
  circular: true,
  createInternalComparator: (compare) => (a, b, _keyOfA, _keyOfB, _parentOfA, _parentOfB, state) =>
    a instanceof Reference ? isSameActor(a, b) : compare(a, b, state),
});
