// How the types of a stub decide what may play its roles, and what a session of it gives.
import type { StandardSchema } from '../../monitor/standard-schema.js';
import type { Violation } from '../../monitor/violation.js';
import type { Plays } from '../core/actor-types.js';
import type { NextState, Played } from '../roles/behaviour.js';
import type { CueName } from '../roles/messages.js';
import type { AskOptions, Session, SessionOptions, Turn, TurnOptions } from '../sessions/session.js';
import type { HandlerHint, HintFor, HookHint, NextStateHint, OnHint } from './hints.js';
import type { Awaitable, AwaitThisPromise, Done, Member, ResultOf } from './states.js';

export interface RoleTypes {
  /** The first state. */
  readonly start: unknown;
  /** What the role can be sent, by label. */
  readonly messages: unknown;
  /** What its handlers can do. */
  readonly endpoint: unknown;
  /** The name stands for a family of roles. */
  readonly family?: true;
  /** The role begins with a step of its own. */
  readonly opens?: true;
  /** A session can end well without the role's result. */
  readonly optional?: true;
}

export interface ProtocolTypes {
  readonly roles: { readonly [name: string]: RoleTypes };
  /** What a validator is given, by the name of the type. */
  readonly payloads: unknown;
  /** The names of the functions that assertions call. */
  readonly predicates: string;
}

type Declared<Types extends ProtocolTypes> = keyof Types['roles'] & string;

/** The name of a role in a running session. */
type RoleName<Types extends ProtocolTypes> = {
  [Name in Declared<Types>]: Types['roles'][Name] extends { family: true } ? Member<Name> : Name;
}[Declared<Types>];

/** The name of a role, of a family, or of one member. */
export type CastName<Types extends ProtocolTypes> = Declared<Types> | RoleName<Types>;

type DeclaredAs<Name> = Name extends `${infer Family}[${number}]` ? Family : Name;

export type RoleOf<Types extends ProtocolTypes, Name> = Types['roles'][DeclaredAs<Name> & Declared<Types>];

/** The first style: a function that steps through the role's states. Naming `Promise` halves the length of an error. */
type TypedFunction<Role extends RoleTypes> = (me: Role['start']) => Awaitable<Done<unknown>> | Promise<Done<unknown>>;

type HandlerResult<_Hint, State> = NextState<State>;

type Reaction<_Hint, Role extends RoleTypes, State, Args extends unknown[]> = (
  state: State,
  ...args: [...Args, me: Role['endpoint']]
) => HandlerResult<NextStateHint, State>;

type Handlers<_Hint, Role extends RoleTypes, State> = {
  readonly [Label in keyof Role['messages']]: Reaction<HandlerHint, Role, State, [message: Role['messages'][Label]]>;
};

// A method, so that each cue may say what its arguments are.
interface Cue<Role extends RoleTypes, State> {
  handler(state: State, args: unknown[], me: Role['endpoint']): HandlerResult<NextStateHint, State>;
}

/** The second style: a handler for each incoming message, over a state value. */
interface TypedHandlers<Role extends RoleTypes, State> {
  /** Each session gets its own copy, and its last is the role's result. */
  readonly state?: State;
  /** Runs first, for a role that begins by sending. */
  readonly start?: Reaction<HookHint, Role, NoInfer<State>, []>;
  /** By label, for messages and interrupts. Each gives the next state, or nothing to keep the present one. */
  readonly on: Handlers<OnHint, Role, NoInfer<State>>;
  /** By name, for input from outside the session. A cue waits until it is the role's turn. */
  readonly cues?: Readonly<Record<string, Cue<Role, NoInfer<State>>['handler']>>;
  /** The role has switched to the handler of a `try` for these roles. */
  readonly crashed?: Reaction<HookHint, Role, NoInfer<State>, [roles: readonly string[]]>;
  /** All survivors have finished a `try`, and the role has left it. */
  readonly confirmed?: Reaction<HookHint, Role, NoInfer<State>, []>;
  /** A deadline has passed. Unless this moves the role on, by an interrupt, the role has crashed. */
  readonly overdue?: Reaction<HookHint, Role, NoInfer<State>, [violation: Violation]>;
  /** Copies the state for a checkpoint. The default copies plain data. */
  readonly snapshot?: (state: NoInfer<State>) => NoInfer<State>;
}

/** Marks code that is written against the untyped endpoint. */
export interface Untyped<Result = unknown> {
  /** Set by `untyped`, so that the code is given the endpoint rather than a typed state. */
  readonly untyped: {
    /** Carries the type of the role's result. */
    readonly result?: Result;
  };
}

