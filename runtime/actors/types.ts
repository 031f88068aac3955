// What the code of an actor is written against.
import type { ActorType, Caller, Plays, Sending } from '../core/actor-types.js';
import type { ErrorClass } from '../core/thrown.js';
import type { Endpoint } from '../roles/behaviour.js';
import type { EffectContext, Message } from '../roles/messages.js';
import type { RoleFor, TypesOf, AnyProtocol } from '../typed/protocol.js';
import type { RoleOf, RoleTypes } from '../typed/roles.js';
import type { Opening, RoleCode } from './role-types.js';
import type { ReadonlyTable, RowsOf, Table } from './tables/types.js';

declare const RESULT: unique symbol;

/** What `self.tailCall` gives, for a method to return. Its caller gets the result of that call. */
export interface TailCall<Result = unknown> {
  /** Exists only in the types. */
  readonly [RESULT]: Result;
}

/** When a reminder is due. Give `after` or `at` for one call, `every` for many, or `every` with one of the others. */
export interface When {
  /** Milliseconds from now. */
  readonly after?: number;
  /** A date, or milliseconds since 1970. */
  readonly at?: Date | number;
  /** Milliseconds between calls. */
  readonly every?: number;
}

/** An actor's reference to itself. TypeScript is still inferring its methods, so only their names are checked. */
export type Own<Names extends string> = {
  readonly [Name in Names]: <Result = unknown>(...args: unknown[]) => Promise<Result>;
} & Plays<unknown>;

/** The methods of a reference as tail calls. */
export type TailCalls<Target> = {
  readonly [Name in keyof Target & string]: Target[Name] extends (...args: infer Args) => Promise<infer Result>
    ? unknown extends Result
      ? <Given = unknown>(...args: Args) => TailCall<Given>
      : (...args: Args) => TailCall<Result>
    : never;
};

/** What a query is given. It may change nothing, and may call only queries. */
export interface QuerySelf<State = unknown, Names extends string = never, Me = Own<Names>, Rows = unknown> extends Pick<
  Caller,
  'ref'
> {
  /** The key of this actor. */
  readonly key: string;
  /** A reference to this actor. */
  readonly me: Me;
  /** The state, as the last call has left it. */
  readonly state: State;
  /** Its tables, by name. */
  readonly tables: { readonly [Name in keyof Rows]: ReadonlyTable<Rows[Name]> };
  /** Aborts when the call has ended or is given up. */
  readonly signal: AbortSignal;
  /** Return what this gives, to end this call and start that one in one commit. A call to this actor keeps its lock. */
  tailCall<Target extends Plays<never>>(reference: Target): TailCalls<Target>;
}

/**
 * What a method is given. Its changes, tells and reminders are committed together when it returns.
 * A helper can take it as `Self<State>`, or as `Self<State, 'expire'>` if it needs that method of `me` or `remind`.
 */
export interface Self<State = unknown, Names extends string = never, Me = Own<Names>, Rows = unknown>
  extends QuerySelf<State, Names, Me, Rows>, Caller<void> {
  /** Change it or replace it. It must be plain data. */
  state: State;
  /** Its tables, by name. */
  readonly tables: { readonly [Name in keyof Rows]: Table<Rows[Name]> };
  /** Runs something outside and records its result, so that a call which runs again does not repeat it. */
  effect<Value>(name: string, run: (context: EffectContext) => Value | Promise<Value>): Promise<Value>;
  /** Sets a timer that calls one of this actor's methods. It replaces any reminder with that name. */
  remind(name: string, when: When): Sending<Me, void>;
  /** Cancels the reminder with this name, if there is one. */
  forget(name: string): void;
  /** Makes an actor without a name, which is deleted once nothing can reach it. */
  spawn<Calls, Roles>(type: ActorType<Calls, Roles>): Calls & Plays<Roles>;
}

type Code<Given, Keys extends string> = { readonly [Key in Keys]: (self: Given, ...args: never[]) => void };

