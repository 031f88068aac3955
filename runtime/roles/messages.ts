export interface Message {
  readonly from: string;
  readonly label: string;
  readonly payload: unknown[];
  /** The message is an interrupt, and has ended its scope. */
  readonly interrupt?: true;
  /** The role went on without this unreliable message, or took the default of a weak choice. The payload is empty. */
  readonly missed?: true;
}

/** What ends a block from outside: an interrupt, a switch to a crash handler, or the agreed end of a `try`. */
export type Preemption = Message | { readonly crashed: readonly string[] } | { readonly confirmed: true };

/** The block in which this code ran is over: it was interrupted, or a crash handler took its place. */
export class Interrupted extends Error {
  override readonly name = 'Interrupted';

  constructor(readonly by: Preemption) {
    super('label' in by ? `Interrupted by ${by.label}() from ${by.from}` : 'This level of the try block is over');
  }
}

export type ScopeOutcome<Value> =
  | { readonly interrupted: false; readonly value: Value }
  | { readonly interrupted: true; readonly from: string; readonly label: string; readonly payload: unknown[] };

export interface TryOutcome<Value> {
  /** The roles whose handler ran to its end. Empty when the body did. */
  readonly crashed: readonly string[];
  readonly value: Value;
}

export interface ReceiveOptions {
  /** Milliseconds to wait for an unreliable message before going on without it. */
  readonly patience?: number;
}

export interface EffectContext {
  /** The same every time that this effect runs, so a service that is called twice can tell. */
  readonly key: string;
  readonly signal: AbortSignal;
}
