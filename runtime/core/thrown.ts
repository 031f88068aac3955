// What an actor's code throws, in the form that is stored and given to a caller in another process or after a crash.
import { isError } from '../../monitor/realms.js';
import { describeError, reviveError, type ErrorData } from './error-data.js';
import { warn } from './platform.js';
import { decode, encode } from './values.js';

/** Characters of JSON in one field of an error. */
const LARGEST_FIELD = 16_384;
const LONGEST_STACK = 2000;

export type ErrorClass = abstract new (...args: never[]) => Error;

export interface Thrown extends ErrorData {
  /** Where it was thrown, which the caller's own stack cannot say. */
  readonly stack?: string;
  /** The name of the nearest of its classes that is declared. */
  readonly class?: string;
  /** The name of its class, if a copy cannot have that. */
  readonly lost?: string;
  /** Those of its own fields that are plain data. */
  readonly own?: Readonly<Record<string, unknown>>;
  /** What was thrown, if that is plain data and no error. */
  readonly value?: unknown;
}

/** By name, as that is all that a store can say of a class. */
const classes = new Map<string, ErrorClass>(Object.entries({ SyntaxError, ReferenceError, URIError, AggregateError }));
const warned = new Set<string>();
const classless = new WeakSet<Error>();

export function declareErrors(declared: readonly ErrorClass[]): void {
  for (const type of declared) classes.set(type.name, type);
}

export function describeThrown(thrown: unknown): Thrown {
  const data = describeError(thrown);
  if (!isError(thrown)) return { ...data, ...Object.fromEntries(plainIn({ value: thrown })) };
  let type = thrown.constructor as ErrorClass | null;
  while (type && !classes.has(type.name)) type = Object.getPrototypeOf(type) as ErrorClass | null;
  const own = plainIn({ ...thrown, name: undefined, cause: undefined }).filter(([, value]) => value !== undefined);
  const described = {
    ...data,
    ...(typeof thrown.stack === 'string' && { stack: thrown.stack.slice(0, LONGEST_STACK) }),
    ...(type && { class: type.name }),
    ...(own.length > 0 && { own: Object.fromEntries(own) }),
  };
  const { name } = thrown.constructor;
  const isKept = name === 'DOMException' || name === (reviveThrown(described) as Error).constructor.name;
  return isKept ? described : { ...described, lost: name };
}

export function reviveThrown(data: Thrown): unknown {
  if ('value' in data) return copyOf(data.value);
  const error = reviveError(data);
  const type = classes.get(data.class ?? '');
  if (data.stack !== undefined) error.stack = data.stack;
  if (data.lost !== undefined) classless.add(error);
  if (type) Object.setPrototypeOf(error, type.prototype as object);
  for (const [field, value] of [...Object.entries(copyOf(data.own ?? {})), ['name', data.name] as const])
    if (Reflect.get(error, field) !== value)
      Object.defineProperty(error, field, { value, writable: true, enumerable: true, configurable: true });
  return error;
}

/** For the error of a method. Its caller gets a copy wherever it is, or it could take another branch in a second run. */
export function describeForCaller(thrown: unknown): Thrown {
  const described = describeThrown(thrown);
  const { lost } = described;
  if (lost === undefined || warned.has(lost)) return described;
  warned.add(lost);
  warn(
    `A method of an actor has thrown a ${lost}, and its caller gets a copy that is no instance of that class. To keep the class, give defineActor \`errors: [${lost}]\`.`,
    'SCRIBBLE_ERROR_CLASS',
  );
  return described;
}

/** Whether this is a copy that `instanceof` would not take for its original. */
export const hasLostClass = (error: unknown): boolean => isError(error) && classless.has(error);

const copyOf = <Value>(value: Value): Value => decode(encode(value));

function plainIn(fields: object): [string, unknown][] {
  return Object.entries(fields).flatMap(([field, value]): [string, unknown][] => {
    try {
      const text = encode(value);
      return text.length <= LARGEST_FIELD ? [[field, decode(text)]] : [];
    } catch {
      return [];
    }
  });
}
