import type { Step } from '../../monitor/violation.js';
import type { Observer } from '../core/events.js';
import type { Options } from '../core/options.js';

/** The options of `system.start`. Those that a system also takes override the system's, for this session. */
export interface SessionOptions extends Options {
  /** Must differ from that of every running session of the system. By default it is random. */
  readonly id?: string;
  /** Cancels the session. */
  readonly signal?: AbortSignal;
  /** Shown to those who are invited. */
  readonly details?: unknown;
}

/** A session is `starting` until every role that it begins with has a player. The last three are final. */
export type SessionStatus = 'starting' | 'running' | 'completed' | 'failed' | 'cancelled';

/** One run of a protocol. */
export interface Session<Results = Record<string, unknown>> {
  /** The `id` from its options, or a random one. */
  readonly id: string;
  /** The name of the protocol. */
  readonly protocol: string;
  /** Whether it is still going, or how it ended. */
  readonly status: SessionStatus;
  /** What each role returned. Rejects when the session fails or is cancelled. */
  readonly done: Promise<Results>;

  /** Ends the session now. `done` rejects with a `SessionError` whose code is `cancelled`. */
  cancel(reason?: unknown): void;
  /** Gives a function that stops the observing. */
  observe(observer: Observer): () => void;
  /** For each role that has not ended, what it may do next. */
  waiting(): Record<string, Step[]>;
  /** Gives input from outside to a role that is written as handlers. */
  cue(role: string, name: string, ...args: unknown[]): void;

  /** Crashes a role, as if its code had thrown. Recovery brings it back. */
  kill(role: string, error?: unknown): void;
  /** Takes a role out for good. */
  lose(role: string, error?: unknown): void;
  /** While a role is suspected, nobody waits for its unreliable messages. */
  suspect(role: string, suspected?: boolean): void;
}
