import type { Checks } from '../../monitor/checks.js';
import { ActorError, messageOf, UsageError } from '../core/errors.js';
import { atLeast, checkNames } from '../core/options.js';
import { Signature, type Address } from '../core/reference.js';
import { declareErrors } from '../core/thrown.js';
import type { AnyProtocol } from '../typed/protocol.js';
import { badValue, copyData } from './plain.js';
import { COLLECTED } from './request.js';
import { ActorRole, type Method, type Turn } from './role.js';
import { checkTables } from './tables/definition.js';
import type { RowsOf, TableDefinition } from './tables/types.js';
import type { ActorDefinition, CallsOf, DefinedActor } from './types.js';

type Options = Omit<
  ActorDefinition<unknown, object, object, never, never, Record<string, TableDefinition>>,
  'collected'
> & {
  readonly collected?: (self: never) => unknown;
};

const TYPE_NAME = /^[A-Za-z_][\w.-]{0,99}$/;
/** A reference has these of its own, or `await` would take it for a promise. */
const RESERVED = ['then', 'constructor', 'toString', 'toJSON', '__proto__', COLLECTED];

/** Defines a type of named actor. Its name is stored with each actor, so it has to stay the same. */
export function defineActor<
  State = undefined,
  Methods = unknown,
  Queries = unknown,
  MethodNames extends string = never,
  QueryNames extends string = never,
  Tables extends Record<string, TableDefinition> = Record<never, never>,
>(
  name: string,
  definition: ActorDefinition<State, Methods, Queries, MethodNames, QueryNames, Tables>,
): DefinedActor<
  State,
  { [Name in keyof CallsOf<Methods & Queries>]: CallsOf<Methods & Queries>[Name] },
  never,
  RowsOf<Tables>
> {
  checkDefinition(name, definition);
  declareErrors(definition.errors ?? []);
  return new Definition(name, definition, []) as never;
}

/** A type of actor with its code. */
export class Definition extends Signature {
  readonly version: number;
  readonly replicas: number;
  readonly tables: ReadonlyMap<string, TableDefinition>;
  readonly #options: Options;
  readonly #code: Map<string, Method>;

  constructor(
    name: string,
    options: Options,
    readonly roles: readonly ActorRole[],
  ) {
    const { methods = {}, queries = {}, version = 1, inboxSize = 10_000 } = options;
    super(name, Object.keys(methods), new Set(Object.keys(queries)), inboxSize);
    this.version = version;
    this.replicas = options.replicas ?? 0;
    this.tables = new Map(Object.entries(options.tables ?? {}));
    this.#options = options;
    this.#code = new Map(Object.entries<Method>({ ...methods, ...queries }));
    this.#code.set(COLLECTED, async (self) => void (await options.collected?.(self as never)));
  }

  plays(protocol: AnyProtocol, role: string, code: unknown): Definition {
    const added = new ActorRole(protocol, role, code);
    if (this.roles.some(({ method }) => method === added.method))
      throw new UsageError(`${this.name} plays ${role} in ${added.compiled.name} already.`);
    return new Definition(this.name, this.#options, [...this.roles, added]);
  }

  codeOf(method: string, checks: Checks): Method | undefined {
    return this.#code.get(method) ?? this.#turnOf(method, checks);
  }

  #turnOf(method: string, checks: Checks): Method | undefined {
    const role = this.roles.find((role) => role.method === method);
    return role && ((self, turn) => role.takeTurn(self, turn as Turn, checks));
  }

  /** Throws an `ActorError`, or what the function `state` throws. */
  initialState(key: string): unknown {
    const { state } = this.#options;
    const actor = `${this.name}/${key}`;
    try {
      return copyData(typeof state === 'function' ? (state as (key: string) => unknown)(key) : state);
    } catch (error) {
      throw badValue(error, actor, `The first state of ${actor}`, 'state');
    }
  }

  /** Brings a stored state to this version. Throws an `ActorError`. */
  upgrade(actor: string, state: unknown, from: number): unknown {
    if (from === this.version) return state;
    const refusal = (reason: string, cause?: unknown): ActorError => {
      const message = `The state of ${actor} is stored in version ${from}, and cannot be brought to version ${this.version}: ${reason} It is kept as it is.`;
      return new ActorError('migration-failed', actor, message, cause === undefined ? undefined : { cause });
    };
    if (from > this.version) throw refusal('this code is older. Run the later code.');
    if (!this.#options.migrate) throw refusal(`${this.name} has no \`migrate\`. Give it one.`);
    try {
      const migrated = this.#options.migrate(state, from);
      if (migrated === undefined && this.#options.state !== undefined) throw new Error('it returned nothing');
      return copyData(migrated);
    } catch (error) {
      const cause = badValue(error, actor, 'Its result', 'state');
      throw refusal(`\`migrate\` failed (${messageOf(cause)}). Mend it and deploy.`, cause);
    }
  }
}

export const replicasOf = ({ signature }: Address): number =>
  signature instanceof Definition ? signature.replicas : 0;

function checkDefinition(name: string, options: Options): void {
  if (typeof name !== 'string' || !TYPE_NAME.test(name))
    throw new UsageError('The name of an actor type must be 1 to 100 letters, digits, dots, - or _, such as Account.');
  if (typeof options !== 'object' || options === null)
    throw new UsageError(`Define ${name} with an object, such as { state, methods }.`);
  checkNames(`The actor ${name}`, options, [
    'state',
    'tables',
    'methods',
    'queries',
    'version',
    'migrate',
    'errors',
    'inboxSize',
    'collected',
    'replicas',
  ]);
  const { state, methods = {}, queries = {}, version = 1, errors = [], inboxSize = 1 } = options;
  if (!Number.isInteger(atLeast(1, 'version', version)))
    throw new UsageError(`The version of ${name} must be a whole number, and is ${version}.`);
  atLeast(1, 'inboxSize', inboxSize);
  checkTables(name, options.tables ?? {});
  for (const hook of ['migrate', 'collected'] as const)
    if (!['undefined', 'function'].includes(typeof options[hook]))
      throw new UsageError(`The option ${hook} of ${name} must be a function.`);
  if (!Number.isInteger(atLeast(0, 'replicas', options.replicas ?? 0)))
    throw new UsageError(`The option replicas of ${name} must be a whole number, and is ${options.replicas}.`);
  if (options.replicas && Object.keys(options.tables ?? {}).length > 0)
    throw new UsageError(
      `${name} cannot have both replicas and tables, as a replica has only the state. Move the tables to another type.`,
    );
  const isClass = (type: unknown): boolean => typeof type === 'function' && type.prototype instanceof Error;
  if (!Array.isArray(errors) || !errors.every(isClass))
    throw new UsageError(`The option errors of ${name} must be a list of classes that extend Error.`);
  for (const [method, code] of [...Object.entries(methods), ...Object.entries(queries)]) {
    if (typeof code !== 'function') throw new UsageError(`${name}.${method} must be a function that takes \`self\`.`);
    if (RESERVED.includes(method)) throw new UsageError(`${name} cannot have a method ${method}. Rename it.`);
    if (Object.hasOwn(methods, method) && Object.hasOwn(queries, method))
      throw new UsageError(`${name}.${method} is both a method and a query. Keep one of them.`);
  }
  try {
    if (typeof state !== 'function') copyData(state);
  } catch (error) {
    throw badValue(error, name, `The state of ${name}`, 'state');
  }
}
