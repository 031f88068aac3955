// What role code is written against. A role can start a subsession with further roles, so these types refer to each other.
import type { Step, Violation } from '../../monitor/violation.js';
import type { Caller, Plays } from '../core/actor-types.js';
import type { Declarations } from '../core/declarations.js';
import type {
  CuedOptions,
  CueName,
  EffectContext,
  Message,
  ReceiveOptions,
  ScopeOutcome,
  TryOutcome,
} from './messages.js';

/** A role's end of a session. Everything that it sends or receives passes the role's monitor. */
export interface Endpoint extends Caller {
  /** The id of the session. */
  readonly session: string;
  /** The role's name, such as `Buyer` or `W[3]`. */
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
  /** Waits for a `connect` from this role, or from any that the protocol allows here, and gives its message. */
  accept(from?: string): Promise<Message>;
  /** Closes this role's end of its connection with another. */
  disconnect(from: string): Promise<void>;

  /** Runs the role's branches of a `par`: one function for each, in order, or one for all. */
  par<const Values extends readonly unknown[]>(branches: {
    [Index in keyof Values]: (me: Endpoint) => Values[Index] | Promise<Values[Index]>;
  }): Promise<Values>;
  /** Runs the role's branches of a `par` with one function, which is told the position of each. */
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
  /** Waits on the session's clock, and rejects when `signal` aborts. It ends at the time that its first run fixed. */
  sleep(milliseconds: number): Promise<void>;

  /** Waits for `session.cue` or `session.ask` with this name, and gives its arguments. Handlers have `cues` instead. */
  cued<Args extends unknown[] = unknown[]>(name: CueName<Args> | string, options?: CuedOptions): Promise<Args>;

  /** Lets a recovery start the role from here, with this state in `saved`. */
  save(state: unknown): void;
  /** Runs something outside the session and records its result, so that a recovery need not run it again. */
  effect<Value>(name: string, run: (context: EffectContext) => Value | Promise<Value>): Promise<Value>;
}

/** The next state. Returning nothing keeps the present one. */
export type NextState<State> = State | void | Promise<State | void>;

// Declared as methods, so that handlers with any state fit where a `Behaviour` is wanted.
interface Callbacks<State> {
  message(state: State, message: Message, me: Endpoint): NextState<State>;
  cue(state: State, args: unknown[], me: Endpoint): NextState<State>;
}

/** A role as reactions to what it is sent. Each session has its own copy of `state`, and its last is the result. */
export interface Handlers<State = unknown> {
  /** The state that the role starts with. */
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

/** A role that an actor holds in a session that is running. */
export interface Engagement {
  /** The id of the session. */
  readonly session: string;
  /** The name of the protocol. */
  readonly protocol: string;
  /** The role that the actor plays there. */
  readonly role: string;
  /** Has the role's handler for this cue run, inside that session and in its turn. */
  cue(name: string, ...args: unknown[]): void;
}

/** The options of `system.actor`. */
export interface ActorOptions<State> {
  /** A label for the actor. By default the system numbers its actors. */
  readonly name?: string;
  /** The state that the actor starts with. */
  readonly state?: State;
}

/** One identity and one state behind roles in any number of sessions. Its handlers run one at a time. */
export interface Actor<State = unknown> {
  /** The name from its options, or one that the system made up. */
  readonly name: string;
  /** Shared by all of the actor's sessions, and never rolled back. */
  state: State;
  /** The behaviour as this actor plays it, for the map of roles that starts a session. */
  play<Style>(behaviour: Style): Played<Style>;
  /** Runs a task in turn with the actor's handlers. A handler must not wait for this, since it holds the turn. */
  run<Value>(task: () => Value | Promise<Value>): Promise<Value>;
  /** The roles that the actor holds now, oldest first. */
  engagements(filter?: Partial<Pick<Engagement, 'session' | 'protocol' | 'role'>>): Engagement[];
}

/** A role as one function, usually async. What it returns is the role's result. */
export type RoleFunction = (me: Endpoint) => unknown;

/** A behaviour together with the actor that plays it. */
export class Played<Style = RoleFunction | Handlers> {
  constructor(
    /** The actor that takes the role. */
    readonly actor: Actor,
    /** The role's code. */
    readonly behaviour: Style,
  ) {}
}

/** The code of a role. */
export type Behaviour = RoleFunction | Handlers | Played;

/** A behaviour whose registration declares effects. */
export class Registered {
  constructor(
    readonly behaviour: Behaviour,
    readonly effects: Declarations,
  ) {}
}

/** What has been found to play a role. */
export type Player = Behaviour | Registered;

/** Who plays what. A family's name stands for all members that are not named on their own. */
export type Cast = Readonly<Record<string, Behaviour | Plays<never> | undefined>>;
