import type { Envelope } from './envelope.js';
import type { Action } from './format/machine.js';
import type { MonitorSnapshot } from './monitor.js';

/** One thing that a role did or that happened to it. It is plain data; `region` is an index into the role's regions. */
export type Entry = Sent | Received | Stepped | Dropped | LevelChange | Cued | Effect | Checkpoint;

export interface Sent {
  readonly kind: 'send';
  readonly region: number;
  readonly time: number;
  readonly envelope: Envelope;
  /** For an interrupt, all who were sent a copy. */
  readonly receivers: readonly string[] | undefined;
}

export interface Received {
  readonly kind: 'receive';
  readonly region: number;
  readonly time: number;
  readonly envelope: Envelope;
  readonly retained: boolean;
}

/** A step with no message: `disconnect`, `spawn`, or a `receive` that went on without its unreliable message. */
interface Stepped {
  readonly kind: 'step';
  readonly region: number;
  readonly time: number;
  readonly action: Action;
  readonly peer: string;
  readonly label: string;
}

/** A message for a scope that the role had left. A rollback into that scope needs it again. */
interface Dropped {
  readonly kind: 'drop';
  readonly envelope: Envelope;
}

/** The role switched to the crash handler `region`, or left its `try` from the level `region`. */
export interface LevelChange {
  readonly kind: 'switch' | 'confirm';
  readonly region: number;
}

/** Input from outside the session. Nobody would give it again, so a rollback puts it back. */
export interface Cued {
  readonly kind: 'cue';
  readonly name: string;
  readonly args: readonly unknown[];
}

interface Effect {
  readonly kind: 'effect';
  readonly key: string;
  readonly result: unknown;
}

export interface Checkpoint {
  readonly kind: 'checkpoint';
}

/** A point from which a role's code can start, in place of its beginning. */
export interface Snapshot {
  readonly position: number;
  readonly monitor: MonitorSnapshot;
  readonly state: unknown;
  /** How often each effect had run, which keeps idempotency keys stable. */
  readonly effects: readonly (readonly [string, number])[] | undefined;
}

/** What `undo` needs to know of a role. Positions count a role's entries from the start of the session. */
export interface Past {
  /** The position of the first entry that is kept, and the one after the last. */
  readonly base: number;
  readonly end: number;
  /** No rollback may reach below this, since the peers have let go of their ends of those messages. */
  readonly floor: number;
  at(position: number): Entry | undefined;
}
