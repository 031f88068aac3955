// All that differs between actors in memory and actors in a store.
import type { Checks } from '../../monitor/checks.js';
import type { Outcome } from '../core/actor-port.js';
import type { Clock } from '../core/clock.js';
import type { DependencyGraph } from '../core/dependency-graph.js';
import type { Holds } from '../core/holds.js';
import type { IncidentCode } from '../core/incidents.js';
import type { Scheduler } from '../core/scheduler.js';
import type { Telemetry } from '../core/telemetry.js';
import type { Call, Entry } from './call.js';
import type { Directory } from './directory.js';
import type { Message, Probe, Request } from './request.js';
import type { Speculator } from './speculation/types.js';
import type { RowChanges } from './tables/committed.js';
import type { RowStore } from './tables/row-store.js';

export interface Reminder {
  readonly method: string;
  readonly args: unknown[];
  /** Milliseconds since 1970. */
  readonly due: number;
  readonly every: number | undefined;
}

/** What a transaction has done to one actor. */
export interface Changes {
  /** Missing, unless it has changed. */
  readonly state?: unknown;
  readonly rows: RowChanges | undefined;
  readonly reminders: ReadonlyMap<string, Reminder | undefined>;
}

/** Changes that another process is to commit. */
export interface PendingChanges {
  readonly changes: Changes;
  readonly committer: string;
  readonly coordinator: string;
}

/** Keeps one actor in a store. What it is told with no `await` in between is committed together. */
export interface Keeper {
  queued(call: Call): void;
  recorded(call: Call, entry: Entry): void;
  drafted(call: Call): void;
  /** The call has been parked or resumed. */
  held(call: Call): void;
  removed(call: Call): void;
  /** The committed state, changed or not: after each call, and before the first step of one. */
  settled(state: unknown): void;
  reminded(name: string, reminder: Reminder | undefined): void;
  /** With nothing, the changes are no longer pending. */
  prepared(transaction: string, pending: PendingChanges | undefined): void;
  /** Those changes are committed, and have to wait for other code. */
  decided(transaction: string): void;
  openRows(): RowStore;
  /** Whether it has an edge to this unnamed actor. */
  holds(actor: string, isHeld: boolean): void;
  /** Whether the store has this state, or will with the next commit. */
  hasSaved(state: unknown): boolean;
  /** It has been collected, and has no state any more. */
  retired(): void;
  /** Before a call runs. Resolves with the reason if it has to be parked instead. */
  admit(call: Call): Promise<Call['parked']> | undefined;
}

/** Makes actors in memory slow and lets them crash, as the simulator does. */
export interface Disturbances {
  /** Before a call runs. */
  delay(): Promise<undefined>;
  /** Asked before each commit and after each step. */
  crashes(actor: string, method: string): boolean;
}

export interface Backend {
  /** A call may have to run again, so its steps must be recognisable and its events in a fixed order. */
  readonly replays: boolean;
  readonly disturbances?: Disturbances | undefined;
  /** Only with the option `speculate`. */
  readonly speculator?: Speculator | undefined;
  /** Milliseconds since 1970. */
  now(): number;
  /** Whether some process hosts the type, or has. If it gives a promise, ask again after that. */
  knows(type: string): boolean | Promise<void>;
  /** Gives the reason if a value is too large to be stored or sent. */
  weigh?(value: unknown, isState: boolean): string | undefined;
  send(actor: string, message: Message): void;
  /** Makes an unnamed actor. Somebody must hold it before the next commit. */
  spawn(actor: string): void;
  /** For placement: the actor has had a message from another, or from `@` and a process. */
  count?(actor: string, from: string): void;
  /** For a request of the outside. */
  answer(request: Request, outcome: Outcome): void;
  /** Unless it may go `afar`, it is dropped for an actor that is not in this process. */
  probe(probe: Probe, afar: boolean): void;
  /** Resolves when a store has all that actors have done so far. */
  stored(): Promise<void> | undefined;
  report(code: IncidentCode, message: string, actor: string): void;
}

/** What the actors of a system share. */
export interface Environment {
  readonly directory: Directory;
  readonly graph: DependencyGraph;
  readonly holds: Holds;
  readonly scheduler: Scheduler;
  readonly clock: Clock;
  readonly checks: Checks;
  readonly telemetry: Telemetry | undefined;
  /** Some session has a role in this process that does more than wait. */
  readonly areSessionsAtWork: () => boolean;
  /** The system is closing, and another process will go on with its work. */
  readonly isHandingOver: () => boolean;
}

export interface Context extends Environment {
  readonly backend: Backend;
}