/** Nothing but `start` or a cue can make the first move. */
type OpeningHandlers<Role extends RoleTypes, State> =
  | (TypedHandlers<Role, State> & { readonly cues: unknown })
  | (TypedHandlers<Role, State> & { readonly start: unknown });

type Style<Role extends RoleTypes, State> =
  | TypedFunction<Role>
  | (Role extends { opens: true } ? OpeningHandlers<Role, State> : TypedHandlers<Role, State>)
  | Untyped;

export type TypedCode<_Hint, Types extends ProtocolTypes, Name, State> = Style<RoleOf<Types, Name>, State>;

export type TypedBehaviour<_Hint, Types extends ProtocolTypes, Name, State> =
  Style<RoleOf<Types, Name>, State> | Played<Style<RoleOf<Types, Name>, State>> | Plays<RoleOf<Types, Name>>;

export type HintForRole<Given, Types extends ProtocolTypes, Name> = HintFor<Unplayed<Given>, RoleOf<Types, Name>>;

type StateOf<States, Name> = Name extends keyof States ? States[Name] : unknown;

/** For an untyped protocol `Types` is `never`, and the roles must vanish so as not to confuse `actor.play`. */
type Cast<Types extends ProtocolTypes, Given, States> = {
  readonly [Name in unknown extends States ? CastName<Types> : Declared<Types> | (keyof States & CastName<Types>)]?: [
    Types,
  ] extends [never]
    ? never
    : TypedBehaviour<HintForRole<StateOf<Given, Name>, Types, Name>, Types, Name, StateOf<States, Name>> | undefined;
};

/**
 * Is `Wanted`. The first branch is never taken: it makes TypeScript infer `Given`, and what `Pattern` mentions, from
 * an argument. An intersection would do that too, and bury every error message.
 */
export type Inferring<Given, Pattern, Wanted> = [Given] extends [never] ? Given & Pattern : Wanted;

/** Who plays what. `Given` is the map as it was written, and `States` has the state of each role's handlers. */
export type TypedCast<Types extends ProtocolTypes, Given, States> = Inferring<
  Given,
  { [Name in keyof States]: Stateful<States[Name]> },
  Cast<Types, WithEndings<Given>, States>
>;

/**
 * Is `Given`, once TypeScript has worked out what its functions return. That may depend on the session that is being
 * started, and such a circle would be an error if it were first met inside `Cast`.
 */
type WithEndings<Given> = [EndingOf<Unplayed<Given[keyof Given]>>] extends [unknown] ? Given : never;

type EndingOf<Code> = Code extends (me: never) => infer Ending ? Ending : never;

type Stateful<State> = { readonly state?: State } | Played<{ readonly state?: State }>;

type Unplayed<Given> = Given extends Played<infer Style> ? Style : Given;

/** What `plays` has noted of a role, if `Given` is a reference to an actor. */
type PartOf<Given, Role> = Given extends Plays<infer Parts> ? Matching<Parts, Role> : never;

type Matching<Part, Role> = Part extends { readonly played?: infer Played }
  ? [Role] extends [Part]
    ? Played
    : never
  : never;

/** A reference whose type does not say gives `Otherwise`. */
type Noted<Part, Key extends string, Otherwise> = [Part] extends [never]
  ? Otherwise
  : Part extends Record<Key, infer Value>
    ? Value
    : Otherwise;

type ResultOfStyle<Given, State, Role> =
  Given extends Untyped<infer Result>
    ? Result
    : Given extends (me: never) => infer Ending
      ? ResultOf<Awaited<Ending>>
      : Given extends Plays<never>
        ? Noted<PartOf<Given, Role>, 'state', unknown>
        : Given extends { on: unknown }
          ? State
          : unknown;

type ResultOfRole<Types extends ProtocolTypes, Given, States, Name> =
  | (Name extends keyof Given
      ? ResultOfStyle<Unplayed<Given[Name]>, StateOf<States, Name>, RoleOf<Types, Name>>
      : unknown)
  | (RoleOf<Types, Name> extends { optional: true } ? undefined : never);

/** What each role returned. That of a role which was left to an invitation is unknown. */
type Results<Types extends ProtocolTypes, Given, States> = {
  [
    Name in Declared<Types> | (keyof Given & string) as RoleOf<Types, Name> extends {
      /** A family has a result for each member. */
      family: true;
    }
      ? Name extends Declared<Types>
        ? Member<Name>
        : Name
      : Name
  ]: ResultOfRole<Types, Given, States, Name>;
} & {};

