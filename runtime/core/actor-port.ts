import type { DependencyGraph, Dispatch } from './dependency-graph.js';
import type { Holds } from './holds.js';
import type { Address, Holder } from './reference.js';
import type { Carrier } from './telemetry.js';

export type Outcome = { readonly value: unknown } | { readonly error: unknown };

/** Where a store keeps the answer to a call, so that a caller who repeats the call is given that. */
export interface Receipt {
  readonly unit: string;
  readonly key: string;
  /** Of the actor, the method and the arguments. It shows whether a repeat is the same call. */
  readonly fingerprint?: string;
}

/** A call or a tell that no actor has made. */
export interface OutsideCall {
  readonly target: Address;
  readonly method: string;
  /** From `argumentsFor`. */
  readonly args: unknown[];
  readonly isTell: boolean;
  /** It had rather wait for mended code than be refused. */
  readonly isPatient?: true;
  readonly receipt?: Receipt;
  readonly trace?: Carrier;
  /** For a handler of a role: the actor whose message it is given. */
  readonly from?: string | undefined;
  /** Present if a rollback can undo it. */
  readonly dispatch?: Dispatch | undefined;
}

export interface Answer {
  readonly outcome: Outcome;
  /** That of the call which was answered, if it had one. */
  readonly fingerprint?: string;
}

/** The named actors of a system, as its roles see them. */
export interface ActorPort {
  readonly outside: Holder;
  readonly holds: Holds;
  /** The calls are all of one transaction. */
  readonly isAtomic?: true;
  /** Without one, every call stands. */
  readonly graph?: DependencyGraph;
  /** For the arguments of `ref`. */
  addressOf(target: unknown, key?: unknown): Address;
  /** Adds the signature, if this system has met the type. */
  resolve(address: Address): Address;
  /** Checks and copies them. */
  argumentsFor(target: Address, method: string, args: unknown[]): unknown[];
  /** Rejects only if the actor has not been given the call, or if that cannot be known here. */
  submit(call: OutsideCall): Promise<Answer>;
  /** The call will not be repeated. */
  forget(receipt: Receipt): void;
  /** The call has been undone, and nobody waits for its answer any more. */
  withdraw?(call: OutsideCall): void;
}
