import type { Envelope } from './envelope.js';
import type { Action } from './format/machine.js';
import type { MonitorSnapshot } from './monitor.js';

/** One thing that a role did or that happened to it. It is plain data; `region` is an index into the role's regions. */
export type Entry = StepEntry | Dropped | Checkpoint | OutsideEntry;

/** An entry that moves the role through its protocol. */
export type StepEntry = Sent | Received | Stepped | LevelChange;

/** What passed between the role and the world outside the session: people, services and the clock. */
type OutsideEntry = Cued | Refusal | Call | Outcome | Overdue | Effect;

export function isStep(entry: Entry): entry is StepEntry {
  return 'region' in entry;
}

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

/** A step with no message: `disconnect`, `spawn`, a timeout, or a `receive` that went on without its unreliable message. */
interface Stepped {
  readonly kind: 'step';
  readonly region: number;
  readonly time: number;
  readonly action: Action;
  readonly peer: string;
  readonly label: string;
}

/** A message for a scope that the role had left, or an opening that had lost. A rollback to before that needs it again. */
interface Dropped {
  readonly kind: 'drop';
  readonly envelope: Envelope;
}

/** The role switched to the crash handler `region`, or left its `try` from the level `region`. */
export interface LevelChange {
  readonly kind: 'switch' | 'confirm';
  readonly region: number;
}

/** Input from outside the session. */
export interface Cued {
  readonly kind: 'cue';
  readonly name: string;
  readonly args: readonly unknown[];
  /** Present if somebody asked, and waits for the answer. */
  readonly ticket?: string;
  /** The region of the code that took it, unless that is the root. */
  readonly branch?: number;
}

/** The code that took a cue threw before it sent anything. A replay leaves that cue and its effects out. */
export interface Refusal {
  readonly kind: 'refusal';
  /** The position of the cue. */
  readonly of: number;
}

/** An effect or a sleep has started. `key` is its name and number, which no other call of the role has. */
export interface Call {
  readonly kind: 'call';
  readonly key: string;
  readonly name: string;
  readonly repeatable?: true;
  /** The named actor that it calls, as `Type/key`. A query is `repeatable`. */
  readonly actor?: string;
  /** The region of the code that called, unless that is the root. */
  readonly branch?: number;
  /** When a sleep ends, in microseconds of the session. */
  readonly until?: number;
  /** The call is that of a role in a subsession. Its key starts with that of the subsession. */
  readonly nested?: true;
}

/** The call with this key has ended. */
export interface Outcome {
  readonly kind: 'outcome';
  readonly key: string;
  /** What it gave or, if it `threw`, the error. */
  readonly result: unknown;
  readonly threw?: true;
  /** It never read its idempotency key. */
  readonly keyless?: true;
}

/** A deadline passed, and the role's code was told. */
interface Overdue {
  readonly kind: 'overdue';
}

/** A call and its outcome in one, as histories in store format 1 have them. */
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
  /** The calls that were running, which a run from here takes up again. */
  readonly calls?: readonly Call[];
}

/** One entry of one participant. */
export interface Point {
  readonly participant: string;
  readonly position: number;
}

/** How an entry is tied to other participants by calls to actors. A call is two messages, so ties may run in a circle. */
export interface Dependencies {
  readonly causes: Iterable<Point>;
  readonly dependents: Iterable<Point>;
}

/** What `undo` needs to know of a role or an actor. Positions count a role's entries from the start of the session. */
export interface Past {
  /** Among the roles of several sessions: what the names of this one and of its peers begin with. */
  readonly scope?: string;
  /** The entries below this are known to stand, with their causes. */
  readonly stable?: number;
  /** The position of the first entry that is kept, and the one after the last. */
  readonly base: number;
  readonly end: number;
  /** No rollback may reach below this, since the peers have let go of their ends of those messages. */
  readonly floor: number;
  at(position: number): Entry | undefined;
  dependenciesAt?(position: number): Dependencies | undefined;
}

/** By participant. */
export type Pasts = ReadonlyMap<string, Past>;
