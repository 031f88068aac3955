import { isError } from '../../monitor/realms.js';

/** Why a `SessionError` was raised. */
export type SessionErrorCode =
  /** `cancel` or `close` was called. */
  | 'cancelled'
  /** What the other roles get when a session fails. `cause` is the error that `done` rejects with. */
  | 'session-failed'
  /** This run of the role was given up for a new one. */
  | 'abandoned'
  /** The endpoint was used after its role or its block had ended, or after it was delegated. */
  | 'endpoint-closed'
  | 'killed'
  /** A role is gone for good, and the others cannot finish without it. */
  | 'role-lost'
  /** Nobody accepted the invitation to a role. */
  | 'no-actor'
  /** A recovery needs history that is no longer kept, or a role that cannot be run again. */
  | 'cannot-recover'
  | 'subsession-failed'
  /** In a cluster: those who are registered for a role have another version of the protocol. */
  | 'protocol-mismatch'
  /** In a cluster: the session was deleted from the store before this process could learn how it ended. */
  | 'outcome-unknown'
  /** In a cluster: the code of a role does not do what the role's stored history has. */
  | 'replay-mismatch'
  | 'mailbox-full'
  /** From `ask`: the role has moved on since the turn that the answer is for. */
  | 'stale-turn'
  /** From `ask`: the role's code threw or broke the protocol before it sent anything. `cause` says how. */
  | 'cue-refused'
  /** From `ask` and `turn`: the session is over. */
  | 'session-ended'
  /** From `ask` and `turn`: this process has left its cluster, and the session goes on without it. */
  | 'disconnected';

/** Something other than a violation went wrong with a session. */
export class SessionError extends Error {
  /** Always `SessionError`. */
  override readonly name = 'SessionError';
  /** The role that the error is about, if it is about one. */
  readonly role: string | undefined;

  constructor(
    /** What went wrong, for a program to test. */
    readonly code: SessionErrorCode,
    message: string,
    options: { role?: string; cause?: unknown } = {},
  ) {
    super(message, options);
    this.role = options.role;
  }
}

/** Why an `ActorError` was raised. */
export type ActorErrorCode =
  /** No process hosts the type. */
  | 'unknown-actor'
  /** The code that hosts the actor has no such method or role. */
  | 'unknown-method'
  /** The state, an argument or an answer holds something that could not be stored, or is too large. */
  | 'bad-value'
  /** A query changed the state, or did something else that only a method may. */
  | 'read-only'
  /** The stored state cannot be brought to the version of the code. `cause` has what `migrate` threw. */
  | 'migration-failed'
  | 'inbox-full'
  /** Calls wait for each other in a cycle, or a chain of calls has no end. This one was not run. */
  | 'deadlock'
  /** A call that ran again did not make the calls and effects of its first run. */
  | 'replay-mismatch'
  /** `self`, or a reference from it, was used after its call had ended. */
  | 'call-ended'
  /** The call was parked, and somebody has given it up. */
  | 'dropped'
  /** The system was closed. With a store, a call that had been accepted goes on in another process. */
  | 'closed'
  /** The store no longer has the record of whether the call was made, or the system closed during a transaction's commit. */
  | 'outcome-unknown'
  /** A declared transaction, or an atomic session, called an actor that it has not declared. */
  | 'undeclared-actor'
  /** Two calls of one transaction met in an actor, and neither had waited for the other. */
  | 'parallel-calls'
  | 'effect-in-transaction'
  /** The message says what it waited for. */
  | 'transaction-timeout'
  /** It was aborted for the loss of a process, and cannot be run again. */
  | 'transaction-lost'
  /** A plain call did what only a transaction can, such as change a row that has followers. */
  | 'needs-transaction'
  | 'follower-cycle'
  /** `follow` names a row that does not exist. */
  | 'missing-row'
  /** The actor had no name, and was deleted as nothing could reach it. */
  | 'actor-collected'
  /** `move` names a process that is not there, or does not host the type. */
  | 'unknown-process';

/** A call to a named actor has failed, and not by an error of its method. */
export class ActorError extends Error {
  /** Always `ActorError`. */
  override readonly name = 'ActorError';

  constructor(
    /** What went wrong, for a program to test. */
    readonly code: ActorErrorCode,
    /** The actor that the error is about, as `Type/key`. It is empty if that is a whole transaction or watch. */
    readonly actor: string,
    message: string,
    options?: { cause?: unknown },
  ) {
    super(message, options);
  }
}

/** The API was called wrongly. Running the role again would not help, so it is never retried. */
export class UsageError extends TypeError {
  /** Always `UsageError`. */
  override readonly name = 'UsageError';
}

export const messageOf = (error: unknown): string => (isError(error) ? error.message : String(error));
