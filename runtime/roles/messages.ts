/** A message, as its receiver is given it. */
export interface Message {
  /** The role that sent it. When a race runs out of time, its arbiter is given the label `after`, and this is `null`. */
  readonly from: string;
  /** Its name in the protocol: `quote` for `quote(number)`. */
  readonly label: string;
  /** The values that it carries, in the order of the protocol. */
  readonly payload: unknown[];
  /** The message is an interrupt, and has ended its scope. */
  readonly interrupt?: true;
  /** The role went on without this unreliable message, or took the default of a weak choice. The payload is empty. */
  readonly missed?: true;
}

/** What ends a block from outside: an interrupt, a switch to a crash handler, or the agreed end of a `try`. */
export type Preemption =
  | Message
  | {
      /** The roles that the new handler is for. */
      readonly crashed: readonly string[];
    }
  | {
      /** All survivors have finished the `try`. */
      readonly confirmed: true;
    };

/** The block in which this code ran is over: it was interrupted, or a crash handler took its place. */
export class Interrupted extends Error {
  /** Always `Interrupted`. */
  override readonly name = 'Interrupted';

  constructor(
    /** What ended the block. */
    readonly by: Preemption,
  ) {
    super('label' in by ? `Interrupted by ${by.label}() from ${by.from}` : 'This level of the try block is over');
  }
}

/** How `me.scope` ended: with the value of its body, or with an interrupt. */
export type ScopeOutcome<Value> =
  | {
      /** The body ran to its end. */
      readonly interrupted: false;
      /** What the body returned. */
      readonly value: Value;
    }
  | {
      /** An interrupt ended the body. */
      readonly interrupted: true;
      /** The role that interrupted, which may be this one. */
      readonly from: string;
      /** The label of the interrupt. */
      readonly label: string;
      /** The values that the interrupt carries. */
      readonly payload: unknown[];
    };

/** How `me.try` ended. */
export interface TryOutcome<Value> {
  /** The roles whose handler ran to its end. Empty when the body did. */
  readonly crashed: readonly string[];
  /** What the code of that handler, or of the body, returned. */
  readonly value: Value;
}

/** The options of `me.receive`. */
export interface ReceiveOptions {
  /** Milliseconds to wait for an unreliable message before going on without it. */
  readonly patience?: number;
}

/** What `me.effect` gives to the function that it runs. */
export interface EffectContext {
  /** The same every time that this effect runs, so a service that is called twice can tell. */
  readonly key: string;
  /** Aborts when the effect's result is no longer wanted. */
  readonly signal: AbortSignal;
}

declare const argumentsOf: unique symbol;

/** The name of a cue, which carries the types of its arguments. `cue` makes one. */
export type CueName<Args extends unknown[]> = string & {
  /** Never set. It carries the types. */
  readonly [argumentsOf]: Args;
};

/** Gives the name back, typed, so that `me.cued`, `session.cue` and `session.ask` agree on the arguments. */
export function cue<Args extends unknown[] = []>(name: string): CueName<Args> {
  return name as CueName<Args>;
}

/** The options of `me.cued`. */
export interface CuedOptions {
  /** What `session.turn` gives as `state` while the role waits here. */
  readonly state?: unknown;
  /** Goes on waiting through the role's steps and its other cues, until its block ends. It is for a cue that interrupts. */
  readonly lasting?: boolean;
}
