import type { CompiledProtocol } from '../../monitor/format/protocol.js';
import type { Template } from '../../monitor/format/template.js';
import { transitionsOf } from '../../monitor/link.js';
import { withSchemas, type SchemasOfTypes } from '../../monitor/standard-schema.js';
import { UsageError } from '../core/errors.js';
import type { Behaviour, Cast } from '../roles/behaviour.js';
import { Instances, type Instance } from '../sessions/instances.js';
import type { Session, SessionOptions } from '../sessions/session.js';
import { adaptRole, adaptRoles } from './adapt.js';
import type {
  CastName,
  HintForRole,
  Inferring,
  ParamsOf,
  ProtocolTypes,
  TypedBehaviour,
  TypedCast,
  TypedCode,
  TypedOptions,
  TypedSession,
  Untyped,
} from './roles.js';
import { STATES } from './step.js';

/** What `role` gives for code that has an error. It fits any role, so that the error is not reported again at each use. */
type Refused = Untyped<never>;

/** What a generated stub exports: a compiled protocol, and the types of its roles. */
export interface TypedProtocol<Types extends ProtocolTypes = ProtocolTypes> {
  /** For whatever takes an untyped protocol. */
  readonly compiled: CompiledProtocol;
  /** Never set. It carries the types. */
  readonly types?: Types;
  /** Gives the code of a role back as it is. Code that is written apart from `start` gets its types this way. */
  role<Name extends CastName<Types>, Given = Refused, State = unknown>(
    name: Name,
    code: Inferring<Given, { readonly state?: State }, TypedCode<HintForRole<Given, Types, Name>, Types, Name, State>>,
  ): Given;
}

/** Joins a compiled protocol to the types of its roles, and to its Standard Schemas. Generated stubs call it, and it checks nothing. */
export function typedProtocol<Types extends ProtocolTypes>(
  compiled: unknown,
  schemas?: SchemasOfTypes,
): TypedProtocol<Types> {
  const plain = compiled as CompiledProtocol;
  return { compiled: schemas ? withSchemas(plain, schemas) : plain, role: (_name, code) => code as never };
}

/** What a stub exports if its protocol was compiled with `--runtime-param`. `compiled` is the size that it has by default. */
export interface ParameterisedProtocol<Types extends ProtocolTypes = ProtocolTypes> extends TypedProtocol<Types> {
  /** Verifies a size as `start` does, and gives what `compile` would. Throws a `UsageError` if the size is not valid. */
  compiledFor(params: ParamsOf<Types>): CompiledProtocol;
}

/** A registered symbol is the same in every copy of this package. */
const INSTANCES = Symbol.for('scribble-ts.instances');

/** Like `typedProtocol`, for a protocol whose other sizes come from a template. Generated stubs call it. */
export function parameterisedProtocol<Types extends ProtocolTypes>(
  compiled: unknown,
  template: Template,
  schemas?: SchemasOfTypes,
): ParameterisedProtocol<Types> {
  const typed = typedProtocol<Types>(compiled, schemas);
  const instances = new Instances(typed.compiled.name, template, (size) => typedProtocol(size, schemas).compiled);
  const compiledFor = (params: unknown): CompiledProtocol => instances.get(params).plain;
  return Object.assign(typed, { compiledFor, [INSTANCES]: instances });
}

// A system takes both kinds of protocol through one signature, as overloads would bury every error message.

export type AnyProtocol = CompiledProtocol | { readonly compiled: CompiledProtocol };

export type TypesOf<Protocol> = Protocol extends { readonly types?: infer Types extends ProtocolTypes } ? Types : never;

type Either<Protocol, Typed, Plain> = Protocol extends CompiledProtocol ? Plain : Typed;

/** A call such as `actor.play(…)` in a map of roles takes its types from both branches, so one has to vanish. */
type PlainCast<Protocol> = Readonly<Record<string, Either<Protocol, never, Cast[string]>>>;

export type CastFor<Protocol, Given, States> = Either<
  Protocol,
  TypedCast<TypesOf<Protocol>, Given, States>,
  PlainCast<Protocol>
>;

export type OptionsFor<Protocol> = Either<Protocol, TypedOptions<TypesOf<Protocol>>, SessionOptions>;

export type SessionFor<Protocol, Given, States> = Either<
  Protocol,
  TypedSession<TypesOf<Protocol>, Given, States>,
  Session
>;

export type RoleFor<Protocol> = Either<Protocol, CastName<TypesOf<Protocol>>, string>;

export type BehaviourFor<Protocol, Name, State, Given> = Either<
  Protocol,
  Inferring<
    Given,
    unknown,
    TypedBehaviour<HintForRole<Given, TypesOf<Protocol>, Name>, TypesOf<Protocol>, Name, State>
  >,
  NonNullable<Cast[string]>
>;

const isTyped = (protocol: AnyProtocol | undefined): protocol is TypedProtocol =>
  typeof protocol === 'object' && protocol !== null && 'compiled' in protocol;

export const compiledOf = (protocol: AnyProtocol): CompiledProtocol =>
  isTyped(protocol) ? protocol.compiled : (protocol as CompiledProtocol);

/** Nothing, for a protocol of one size. */
export const instancesOf = (protocol: AnyProtocol): Instances | undefined =>
  (protocol as { readonly [INSTANCES]?: Instances } | undefined)?.[INSTANCES];

/** The protocol with the option `params`, which may be missing. */
export function instanceOf(protocol: AnyProtocol, params: unknown): Instance {
  const compiled = compiledOf(protocol);
  if (params === undefined || compiled?.name === undefined) return compiled;
  const instances = instancesOf(protocol);
  if (instances) return instances.get(params).instance;
  throw new UsageError(
    `${compiled.name} has one size, so it takes no params. Use a stub that was generated with --runtime-param.`,
  );
}

/** The roles as the untyped core runs them. Check the protocol first. */
export const castFor = (protocol: AnyProtocol, roles: object = {}): Cast =>
  isTyped(protocol) ? adaptRoles(STATES, roles, passesStates(protocol.compiled)) : (roles as Cast);

export const codeFor = (protocol: AnyProtocol, code: unknown): Behaviour =>
  isTyped(protocol) ? adaptRole(STATES, code, passesStates(protocol.compiled)) : (code as Behaviour);

const passing = new WeakMap<CompiledProtocol, boolean>();

function passesStates(compiled: CompiledProtocol): boolean {
  if (!passing.has(compiled)) {
    const states = compiled.roles.flatMap(({ regions }) => regions.flatMap(({ states }) => states));
    const spawns = states.flatMap(transitionsOf).some(({ action }) => action === 'spawn');
    passing.set(compiled, spawns || compiled.types.some(({ kind }) => kind === 'endpoint'));
  }
  return passing.get(compiled)!;
}
