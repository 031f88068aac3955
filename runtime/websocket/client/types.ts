import type { CompiledProtocol } from '../../../monitor/format/protocol.js';
import type { Step } from '../../../monitor/violation.js';
import type { Handlers, RoleFunction } from '../../roles/behaviour.js';
import type { CueName } from '../../roles/messages.js';
import type { TypesOf } from '../../typed/protocol.js';
import type { HintForRole, TypedCode, Untyped } from '../../typed/roles.js';
import type { Done, ResultOf } from '../../typed/states.js';
import type { Failure, Observable } from './observable.js';

/** The options of `client.play`. */
export interface PlayOptions<Params = never> {
  /** The id of a session that the server has started. */
  readonly session: string;
  /** What the server gave as `params` when it started the session. */
  readonly params?: Params | undefined;
}

/** How a role is doing, for a page to show. */
export interface RoleSnapshot<State = unknown, Result = unknown> {
  /** It is `joining` until its code has caught up with the session. The last three are final. */
  readonly status: 'joining' | 'playing' | 'finished' | 'failed' | 'closed';
  /** A copy of the state of its handlers, or what its function last gave to `cued`. */
  readonly state: State;
  /** What the protocol lets it do next. */
  readonly allowed: readonly Step[];
  /** Names this point, for `ask`. It changes with every step of the role. */
  readonly turn: string;
  /** It waits for a cue, and may take a step other than an interrupt. */
  readonly hasTurn: boolean;
  /** When its next deadline is, as `Date.now` counts here, or `Infinity`. */
  readonly deadline: number;
  /** What `done` gives, once it has finished. */
  readonly result?: Result;
  /** Why it has failed. */
  readonly error?: Failure;
}

/** A role that this client plays. */
export interface PlayedRole<Result = unknown, State = unknown, Cues = Record<string, unknown[]>> extends Observable<
  RoleSnapshot<State, Result>
> {
  /** What its code has returned, or the last state of its handlers. */
  readonly done: Promise<Result>;
  /** Gives input to its code, in its turn. Resolves when that is accepted, and the server has any step that it has led to. */
  cue<Name extends (keyof Cues & string) | CueName<unknown[]>>(
    name: Name,
    ...args: ArgumentsOf<Cues, Name>
  ): Promise<void>;
  /** The same, but it rejects with `stale-turn` if the role has moved on since the snapshot with this `turn`. */
  ask<Name extends (keyof Cues & string) | CueName<unknown[]>>(
    name: Name,
    args: Readonly<ArgumentsOf<Cues, Name>>,
    options: { /** From the snapshot that the person has seen. */ readonly turn: string },
  ): Promise<void>;
  /** Stops playing. The role stays in its session, and waits for a client. */
  close(): void;
}

type ArgumentsOf<Cues, Name> =
  Name extends CueName<infer Args>
    ? Args
    : Cues[Name & keyof Cues] extends infer Args extends unknown[]
      ? Args
      : unknown[];

export type CodeFor<Protocol, Name, State, Given> = Protocol extends CompiledProtocol
  ? RoleFunction | Handlers<NoInfer<State>>
  : TypedCode<HintForRole<Given, TypesOf<Protocol>, Name>, TypesOf<Protocol>, Name, State>;

type ResultOfCode<Given, State> =
  Given extends Untyped<infer Result>
    ? Result
    : Given extends (me: never) => infer Ending
      ? Awaited<Ending> extends Done<unknown>
        ? ResultOf<Awaited<Ending>>
        : Awaited<Ending>
      : State;

type CuesOf<Given> = Given extends { cues: infer Cues }
  ? { [Cue in keyof Cues]: Cues[Cue] extends (state: never, args: infer Args, me: never) => unknown ? Args : never }
  : Record<string, unknown[]>;

export type PlayedWith<Given, State> = PlayedRole<ResultOfCode<Given, State>, State, CuesOf<Given>>;
