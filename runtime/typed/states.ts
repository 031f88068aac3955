// What generated states are made of. Stubs of every release refer to these types, so they may only be added to.
// hints.ts explains the parameters that are called `_Hint`.
import type { Endpoint } from '../roles/behaviour.js';

declare const reachedTheEnd: unique symbol;

/** A value, or a promise of it. */
export type Awaitable<Value> = Value | PromiseLike<Value>;

/** A plain promise. Its name is for the error that a forgotten `await` leads to. */
export type AwaitThisPromise<Value> = Promise<Value>;

/** Adds nothing to a state. The state's hint says what to do in it, and TypeScript prints that in its errors. */
export type Hinted<_Hint> = Record<never, never>;

/** The name of a member of a role family, such as `W[3]`. */
export type Member<Family extends string> = `${Family}[${number}]`;

/** What a role can do in every state, without using the state up. */
export interface State extends Pick<Endpoint, 'session' | 'role' | 'index' | 'signal' | 'ref' | 'tell'> {
  /** The members of a role family, in order. */
  members<Family extends string>(family: Family): Member<Family>[];
  /** Milliseconds until the role's next deadline, or `Infinity`. */
  timeLeft(): number;
  /** Waits on the session's clock, and rejects when `signal` aborts. It ends at the time that its first run fixed. */
  sleep(milliseconds: number): Promise<void>;
  /** Runs something outside the session and records its result, so that a recovery need not run it again. */
  effect: Endpoint['effect'];
  /** Waits for input from outside the session, and gives its arguments. Handlers have `cues` instead. */
  cued: Endpoint['cued'];
}

/** A state of a member of a role family. */
export interface MemberState extends State {
  readonly index: number;
}

/** What handlers can do besides their role's own steps. */
export type HandlerEndpoint = State & Pick<Endpoint, 'allowed' | 'canSend'>;

/** What the handlers of a member of a role family can do besides their role's own steps. */
export type MemberHandlerEndpoint = MemberState & Pick<Endpoint, 'allowed' | 'canSend'>;

/** Proof that a role or a block was played to its end, with its result. Only the last state gives one. */
export interface Done<Result = undefined> {
  /** Exists only in the types. No other code can name this key, so none can forge a `Done`. */
  readonly [reachedTheEnd]: Result;
}

export type ResultOf<Ending> = Ending extends Done<infer Result> ? Result : never;

/** Nothing is left to do. Return this state, or `end(result)`. */
export interface End<_Hint = 'return this state'> extends State, Done {
  /** Tells this state from the others in a union. */
  readonly due: 'end';
  /** Ends the role or the block with a result. */
  end<Result>(result: Result): Done<Awaited<Result>>;
}

/** The state after a send. Go on from it at once, or await it to wait until the message is on its way. */
export type Sent<Next> = Next | (Next & PromiseLike<Next>);

/** A message that arrived. Testing its `label` narrows its `payload`. */
export interface Message<From, Label, Payload> {
  /** The role that sent it. */
  readonly from: From;
  /** Its name in the protocol. */
  readonly label: Label;
  /** The values that it carries, in the order of the protocol. */
  readonly payload: Payload;
  /** Never set, which tells it from a `Missed`. */
  readonly missed?: undefined;
}

/** Stands for an unreliable message that did not come, or for the default of a weak choice whose chooser is gone. */
export interface Missed<From, Label> {
  /** The role that was to send it. */
  readonly from: From;
  /** The label of the message that did not come, or of the default branch. */
  readonly label: Label;
  /** Empty, since nothing arrived. */
  readonly payload: [];
  /** Tells it from a message that arrived. */
  readonly missed: true;
}

/** A message that arrived, and the state to go on from. */
export interface Received<From, Label, Payload, Next, _Hint = 'use .next'> extends Message<From, Label, Payload> {
  /** The state after the message. */
  readonly next: Next;
}

/** A message that the role went on without, and the state to go on from. */
export interface Skipped<From, Label, Next> extends Missed<From, Label> {
  /** The state after the missed message. */
  readonly next: Next;
}

/** What came before any message in a race. The role is still in the same state, and may now send. */
export interface Readied<Value, Next> {
  /** Tells it from a message. */
  readonly label: undefined;
  /** What the cue, the sleep or the effect gave. */
  readonly value: Value;
  /** The state of the race again. */
  readonly next: Next;
}

