// The checked copies that are made wherever a value leaves the code that had it.
import { ActorError } from '../core/errors.js';
import type { Address } from '../core/reference.js';
import type { Backend } from './backend.js';
import { badValue, copyArguments, copyData } from './plain.js';

type Part = 'state' | 'arguments' | 'answer' | 'result' | 'row' | 'watched';

const SUBJECTS: Record<Part, (actor: string, method: string) => string> = {
  state: (actor, method) => `The state that ${actor}.${method} has left`,
  arguments: (actor, method) => `An argument of ${actor}.${method}`,
  answer: (actor, method) => `The answer of ${actor}.${method}`,
  result: (actor, effect) => `The result of the effect ${effect} of ${actor}`,
  row: (actor, row) => `The row ${row} of ${actor}`,
  watched: () => 'The result of a watch',
};

/** Throws an `ActorError` unless the value is plain data of a size that can be stored. */
export function checked<Value>(
  backend: Pick<Backend, 'weigh'>,
  part: Part,
  { id }: Pick<Address, 'id'>,
  method: string,
  value: Value,
): Value {
  let copied;
  try {
    copied = part === 'arguments' ? (copyArguments(value as unknown[]) as Value) : copyData(value);
  } catch (error) {
    throw badValue(error, id, SUBJECTS[part](id, method), part === 'watched' ? 'result' : part);
  }
  const excess = backend.weigh?.(copied, part === 'state');
  if (excess) throw new ActorError('bad-value', id, `${SUBJECTS[part](id, method)} is too large: ${excess}.`);
  return copied;
}
