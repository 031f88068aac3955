import type { Step } from '../../monitor/violation.js';
import type { TransactionOptions } from '../core/actor-types.js';
import type { Observer, Parking } from '../core/events.js';
import type { Options } from '../core/options.js';

/** The options of `system.start`. Those that a system also takes override the system's, for this session. */
export interface SessionOptions extends Omit<Options, 'telemetry' | 'actors'> {
  /** Must differ from that of every running session. The same id gives effects the same keys. By default it is random. */
  readonly id?: string;
  /** Cancels the session. */
  readonly signal?: AbortSignal;
  /** Shown to those who are invited. */
  readonly details?: unknown;
  /** With a store: `join` gives the session that has this `id`, running or ended, and starts one only if there is none. */
  readonly ifExists?: 'join';
  /** With a store: `park` keeps a session whose role cannot be recovered, until it is resumed. Default `fail`. */
  readonly onFailure?: 'fail' | 'park';
  /** Makes all its calls to actors one transaction, over the actors that play its roles. It then runs in this process alone. */
  readonly atomic?: boolean | TransactionOptions;
}

/** A session is `starting` until every role that it begins with has a player. The last three are final. */
export type SessionStatus = 'starting' | 'running' | 'completed' | 'failed' | 'cancelled';

/** A point at which a role can act on a cue. */
export interface Turn<State = unknown> {
  /** Names this point, for `ask`. It changes with every step of the role, and when a rollback takes one back. */
  readonly turn: string;
  /** A copy of the state of the role's handlers, or of what its function gave to `cued`. */
  readonly state: State;
  /** What the role may do now. */
  readonly allowed: Step[];
}

/** The options of `session.turn`. */
export interface TurnOptions {
  /** Stops the waiting, which then rejects with the signal's reason. A cue that was given may still be accepted. */
  readonly signal?: AbortSignal;
}

/** The options of `session.ask`. */
export interface AskOptions extends TurnOptions {
  /** From `session.turn`. The cue is refused if the role has moved on since. */
  readonly turn?: string;
  /** Makes the call safe to repeat: a role accepts one cue with this id. */
  readonly id?: string;
}

/** One run of a protocol. */
export interface Session<Results = Record<string, unknown>> {
  /** The `id` from its options, or a random one. */
  readonly id: string;
  /** The name of the protocol. */
  readonly protocol: string;
  /** Whether it is still going, or how it ended. */
  readonly status: SessionStatus;
  /** Why the session is parked, while it is. Only a session in a store can be. */
  readonly parked?: Parking | undefined;
  /** What each role returned. If the session fails or is cancelled, it rejects once the effects are taken back. */
  readonly done: Promise<Results>;

  /** Ends the session now. `done` rejects with a `SessionError` whose code is `cancelled`. */
  cancel(reason?: unknown): void;
  /** Gives a function that stops the observing. */
  observe(observer: Observer): () => void;
  /** For each role that has not ended, what it may do next. */
  waiting(): Record<string, Step[]>;
  /** Gives input from outside to a role. It waits until the role can act, and tells its caller nothing. */
  cue(role: string, name: string, ...args: unknown[]): void;
  /** Resolves when the role can act on a cue. */
  turn(role: string, options?: TurnOptions): Promise<Turn>;
  /** Gives a cue, and resolves when the role has accepted it and any store has it. */
  ask(role: string, name: string, args?: readonly unknown[], options?: AskOptions): Promise<void>;

  /** Crashes a role, as if its code had thrown. Recovery brings it back. */
  kill(role: string, error?: unknown): void;
  /** Takes a role out for good. */
  lose(role: string, error?: unknown): void;
  /** While a role is suspected, nobody waits for its unreliable messages. */
  suspect(role: string, suspected?: boolean): void;
}