/** Waits for a message of a race, or else for what `cued`, `sleep` or `effect` gave, whichever comes first. */
export type ReceiveOr<Messages, Race> = <Value>(
  work: PromiseLike<Value>,
) => AwaitThisPromise<Messages | Readied<Value, Race>>;

/** One message from each member of a family, in the order of the protocol. */
export interface Gathered<Messages, Next> {
  /** One for each member. */
  readonly messages: Messages[];
  /** The state after the last of them. */
  readonly next: Next;
}

/** The body of a scope ran to its end. */
export interface Completed<Value, Next> {
  /** Tells it from an `InterruptedBy`. */
  readonly interrupted: false;
  /** What the body ended with. */
  readonly value: Value;
  /** The state after the scope. */
  readonly next: Next;
}

/** The interrupt that ended a scope, and the state to go on from. */
export interface InterruptedBy<From, Label, Payload, Next> extends Received<From, Label, Payload, Next> {
  /** Tells it from a `Completed`. */
  readonly interrupted: true;
}

/** What an interrupt of the role's own gives. Return it from the body: the block is over. */
export type Left = Promise<Done<never>>;

type BlockHint = 'Take every step of the block, and return its last state';

type BlockResult<_Hint, Ending> = Awaitable<Ending>;

type Branch<_Hint, Start, Ending = Done<unknown>> = (state: Start) => BlockResult<BlockHint, Ending>;

type Body<_Hint, Start, Interrupt, Ending> = (state: Start, interrupt: Interrupt) => BlockResult<BlockHint, Ending>;

type EachBranch<_Hint, Start, Ending> = (state: Start, position: number) => BlockResult<BlockHint, Ending>;

/** The code for one handler of a `try`. It is given the handler's first state and the roles that crashed. */
export interface CrashHandler<Start, _Hint = BlockHint> {
  (state: Start, crashed: readonly string[]): BlockResult<BlockHint, Done<unknown>>;
}

type ValueOf<Code> = Code extends (...args: never[]) => infer Ending ? ResultOf<Awaited<Ending>> : never;

/** All of the role's branches of a `par` have ended. */
export interface Joined<Values, Next> {
  /** What each branch ended with. */
  readonly values: Values;
  /** The state after the `par`. */
  readonly next: Next;
}

/** Runs the role's branches of a `par`, with one function for each, in order. */
export type Par<Starts extends unknown[], Next> = <
  const Branches extends { [Position in keyof Starts]: Branch<BlockHint, Starts[Position]> },
>(
  branches: Branches,
) => AwaitThisPromise<Joined<{ -readonly [Position in keyof Branches]: ValueOf<Branches[Position]> }, Next>>;

/** Runs the role's branches of a `par` with one function, which is told the position of each. */
export type ParEach<Start, Next> = <Ending extends Done<unknown>>(
  branch: EachBranch<BlockHint, Start, Ending>,
) => AwaitThisPromise<Joined<ResultOf<Ending>[], Next>>;

/** Runs the body of an `interruptible` block or of a `loop`, until it ends or is interrupted. */
export type Scope<Start, Interrupt, Interrupts, Next> = <Ending extends Done<unknown>>(
  body: Body<BlockHint, Start, Interrupt, Ending>,
) => AwaitThisPromise<Completed<ResultOf<Ending>, Next> | Interrupts>;

/** A scope that only an interrupt can end. */
export type EndlessScope<Start, Interrupt, Interrupts> = (
  body: Body<BlockHint, Start, Interrupt, Done<unknown>>,
) => AwaitThisPromise<Interrupts>;

/** How a `try` ended. */
export interface Tried<Value, Next> {
  /** The roles whose handler ran to its end. Empty when the body did. */
  readonly crashed: readonly string[];
  /** What that handler, or the body, ended with. */
  readonly value: Value;
  /** The state after the `try`. */
  readonly next: Next;
}

/** Runs the body of a `try`, and switches to one of the handlers when roles are gone for good. */
export type Try<Start, Handlers, Next> = <Ending extends Done<unknown>, Given extends Handlers>(
  body: Branch<BlockHint, Start, Ending>,
  handlers: Given,
) => AwaitThisPromise<
  Tried<ResultOf<Ending> | ValueOf<Given[keyof Given]> | (keyof Handlers extends keyof Given ? never : undefined), Next>
>;
