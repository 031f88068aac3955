import type { Step } from '../../monitor/violation.js';
import type { Cast } from './behaviour.js';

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

/** A role's end of a session. Everything that it sends or receives passes the role's monitor. */
export interface Endpoint {
  readonly session: string;
  readonly role: string;
  /** 3 for `W[3]`. */
  readonly index: number | undefined;
  /** Aborts when the work in hand is no longer wanted: an interrupt, a deadline, a rollback or the session's end. */
  readonly signal: AbortSignal;
  /** What the role last saved, when this run starts from there. */
  readonly saved: unknown;

  /** Resolves once the message is on its way and its channel has room for another. */
  send(to: string, label: string, ...payload: unknown[]): Promise<void>;
  /** The next message from this role, or from any that the protocol allows here. */
  receive(from?: string, options?: ReceiveOptions): Promise<Message>;
  /** Opens a connection, or introduces a role. */
  connect(to: string, label?: string, ...payload: unknown[]): Promise<void>;
  accept(from?: string): Promise<Message>;
  disconnect(from: string): Promise<void>;

  /** Runs the role's branches of a `par`: one function for each, in order, or one for all. */
  par<const Values extends readonly unknown[]>(branches: {
    [Index in keyof Values]: (me: Endpoint) => Values[Index] | Promise<Values[Index]>;
  }): Promise<Values>;
  par<Value>(branch: (me: Endpoint, index: number) => Value | Promise<Value>): Promise<Value[]>;
  /** Runs the body of an `interruptible` block or of a `loop`, until it ends or is interrupted. */
  scope<Value>(body: (me: Endpoint) => Value | Promise<Value>): Promise<ScopeOutcome<Value>>;
  /** Interrupts the innermost scope that lets this role use the label. A `loop` is left with the label `exit`. */
  interrupt(label: string, ...payload: unknown[]): Promise<void>;
  /** Runs a `try` block. `level` is called for the body, with no crashed roles, and again for each switch. */
  try<Value>(level: (me: Endpoint, crashed: readonly string[]) => Value | Promise<Value>): Promise<TryOutcome<Value>>;
  /** Runs the child session of a `do P(…, new R)`, and gives its results. `protocol` is needed only in a choice. */
  spawn(roles: Cast, protocol?: string): Promise<Record<string, unknown>>;

  /** What the role may do now. */
  allowed(): Step[];
  /** Whether the role may send this message now. */
  canSend(to: string, label: string): boolean;
  /** The members of a role family, in order. */
  members(family: string): string[];
  /** Milliseconds until the role's next deadline, or `Infinity`. */
  timeLeft(): number;
  /** Waits on the session's clock, and rejects when `signal` aborts. A replay does not wait again. */
  sleep(milliseconds: number): Promise<void>;

  /** Lets a recovery start the role from here, with this state in `saved`. */
  save(state: unknown): void;
  /** Runs something outside the session and records its result, so that a recovery need not run it again. */
  effect<Value>(name: string, run: (context: EffectContext) => Value | Promise<Value>): Promise<Value>;
}
