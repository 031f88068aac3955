// The port behind the option `telemetry`. `Tracing` decides what it is told, and guards every call.
import type { Violation } from '../../monitor/violation.js';

/** Turns what sessions do into traces and metrics. `openTelemetry` makes one. Only the runtime calls its methods. */
export interface Telemetry {
  /** For a session that is being started here, in the caller's context. */
  start(id: string, protocol: string): SessionTrace;
  /** For a session that was started elsewhere, or has left memory since. */
  join(id: string, protocol: string, carrier: Carrier | undefined): SessionTrace;
  /** The active context, for a call to an actor that is made from it. */
  carrier?(): Carrier | undefined;
  /** For one run of a call to an actor. */
  call?(call: TracedCall, carrier: Carrier | undefined): CallTrace;
  /** Is told of each incident of this process. */
  incident(code: string): void;
}

/** A context as it travels, such as `{ traceparent }`. */
export type Carrier = Readonly<Record<string, string>>;

export interface Scope {
  /** Calls the task at once, with this as the active context. */
  within(task: () => void): void;
}

/** One session as one process sees it. */
export interface SessionTrace extends Scope {
  /** What other processes are given in `join`. */
  carrier(): Carrier | undefined;
  /** Gives what the receiver gets as `trace`. */
  sent(message: TracedMessage): string | undefined;
  received(message: TracedMessage, trace: string | undefined): void;
  begin(work: Work): Activity;
  note(note: Note): void;
}

export interface TracedMessage {
  readonly from: string;
  readonly to: string;
  readonly label: string;
}

/** One run of an effect, or of its `undo`. */
export interface Work {
  readonly kind: 'effect' | 'undo';
  readonly role: string;
  readonly name: string;
  readonly key: string;
}

export interface Activity extends Scope {
  end(failure?: { readonly error: unknown }): void;
}

export interface TracedCall {
  readonly type: string;
  readonly key: string;
  readonly method: string;
  readonly kind: 'call' | 'query' | 'tell' | 'reminder';
  /** It has run before, in a process that was lost. */
  readonly isRetry: boolean;
}

export interface CallTrace extends Activity {
  /** What the calls and tells that it makes are given. */
  carrier(): Carrier | undefined;
  effect(name: string, key: string): Activity;
}

export interface Ending {
  readonly status: 'completed' | 'failed' | 'cancelled';
  readonly error?: unknown;
}

export type Note =
  /** These two take turns, as the session comes into this process's memory and leaves it. */
  | { readonly type: 'entered' }
  | { readonly type: 'left'; readonly ending?: Ending }
  /** Each of the rest is noted by one process of a cluster. */
  | { readonly type: 'started' }
  | ({ readonly type: 'ended'; readonly seconds: number } & Ending)
  | { readonly type: 'violation'; readonly violation: Violation }
  | { readonly type: 'crash' | 'lost'; readonly role: string; readonly error: unknown }
  | {
      readonly type: 'recovery';
      readonly role: string;
      readonly cause: 'crash' | 'divergence' | 'takeover';
      readonly strategy: string;
      readonly attempt: number;
    }
  | { readonly type: 'parked'; readonly role: string; readonly reason: string; readonly error: unknown }
  /** A role that had no process has come back from the store. */
  | { readonly type: 'loaded'; readonly role: string };
