// What passes between actors. With a store, these are what its rows and inboxes hold.
import type { Outcome, Receipt } from '../core/actor-port.js';
import type { Carrier } from '../core/telemetry.js';

/** A call that waits for another. */
export interface Link {
  /** `Type/key`. */
  readonly actor: string;
  /** The id of its request. */
  readonly call: string;
  readonly method: string;
}

/** Waits for a call of the outside. One of the two is called, perhaps at once. */
export interface Asker {
  /** `fingerprint` is that of the call which was answered, if it had one. */
  answer(outcome: Outcome, fingerprint?: string): void;
  /** The actor has not been given the call, or that cannot be known here. */
  refuse(error: unknown): void;
}

/** Who is given the answer: a step of the last call in the chain, or the outside. */
type ReplyTo =
  { readonly step: string } | (Receipt & { readonly process: string; readonly isTransient?: true }) | Asker;

/** A call, a query or a tell. Its arguments are copies that nobody changes. */
export interface Request {
  /** No other request has it. In one process, a later one has a greater id. */
  readonly id: string;
  readonly method: string;
  readonly args: unknown[];
  /** The calls that wait for it, from the outermost. */
  readonly chain: readonly Link[];
  /** A tell has none. */
  readonly replyTo: ReplyTo | undefined;
  readonly trace: Carrier | undefined;
  /** It is part of the work of a role, a tell or a reminder, which nobody could repeat if it were refused. */
  readonly patient?: true;
  /** A query has made it. */
  readonly readOnly?: true;
  /** It goes on from a call that has committed. If that was a call to the same actor, it has kept the lock. */
  readonly tail?: 'self' | 'other';
  /** The name of the reminder that made it. */
  readonly reminder?: string;
}

export const isPatient = ({ patient, replyTo, tail }: Request): boolean => patient ?? (!replyTo || tail !== undefined);

/** The method of the request that tells an unnamed actor of its end. */
export const COLLECTED = '@collected';

export const NO_CHAIN: readonly Link[] = [];

/** The options of `cluster.resume` and `resumeActor`, for an actor's parked calls. */
export interface ResumeActorOptions {
  /** Lets a call go on although it does not repeat what it did before. What it did before stands. */
  readonly force?: boolean;
  /** Gives the calls up. Their callers get the error `dropped`. */
  readonly drop?: boolean;
}

export type Message =
  /** `from` is an actor, or `@` and a process. Placement counts who talks to whom. */
  | { readonly kind: 'request'; readonly request: Request; readonly from?: string | undefined }
  | {
      readonly kind: 'answer';
      readonly call: string;
      readonly step: string;
      readonly outcome: Outcome;
      readonly from?: string;
    }
  | { readonly kind: 'decision'; readonly transaction: string; readonly isCommitted: boolean }
  | ({ readonly kind: 'resume' } & ResumeActorOptions);

/** Follows a waiting request back to those who wait for it. If it comes to its origin, there is a deadlock. */
export interface Probe {
  readonly id: string;
  /** The id of the request that it started from. */
  readonly origin: string;
  /** The call whose waiters are to be looked at. */
  readonly at: Link;
  /** The calls from that one to the origin, each of which waits for the next, as `Type/key.method`. */
  readonly path: readonly string[];
}
