// The types of references. They are here because the endpoints of roles have `ref` and `tell` too.

declare const TYPES: unique symbol;
declare const PLAYS: unique symbol;

/** What `defineActor` gives. `Calls` has its methods and queries as a caller sees them. */
export interface ActorType<Calls = unknown, Roles = never> {
  /** The name that it was defined with. */
  readonly name: string;
  /** Exists only in the types. */
  readonly [TYPES]: readonly [Calls, Plays<Roles>];
}

/** The key that `using` calls, where the types of the project have that. */
type Dispose = SymbolConstructor extends { readonly dispose: infer Key extends symbol } ? Key : never;

/** A reference to an actor that plays one of these roles. Every reference is a `Plays<never>`. */
export interface Plays<Roles> extends Readonly<Record<Dispose, () => void>> {
  /** Exists only in the types. */
  readonly [PLAYS]: (role: Roles) => void;
}

/** A reference to an actor: `Ref<typeof Account>`, or `Ref<{ notify(text: string): Promise<void> }>` for any that has these. */
export type Ref<Of = unknown> =
  Of extends ActorType<infer Calls, infer Roles> ? Calls & Plays<Roles> : Of & Plays<never>;

/** The methods of a reference, each with its own arguments and with this result. */
export type Sending<Target, Result> = {
  readonly [Name in keyof Target & string]: Target[Name] extends (...args: infer Args) => unknown
    ? (...args: Args) => Result
    : never;
};

/** Whatever can call actors: a system, a role or another actor. */
export interface Caller<Told = Promise<void>> {
  /** A reference to the actor of this type with this key. The actor exists as soon as it is named. */
  ref<Calls, Roles>(type: ActorType<Calls, Roles>, key: string): Calls & Plays<Roles>;
  /** The same reference, for calls that are made from here. */
  ref<Target extends Plays<never>>(reference: Target): Target;
  /** Gives the actor's methods as tells, which are queued and get no answer. */
  tell<Target extends Plays<never>>(reference: Target): Sending<Target, Told>;
}

/** What the function of a transaction is given. Its tells leave with the commit. */
export type Transaction = Caller<void>;

/** The options of `system.transaction`, and of an atomic session. */
export interface TransactionOptions {
  /** Declares the actors that it may call. They are locked before it runs, so it is never run again for a conflict. */
  readonly actors?: readonly Plays<never>[];
  /** Milliseconds after which it is aborted, unless it is being committed by then. Default 30,000. */
  readonly timeout?: number;
}

/** What the function of a watch is given. It may call only queries. */
export type Reader = Pick<Caller, 'ref'>;

/** The options of `system.watch`. */
export interface WatchOptions {
  /** Ends the watch, and with it the loop. */
  readonly signal?: AbortSignal;
}