/** The second argument of `defineActor`. All of its type parameters are inferred. */
export interface ActorDefinition<
  State,
  Methods,
  Queries,
  MethodNames extends string,
  QueryNames extends string,
  Tables = unknown,
> {
  /** The state of a new actor: plain data, or a function that gives it for a key. */
  readonly state?: State | ((key: string) => State);
  /** By name, tables whose rows are stored, loaded and locked one by one. `table<Row>()` gives one a type. */
  readonly tables?: Tables;
  /** By name. Each takes `self`, and then the caller's arguments. */
  readonly methods?: Methods &
    Code<
      Self<
        NoInfer<State>,
        NoInfer<MethodNames | QueryNames>,
        Own<NoInfer<MethodNames | QueryNames>>,
        RowsOf<NoInfer<Tables>>
      >,
      MethodNames
    >;
  /** The same, for those that change nothing. */
  readonly queries?: Queries &
    Code<
      QuerySelf<
        NoInfer<State>,
        NoInfer<MethodNames | QueryNames>,
        Own<NoInfer<MethodNames | QueryNames>>,
        RowsOf<NoInfer<Tables>>
      >,
      QueryNames
    >;
  /** Runs once for an unnamed actor that nothing can reach, like a method. The actor is then deleted. */
  collected?(
    self: Self<
      NoInfer<State>,
      NoInfer<MethodNames | QueryNames>,
      Own<NoInfer<MethodNames | QueryNames>>,
      RowsOf<NoInfer<Tables>>
    >,
  ): unknown;
  /** In a cluster, so many other processes keep a copy of its state, and answer the outside's queries from that. Default 0. */
  readonly replicas?: number;
  /** The version of the state's shape, as a whole number. Default 1. */
  readonly version?: number;
  /** Brings a stored state from an earlier version to this one. */
  migrate?(state: unknown, from: number): NoInfer<State>;
  /** The classes of the errors that its methods and effects throw, so that `instanceof` works after a store or a crash. */
  readonly errors?: readonly ErrorClass[];
  /** How many calls and tells may wait for one actor. Default 10,000. */
  readonly inboxSize?: number;
}

type AnswerOf<Result> = Result extends TailCall<infer Later> ? Later : Result;

/** Methods as their callers see them. */
export type CallsOf<Methods> = {
  readonly [Name in keyof Methods]: Methods[Name] extends (self: never, ...args: infer Args) => infer Result
    ? (...args: Args) => Promise<AnswerOf<Awaited<Result>>>
    : never;
} & {};

// A role without a stub is written out, so that a user's declaration files need no name for it.
type Part<Protocol, Name> = [TypesOf<Protocol>] extends [never]
  ? { start: unknown; messages: Readonly<Record<string, Message>>; endpoint: Endpoint }
  : Extract<RoleOf<TypesOf<Protocol>, Name>, RoleTypes>;

type CueArguments<Code> = Code extends (self: never, args: infer Args extends unknown[], me: never) => void
  ? Args
  : unknown[];

/** A type of actor, as `defineActor` gives it. */
export interface DefinedActor<State, Calls, Roles = never, Rows = unknown> extends ActorType<Calls, Roles> {
  /** Gives the same type with a role more. A reference to such an actor can then be given to `start` for that role. */
  plays<Protocol extends AnyProtocol, Name extends RoleFor<Protocol>, RoleState = undefined, Cues = unknown>(
    protocol: Protocol,
    role: Name,
    code: RoleCode<
      Self<State, keyof Calls & string, Calls & Plays<unknown>, Rows>,
      Part<Protocol, Name>,
      RoleState,
      Cues
    > &
      Opening<Part<Protocol, Name>>,
  ): DefinedActor<
    State,
    Calls,
    | Roles
    | (Part<Protocol, Name> & {
        /** Never set. A session takes the types of the role's result and cues from it. */
        readonly played?: {
          /** The role's result. */
          state: RoleState;
          /** The arguments of each cue. */
          cues: { [Cue in keyof Cues]: CueArguments<Cues[Cue]> };
        };
      }),
    Rows
  >;
}
