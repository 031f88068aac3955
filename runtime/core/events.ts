import type { Violation } from '../../monitor/violation.js';
import type { Strategy } from './options.js';

/** Is called synchronously with each event, as it happens. */
export type Observer = (event: SessionEvent) => void;

/** Something that happened in a session. Its `type` says what, and which further fields it has. */
export type SessionEvent = {
  /** The id of the session. */
  readonly session: string;
  /** The name of the protocol. */
  readonly protocol: string;
  /** Seconds since the session started. */
  readonly time: number;
} & Happening;

export type Happening =
  /** `undoable` says whether a later `recovery` can take events back. A `resumed` session was loaded from a store. */
  | { readonly type: 'start'; readonly undoable: boolean; readonly resumed?: true }
  /** The session only waits, and has left this process's memory. It goes on in any process. */
  | { readonly type: 'unload' }
  /** The role is not run until the session is resumed. */
  | ({ readonly type: 'parked' } & Parking)
  | { readonly type: 'resumed' }
  | ({ readonly type: 'send' | 'receive' | 'skip' } & Exchange & Placed)
  /** A race of this role has run out of time. */
  | ({ readonly type: 'timeout' } & Placed)
  /** A message for a block that its receiver had left, or an opening that has lost its race. */
  | ({ readonly type: 'drop' } & Exchange)
  | { readonly type: 'violation'; readonly violation: Violation }
  | { readonly type: 'crash'; readonly role: string; readonly error: unknown }
  | {
      readonly type: 'recovery';
      readonly role: string;
      /** A `divergence` widens an earlier recovery, because the role did not replay as it first ran. */
      readonly cause: 'crash' | 'divergence';
      readonly strategy: Strategy;
      readonly attempt: number;
      readonly resets: readonly Reset[];
      /** The pins that a role's new run has left behind. An event that has some follows its rollback, and has no resets. */
      readonly undone: readonly Undone[];
      /** The named actors that have gone back with the roles, each as `Type/key`. Absent if there are none. */
      readonly actors?: readonly string[];
      /** The ids of the other sessions that have gone back, as they had depended on those actors. Absent if there are none. */
      readonly sessions?: readonly string[];
      /** In the event of such a session: whose recovery it is. `role` is then the first of its own that goes back. */
      readonly origin?: Origin;
      /** The calls to actors that a role's new run has left behind, and that could not be undone. The session then fails. */
      readonly standing?: readonly StandingCall[];
    }
  /** A cue was refused, and the session goes on. */
  | { readonly type: 'refusal'; readonly role: string; readonly cue: string; readonly error: unknown }
  /** An effect has been taken back. */
  | ({ readonly type: 'undo' } & Compensated)
  /** An `undo` keeps failing. It is still tried. */
  | ({ readonly type: 'undo-failed'; readonly error: unknown } & Compensated)
  /** No recovery will undo an event of these roles below these positions. */
  | { readonly type: 'stable'; readonly positions: ReadonlyMap<string, number> }
  /** The role is gone for good. */
  | { readonly type: 'lost'; readonly role: string; readonly error: unknown }
  | ({ readonly type: 'switch'; readonly crashed: readonly string[] } & Placed)
  /** The role left a `try`. */
  | ({ readonly type: 'leave' } & Placed)
  | {
      readonly type: 'end';
      readonly status: 'completed' | 'failed' | 'cancelled';
      readonly error?: unknown;
      /** Unless it completed: the effects that have started and have no `undo`, if there are any. */
      readonly standing?: readonly Standing[];
    };

/** Why a session is parked. */
export interface Parking {
  /** The role that cannot go on. */
  readonly role: string;
  /** Its code no longer fits its history, it keeps ending its process, it has failed, or the store refuses its work. */
  readonly reason: 'replay-mismatch' | 'kills-process' | 'failed' | 'store-refused';
  /** Says more. */
  readonly error: unknown;
}

/** The crash in another session for which a session has gone back. */
export interface Origin {
  /** The id of that session. */
  readonly session: string;
  /** The role that crashed there. */
  readonly role: string;
}

/** A call to a named actor that stands, although the role's history no longer has it. */
export interface StandingCall {
  /** The role that made it. */
  readonly role: string;
  /** The actor, as `Type/key`. */
  readonly actor: string;
  /** The method that was called. */
  readonly method: string;
}

/** An effect that a failed session has not taken back. */
export interface Standing {
  /** The role that ran it. */
  readonly role: string;
  /** Its name. */
  readonly effect: string;
}

interface Compensated {
  readonly role: string;
  readonly effect: string;
  readonly key: string;
}

/** An effect or a cue that a recovery has undone. */
export interface Undone {
  /** The role that ran the effect or took the cue. */
  readonly role: string;
  /** Which of the two it is. */
  readonly kind: 'effect' | 'cue';
  /** The name of the effect or the cue. */
  readonly name: string;
  /** The key that an effect ran with. */
  readonly key?: string;
}

interface Exchange {
  readonly from: string;
  readonly to: string;
  readonly label: string;
  readonly payload: readonly unknown[];
}

/** Whose event it is, and where it stands in that role's history. */
export interface Placed {
  /** The role whose history is meant. */
  readonly role: string;
  /** How many events of that history come before this point. */
  readonly position: number;
}

/** The point to which a recovery takes one role back. */
export interface Reset extends Placed {
  /** The id of the interaction from which the role goes on, and its line. Absent when it has none left. */
  readonly interaction: number | undefined;
  /** The line of that interaction in the protocol's file. */
  readonly line: number | undefined;
}
