import type { Envelope } from '../../monitor/envelope.js';
import type { Epochs } from '../../monitor/undo.js';
import type { Cast } from './behaviour.js';
import type { Happening } from '../core/events.js';
import type { Settings } from '../core/options.js';
import type { RoleRunner } from './runner.js';

/** The session as one of its runners sees it. A runner does not know whether its peers are in this process. */
export interface Host {
  readonly id: string;
  readonly settings: Settings;
  readonly epochs: Epochs;
  /** The clock's time when the session started. */
  readonly origin: number;
  /** Events are built only when somebody listens. */
  readonly observed: boolean;
  /** Somebody waits for the session to end. */
  readonly awaited: boolean;
  /** `time` is in microseconds since the start, and by default now. */
  emit(happening: Happening, time?: number): void;

  /** Gives a promise when the sender has to wait for room. */
  post(envelope: Envelope): Promise<void> | undefined;
  isSuspected(role: string): boolean;
  /** Starts a child session, which is cancelled with `signal`. */
  spawn(protocol: string, cast: Cast, signal: AbortSignal): Promise<Record<string, unknown>>;

  /** The role's code has returned at the end of its protocol. */
  finished(runner: RoleRunner): void;
  /** The role has begun to wait for a message. */
  resting(runner: RoleRunner): void;
  /** The role's history has grown by something that moves no message. */
  recorded?(runner: RoleRunner): void;
  crashed(runner: RoleRunner, error: unknown): void;
  /** In a replay, the role did not do what its history has at this position. */
  diverged(runner: RoleRunner, position: number): void;
  /** For the coordinator: the role has run the level of a `try` with this lane to its end. It may say so twice. */
  levelFinished(runner: RoleRunner, lane: number): void;
}