/** `Which` takes the name of the child's protocol, which only a choice between several needs. */
export type Spawn<Child extends ProtocolTypes, Which extends unknown[], Next> = <Given, States>(
  roles: TypedCast<Child, Given, States>,
  ...protocol: Which
) => AwaitThisPromise<{
  /** What each role of the child session returned. */
  readonly results: Results<Child, Given, States>;
  /** The state after the subsession. */
  readonly next: Next;
}>;

/** `spawn` as handlers have it. It gives the child session's results, and no next state. */
export type SpawnInHandler<Child extends ProtocolTypes, Which extends unknown[]> = <Given, States>(
  roles: TypedCast<Child, Given, States>,
  ...protocol: Which
) => AwaitThisPromise<Results<Child, Given, States>>;

type CuesOf<Types extends ProtocolTypes, Given, Name> = Name extends keyof Given
  ? Given[Name] extends Plays<never>
    ? Noted<PartOf<Given[Name], RoleOf<Types, Name>>, 'cues', Record<string, unknown[]>>
    : Unplayed<Given[Name]> extends { cues: infer Cues }
      ? { [Cue in keyof Cues]: Cues[Cue] extends (state: never, args: infer Args, me: never) => unknown ? Args : never }
      : Record<string, unknown[]>
  : Name extends Member<infer Family>
    ? CuesOf<Types, Given, Family>
    : Record<string, unknown[]>;

/** The name of one of the role's handlers for cues, or one that `cue` has typed. */
type CueOf<Types extends ProtocolTypes, Given, Role> = (keyof CuesOf<Types, Given, Role> & string) | CueName<unknown[]>;

type ArgumentsOf<Types extends ProtocolTypes, Given, Role, Name> =
  Name extends CueName<infer Args>
    ? Args
    : CuesOf<Types, Given, Role>[Name & keyof CuesOf<Types, Given, Role>] extends infer Args extends unknown[]
      ? Args
      : unknown[];

type StateAtTurn<Types extends ProtocolTypes, Given, States, Name> =
  StateOf<Given, Name> extends Plays<never>
    ? Noted<PartOf<StateOf<Given, Name>, RoleOf<Types, Name>>, 'state', unknown>
    : StateOf<States, Name>;

/** A name that is written out must be a role's. One that comes from an event is any string. */
type Checked<Types extends ProtocolTypes, Name> = string extends Name
  ? Name
  : Name extends RoleName<Types>
    ? Name
    : RoleName<Types>;

export interface TypedSession<Types extends ProtocolTypes, Given = unknown, States = unknown> extends Session<
  Results<Types, Given, States>
> {
  cue<Role extends RoleName<Types>, Name extends CueOf<Types, Given, Role>>(
    role: Role,
    name: Name,
    ...args: ArgumentsOf<Types, Given, Role, Name>
  ): void;
  turn<Role extends RoleName<Types>>(
    role: Role,
    options?: TurnOptions,
  ): Promise<Turn<StateAtTurn<Types, Given, States, Role extends keyof Given ? Role : DeclaredAs<Role>>>>;
  ask<Role extends RoleName<Types>, Name extends CueOf<Types, Given, Role>>(
    role: Role,
    name: Name,
    ...rest: [] extends ArgumentsOf<Types, Given, Role, Name>
      ? [args?: Readonly<ArgumentsOf<Types, Given, Role, Name>>, options?: AskOptions]
      : [args: Readonly<ArgumentsOf<Types, Given, Role, Name>>, options?: AskOptions]
  ): Promise<void>;
  kill<Name extends string>(role: Checked<Types, Name>, error?: unknown): void;
  lose<Name extends string>(role: Checked<Types, Name>, error?: unknown): void;
  suspect<Name extends string>(role: Checked<Types, Name>, suspected?: boolean): void;
}

/** For a protocol without parameters, it is a text that TypeScript prints in its error. */
export type ParamsOf<Types> = Types extends { readonly params: infer Params }
  ? Params
  : 'this stub was generated without --runtime-param';

export interface TypedOptions<Types extends ProtocolTypes> extends Omit<SessionOptions, 'validators' | 'predicates'> {
  /** The size of this session, as in `{ N: 100 }`. A new size is verified before anything runs. */
  readonly params?: ParamsOf<Types> | undefined;
  /** Further checks for payloads, by the name of their type. They run after the type's own check. */
  readonly validators?: {
    readonly [Name in keyof Types['payloads']]?:
      ((value: Types['payloads'][Name]) => boolean | string) | StandardSchema;
  };
  /** The functions that assertions call. */
  readonly predicates?: { readonly [Name in Types['predicates']]?: (...args: never[]) => unknown };
}
