import { isError } from '../../monitor/realms.js';
import { Violation } from '../../monitor/violation.js';
import { ActorError, messageOf, SessionError, UsageError } from './errors.js';

/** As much of an error as another process can use. The stack stays behind. */
export interface ErrorData {
  readonly name: string;
  readonly message: string;
  readonly fields?: Readonly<Record<string, unknown>>;
  readonly cause?: ErrorData;
}

const FIELDS = ['code', 'role', 'actor', 'session', 'protocol', 'file', 'line', 'clock'];
const LONGEST_TEXT = 2000;
const MOST_CAUSES = 3;
const MOST_STEPS = 50;

export function describeError(error: unknown, causes: number = MOST_CAUSES): ErrorData {
  const message = messageOf(error).slice(0, LONGEST_TEXT);
  if (!isError(error)) return { name: 'Error', message };
  const fields: Record<string, unknown> = {};
  for (const field of FIELDS) {
    const value = (error as unknown as Record<string, unknown>)[field];
    if (typeof value === 'number') fields[field] = value;
    if (typeof value === 'string') fields[field] = value.slice(0, LONGEST_TEXT);
  }
  if (error instanceof Violation) fields['allowed'] = error.allowed.slice(0, MOST_STEPS);
  const cause = error.cause !== undefined && causes > 0 && { cause: describeError(error.cause, causes - 1) };
  return { name: String(error.name), message, fields, ...cause };
}

const CLASSES = new Map(Object.entries({ Violation, SessionError, ActorError, UsageError, TypeError, RangeError }));

/** Our own errors get their class back, so that `instanceof` and `code` work as in one process. */
export function reviveError({ name, message, fields = {}, cause }: ErrorData): Error {
  const error = new Error(message, cause && { cause: reviveError(cause) });
  Object.setPrototypeOf(error, (CLASSES.get(name) ?? Error).prototype);
  if (error.name !== name) error.name = name;
  const known = [...FIELDS, 'allowed'].filter((field) => Object.hasOwn(fields, field));
  return Object.assign(error, Object.fromEntries(known.map((field) => [field, fields[field]])));
}
