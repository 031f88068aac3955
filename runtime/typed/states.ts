// What generated states are made of. Stubs of every release refer to these types, so they may only be added to.
import type { Endpoint } from '../roles/behaviour.js';

declare const reachedTheEnd: unique symbol;

export type Awaitable<Value> = Value | PromiseLike<Value>;

/** The name of a member of a role family, such as `W[3]`. */
export type Member<Family extends string> = `${Family}[${number}]`;

/** What a role can do in every state, without using the state up. */
export interface State extends Pick<Endpoint, 'session' | 'role' | 'index' | 'signal'> {
  /** The members of a role family, in order. */
  members<Family extends string>(family: Family): Member<Family>[];
  /** Milliseconds until the role's next deadline, or `Infinity`. */
  timeLeft(): number;
  /** Waits on the session's clock, and rejects when `signal` aborts. A replay does not wait again. */
  sleep(milliseconds: number): Promise<void>;
  /** Runs something outside the session and records its result, so that a recovery need not run it again. */
  effect: Endpoint['effect'];
}

/** A state of a member of a role family. */
export interface MemberState extends State {
  readonly index: number;
}

/** What handlers can do besides their role's own steps. */
export type HandlerEndpoint = State & Pick<Endpoint, 'allowed' | 'canSend'>;

export type MemberHandlerEndpoint = MemberState & Pick<Endpoint, 'allowed' | 'canSend'>;

/** Proof that a role or a block was played to its end, with its result. Only the last state gives one. */
export interface Done<Result = undefined> {
  readonly [reachedTheEnd]: Result;
}

export type ResultOf<Ending> = Ending extends Done<infer Result> ? Result : never;

/** Nothing is left to do. Return this state, or `end(result)`. */
export interface End extends State, Done {
  readonly due: 'end';
  end<Result>(result: Result): Done<Awaited<Result>>;
}

/** The state after a send. Go on from it at once, or await it to wait until the message is on its way. */
export type Sent<Next> = Next | (Next & PromiseLike<Next>);

export interface Message<From, Label, Payload> {
  readonly from: From;
  readonly label: Label;
  readonly payload: Payload;
  readonly missed?: undefined;
}

/** Stands for an unreliable message that did not come, or for the default of a weak choice whose chooser is gone. */
export interface Missed<From, Label> {
  readonly from: From;
  readonly label: Label;
  readonly payload: [];
  readonly missed: true;
}

export interface Received<From, Label, Payload, Next> extends Message<From, Label, Payload> {
  readonly next: Next;
}

export interface Skipped<From, Label, Next> extends Missed<From, Label> {
  readonly next: Next;
}

/** One message from each member of a family, in the order of the protocol. */
export interface Gathered<Messages, Next> {
  readonly messages: Messages[];
  readonly next: Next;
}

/** The body of a scope ran to its end. */
export interface Completed<Value, Next> {
  readonly interrupted: false;
  readonly value: Value;
  readonly next: Next;
}

export interface InterruptedBy<From, Label, Payload, Next> extends Received<From, Label, Payload, Next> {
  readonly interrupted: true;
}

/** What an interrupt of the role's own gives. Return it from the body: the block is over. */
export type Left = Promise<Done<never>>;

type Branch<Start, Ending = Done<unknown>> = (state: Start) => Awaitable<Ending>;

type Body<Start, Interrupt, Ending> = (state: Start, interrupt: Interrupt) => Awaitable<Ending>;

export type CrashHandler<Start> = (state: Start, crashed: readonly string[]) => Awaitable<Done<unknown>>;

type ValueOf<Code> = Code extends (...args: never[]) => infer Ending ? ResultOf<Awaited<Ending>> : never;

export interface Joined<Values, Next> {
  /** What each branch ended with. */
  readonly values: Values;
  readonly next: Next;
}

export type Par<Starts extends unknown[], Next> = <
  const Branches extends { [Position in keyof Starts]: Branch<Starts[Position]> },
>(
  branches: Branches,
) => Promise<Joined<{ -readonly [Position in keyof Branches]: ValueOf<Branches[Position]> }, Next>>;

export type ParEach<Start, Next> = <Ending extends Done<unknown>>(
  branch: (state: Start, position: number) => Awaitable<Ending>,
) => Promise<Joined<ResultOf<Ending>[], Next>>;

export type Scope<Start, Interrupt, Interrupts, Next> = <Ending extends Done<unknown>>(
  body: Body<Start, Interrupt, Ending>,
) => Promise<Completed<ResultOf<Ending>, Next> | Interrupts>;

/** A scope that only an interrupt can end. */
export type EndlessScope<Start, Interrupt, Interrupts> = (
  body: Body<Start, Interrupt, Done<unknown>>,
) => Promise<Interrupts>;

export interface Tried<Value, Next> {
  /** The roles whose handler ran to its end. Empty when the body did. */
  readonly crashed: readonly string[];
  readonly value: Value;
  readonly next: Next;
}

export type Try<Start, Handlers, Next> = <Ending extends Done<unknown>, Given extends Handlers>(
  body: Branch<Start, Ending>,
  handlers: Given,
) => Promise<
  Tried<ResultOf<Ending> | ValueOf<Given[keyof Given]> | (keyof Handlers extends keyof Given ? never : undefined), Next>
>;
