import type { CompiledProtocol, PayloadType, Protocol } from './format/protocol.js';
import { isError, isThenable } from './realms.js';

/** A schema of Zod, Valibot, ArkType or any other library that implements version 1 of Standard Schema. */
export interface StandardSchema {
  /** What all such libraries have in common. */
  readonly '~standard': {
    /** The version of the standard. */
    readonly version: 1;
    /** The name of the library. */
    readonly vendor?: string;
    /** Never set. It carries the types. */
    readonly types?: unknown;
    /** Gives a result that has `issues` if the value is bad. */
    readonly validate: (value: unknown) => unknown;
  };
}

/** The values that a Standard Schema accepts. A payload is delivered as it was sent, so this is never its output. */
export type InputOf<Schema extends StandardSchema> =
  NonNullable<Schema['~standard']['types']> extends Readonly<Record<'input', infer Input>> ? Input : unknown;

interface Issue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[];
}

/** ArkType's schemas are functions, so ask this before calling a validator. */
export const isStandardSchema = (value: unknown): value is StandardSchema =>
  typeof (value as Partial<StandardSchema> | undefined)?.['~standard']?.validate === 'function';

const MOST_ISSUES_SHOWN = 3;

/** `true`, or the issues, as in `Order/count: Too small`, where `name` is `Order`. */
export function judgeBySchema(schema: StandardSchema, value: unknown, name: string): true | string {
  const result = schema['~standard'].validate(value);
  if (isThenable(result)) {
    result.then(undefined, () => {});
    const error = errorBehind(schema, value);
    return error ? `its schema has thrown ${error}` : 'its schema is async, and a message cannot wait for its checks';
  }
  const { issues } = result as { readonly issues?: readonly Issue[] };
  if (!issues) return true;
  // The lists of some libraries are subclasses, whose own `map` and `slice` do other things.
  const texts = Array.from(issues, ({ message, path = [] }) => {
    const keys = Array.from(path, (step) => String(typeof step === 'object' ? step.key : step));
    return `${[name, ...keys].join('/')}: ${message}`;
  });
  const more = texts.splice(MOST_ISSUES_SHOWN).length;
  return [...texts, ...(more > 0 ? [`and ${more} more`] : [])].join('; ') || 'its schema refuses it';
}

/** Zod also answers with a promise if a refinement throws. Its own method throws the error at once. */
function errorBehind(
  schema: StandardSchema & { safeParse?(value: unknown): unknown },
  value: unknown,
): string | undefined {
  try {
    if (schema['~standard'].vendor === 'zod') schema.safeParse?.(value);
  } catch (error) {
    if (!(isError(error) && /synchronous parse/i.test(error.message))) return String(error);
  }
  return undefined;
}

/** A symbol stays out of JSON, and a registered one is the same in every copy of this package. */
const SCHEMA = Symbol.for('scribble-ts.schema');

/** By the name of the protocol or subprotocol, and then of the type. */
export type SchemasOfTypes = Readonly<Record<string, Readonly<Record<string, StandardSchema>>>>;

/** A copy whose types carry their schemas, so that whatever is given the protocol can check its payloads. */
export function withSchemas(compiled: CompiledProtocol, schemas: SchemasOfTypes): CompiledProtocol {
  const bind = <Each extends Protocol>(protocol: Each): Each => ({
    ...protocol,
    types: protocol.types.map((type) =>
      type.kind === 'standard-schema' ? { ...type, [SCHEMA]: schemas[protocol.name]?.[type.name] } : type,
    ),
  });
  return { ...bind(compiled), subprotocols: compiled.subprotocols.map(bind) };
}

/** Whether the protocol comes from its stub, which imports something for the type. */
export const isImported = (type: PayloadType): boolean => SCHEMA in type;

/** What the stub has imported. Where types are not checked, it may be anything. */
export const importOf = (type: PayloadType): unknown => (type as { readonly [SCHEMA]?: unknown })[SCHEMA];
