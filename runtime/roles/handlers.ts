import type { Violation } from '../../monitor/violation.js';
import type { Endpoint, Message } from './messages.js';

/** The next state. Returning nothing keeps the present one. */
export type NextState<State> = State | void | Promise<State | void>;

// Declared as methods, so that handlers with any state fit where a `Behaviour` is wanted.
interface Callbacks<State> {
  message(state: State, message: Message, me: Endpoint): NextState<State>;
  cue(state: State, args: unknown[], me: Endpoint): NextState<State>;
}

/** A role as reactions to what it is sent. Each session has its own copy of `state`, and its last is the result. */
export interface Handlers<State = unknown> {
  readonly state?: State;
  /** Runs first, for a role that begins by sending. */
  start?(state: State, me: Endpoint): NextState<State>;
  /** By label, for messages and interrupts. */
  readonly on: Readonly<Record<string, Callbacks<State>['message']>>;
  /** By name, for input from outside the session. A cue waits until it is the role's turn. */
  readonly cues?: Readonly<Record<string, Callbacks<State>['cue']>>;
  /** The role has switched to the handler of a `try` for these roles. */
  crashed?(state: State, roles: readonly string[], me: Endpoint): NextState<State>;
  /** All survivors have finished a `try`, and the role has left it. */
  confirmed?(state: State, me: Endpoint): NextState<State>;
  /** A deadline has passed. Unless this moves the role on, by an interrupt, the role has crashed. */
  overdue?(state: State, violation: Violation, me: Endpoint): NextState<State>;
  /** Copies the state for a checkpoint. The default copies plain data; immutable state can be returned as it is. */
  snapshot?(state: State): State;
}
