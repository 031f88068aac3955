// What processes ask of each other for transactions, watches, placement and collection. None of it is stored, so all of it goes with a process.
import type { Outcome, Receipt } from '../core/actor-port.js';
import type { Carrier } from '../core/telemetry.js';
import type { Claim } from './transactions/claims.js';

/** A call or a tell. Its arguments are copies that nobody changes. */
export interface Invocation {
  /** `Type/key`. */
  readonly actor: string;
  readonly method: string;
  readonly args: unknown[];
  /** A query has made it. */
  readonly readOnly?: boolean;
  /** It waits until the tells of its process are stored, where a check of their receivers will find them. */
  readonly afterTells?: true;
  readonly trace?: Carrier | undefined;
}

/** The answer to a call in a transaction. */
export interface Reply {
  readonly value: unknown;
  /** The call that gives the value in its place, if it has made a tail call. */
  readonly tail: Invocation | undefined;
  readonly isQuery: boolean;
  /** They leave with the commit. */
  readonly tells: readonly Invocation[];
  /** The transaction has changed something in this actor. */
  readonly hasWritten: boolean;
  /** Other transactions want the actor too. */
  readonly isContended: boolean;
}

/** All that is committed besides the committer's own actors. */
export interface Decision {
  /** The actors that are prepared in other processes. */
  readonly prepared: readonly string[];
  readonly tells: readonly Invocation[];
  readonly receipt: Receipt | undefined;
  /** The committer has been given calls or locks, which it must still have. */
  readonly hasShare: boolean;
  /** Only for the coordinator's own process. What it writes is in the same commit. */
  readonly onCommit?: () => void;
}

export interface Released {
  /** The transaction had kept all its locks in this process. */
  readonly wasIntact: boolean;
  /** By actor, what it held or was refused. It is empty after a failure. */
  readonly claims: readonly (readonly [actor: string, claim: Claim])[];
}

/** The outcome of a watched query. Between processes, an error is in its stored form. */
export type QueryResult = Outcome & {
  /** How many subscriptions lie on the longest path to what it depends on. In a cycle it grows without end. */
  readonly hops?: number;
};

/** Actors that could move together to another process. */
export interface Candidate {
  readonly actors: readonly string[];
  /** How many more of their messages go to that process than stay in this one, and how much of that may be chance. */
  readonly gain: number;
  readonly noise: number;
  /** The other actors in the two processes that they talk to, each with the count of messages. */
  readonly partners: readonly (readonly [actor: string, count: number])[];
}

/** The stored state of an actor, for a replica. */
export interface Snapshot {
  /** The store has the same beside the state, until that changes. */
  readonly stamp: string;
  readonly version: number;
  readonly state: unknown;
}

/** Why a participant has stopped: for another's lock, or as an actor has crashed or left. */
export type Interruption = 'conflict' | 'loss';

/** Each is given the asking process first. Those that can give nothing do so when the transaction has been stopped. */
export interface Verbs {
  /** The process that hosts the actor, or is to. If that is the asked one, the actor is in memory and has its mail. */
  find(from: string, actor: string): Promise<string | undefined>;

  // From the coordinator of a transaction to a participant. `id` names one attempt.

  /** For an actor that was not looked for. The attempt commits only if that is here, and had no mail. */
  verify(from: string, id: string, actor: string): Promise<void>;
  /** Waits for the claim, and says whether it got it. One that is held already is given back first. */
  lock(from: string, id: string, actor: string, claim: Claim): Promise<boolean | undefined>;
  /** `call` is its number in the attempt. */
  call(from: string, id: string, call: number, invocation: Invocation): Promise<Reply | undefined>;
  /** Stores the changes as pending, lets go of the actors that have none, and gives those that have. */
  prepare(from: string, id: string, committer: string | undefined): Promise<string[] | undefined>;
  /** To the committer, while the others prepare: later transactions may go on from its changes. */
  unlock(from: string, id: string): void;
  /** Says whether it has committed. */
  commit(from: string, id: string, decision: Decision): Promise<boolean>;
  /** To one that is prepared, once the commit is stored. It only saves time, as the decision is in the actors' inboxes. */
  decide(from: string, id: string): void;
  /** Aborts it, unless it is committed. With `confirm`, it answers once the store has all that this process has done. */
  release(from: string, id: string, confirm: boolean): Promise<Released>;

  // From a participant to the coordinator.

  invoke(from: string, id: string, caller: number, invocation: Invocation): Promise<Outcome | undefined>;
  interrupt(from: string, id: string, cause: Interruption): void;
  wanted(from: string, id: string, actor: string, isByOlder: boolean): void;

  // Between a process that watches a query and the host of its actor. `id` names one subscription.

  /** `trail` has the queries that wait for this one. */
  subscribe(from: string, id: string, invocation: Invocation, trail: readonly string[]): void;
  unsubscribe(from: string, id: string): void;
  /** Nothing, if the actor is not in that process. */
  push(from: string, id: string, result: QueryResult | undefined): void;

  // Placement.

  /** Says yes if the actor is here and `to` is this process. Otherwise it answers once the actor is not here. */
  move(from: string, actor: string, to: string): Promise<boolean>;
  /** Gives the actors of the offer that are to move here. `load` is how many the asker has of the types that both host. */
  trade(from: string, load: number, offer: readonly Candidate[]): Promise<string[]>;
  /** Answers when nothing is left to do here, and all that it has sent has arrived. Gives how many frames that was. */
  rest(from: string): Promise<number>;
  ping(from: string): Promise<void>;

  // Replicas.

  /** Without a snapshot, the replica is to go. */
  replicate(from: string, actor: string, snapshot: Snapshot | undefined): void;
  /** Gives nothing unless a replica is here. */
  read(from: string, invocation: Invocation): Promise<Outcome | undefined>;

  // Collection.

  /** Answers when the store has the references that this process has let go of. */
  settle(from: string): Promise<void>;
  /** Answers when this process knows that the other is gone, and the store has all that it did before. */
  outlive(from: string, process: string): Promise<void>;
}

export type Verb = keyof Verbs;

export type ArgumentsOf<Name extends Verb> = Verbs[Name] extends (from: string, ...args: infer Args) => unknown
  ? Args
  : never;
