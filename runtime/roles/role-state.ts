import type { Call, Cued, Entry, Outcome, StepEntry } from '../../monitor/entries.js';
import type { Envelope } from '../../monitor/envelope.js';
import { History } from '../../monitor/history.js';
import type { Notices } from '../../monitor/levels.js';
import type { Edge, LinkedRegion, Machine } from '../../monitor/machine.js';
import type { Offer } from '../../monitor/offers.js';
import { Participant } from '../../monitor/participant.js';
import type { Epochs } from '../../monitor/undo.js';
import { Violation, type Fault } from '../../monitor/violation.js';
import type { Timeline, Vertex } from '../core/dependency-graph.js';
import { isEqual } from '../core/equal.js';
import type { Happening, Undone } from '../core/events.js';
import type { Settings, Strategy } from '../core/options.js';
import type { RunQueue } from '../core/run-queue.js';
import type { Tracing } from '../core/tracing.js';
import type { Cast, Endpoint } from './behaviour.js';
import type { BranchTurns } from './branch-turns.js';
import { EffectState } from './effect-state.js';
import type { Fiber } from './fiber.js';
import type { Deed } from './misfit.js';
import type { Cue, Request } from './request.js';

export type RoleFiber = Fiber<RoleState>;

/** `ready` waits for `start`; `dormant` is a late role that has been started and waits for its first message. */
export type RoleStatus = 'ready' | 'dormant' | 'running' | 'finished' | 'closed';

/** The rollback that has reset a role: whose crash or divergence it answers, and with which error it all began. */
export interface Setback {
  readonly role: string;
  readonly error: unknown;
  readonly cause: 'crash' | 'divergence';
  readonly strategy: Strategy;
  readonly attempt: number;
  /** The error is that of a role in another session. */
  readonly isForeign?: boolean;
}

/** What a role makes known to the whole session. No rollback takes it back. */
export type Fact =
  | { readonly type: 'accepted'; readonly role: string; readonly ticket: string }
  /** The role is about to start an effect with an `undo`. */
  | { readonly type: 'owes'; readonly role: string }
  | ({
      readonly type: 'undone';
      readonly role: string;
      /** The role of the rollback that passed these pins. */
      readonly crashed: string;
      readonly undone: readonly Undone[];
      readonly tickets: readonly string[];
    } & Pick<Setback, 'cause' | 'strategy' | 'attempt'>);

export type Reply = { readonly value: unknown } | { readonly error: unknown };

/** Where a subsession was started. Its keys begin with `prefix`, in place of its id. */
export type Parent =
  /** `key` and `branch` are those of the call in the history of `runner`, the role of the outermost session. */
  | { readonly prefix: string; readonly runner: RoleState; readonly key: string; readonly branch: number | undefined }
  /** It was in another process. */
  | { readonly prefix: string; readonly runner?: undefined };

/** The session as one of its roles sees it. A role does not know whether its peers are in this process. */
export interface RoleHost {
  readonly id: string;
  readonly settings: Settings;
  readonly queue: RunQueue;
  readonly epochs: Epochs;
  readonly parent: Parent | undefined;
  /** Its key in the store, if it is in one. */
  readonly unit: string | undefined;
  /** By role, the named actors that were cast, each as `Type/key`. */
  readonly castActors: ReadonlyMap<string, string> | undefined;
  /** The session's latest rollback. Before the first, it stands for a replay that no crash has caused. */
  readonly latestSetback: Setback;
  /** The roles that are in this process. */
  readonly runners: ReadonlyMap<string, RoleState>;
  /** The clock's time when the session started. */
  readonly origin: number;
  /** Events are built only when somebody listens. */
  readonly observed: boolean;
  readonly tracing: Tracing | undefined;
  readonly hasEnded: boolean;
  /** This process is closing, and another will go on with the role. */
  readonly isHandingOver: boolean;
  /** Somebody waits for the session to end. */
  readonly awaited: boolean;
  /** The role is replayed only to see whether its code fits its history, so none of its calls may start. */
  readonly isRehearsal: boolean;
  /** `time` is in microseconds since the start, and by default now. */
  emit(happening: Happening, time?: number): void;
  /** The same, also after the session has ended. */
  tell(happening: Happening): void;

  /** Gives a promise when the sender has to wait for room. `receiver` is the index of that role, if it is at hand. */
  post(envelope: Envelope, receiver?: number): Promise<void> | undefined;
  isSuspected(role: string): boolean;
  /** Keeps the unnamed actors in this value alive while the session runs. */
  hold(value: unknown): void;
  /** Starts a child session, which is cancelled with `signal`. */
  spawn(protocol: string, cast: Cast, signal: AbortSignal, parent: Parent): Promise<Record<string, unknown>>;
  /** With a store, resolves when it has all that the role has done so far. */
  committed(runner: RoleState): Promise<void> | undefined;
  declare(runner: RoleState, fact: Fact): void;
  /** Enters a call to an actor in the dependency graph. Gives nothing if no rollback may undo it. */
  track(runner: RoleState, call: Call, onUndo: () => void): Vertex | undefined;
  /** Answers an `ask` that was not accepted, a `turn` or an inquiry. */
  reply(runner: RoleState, ticket: string, reply: Reply): void;
  /** Ends the session, with no attempt at recovery. */
  fail(runner: RoleState, error: unknown): void;
  /** Takes a role out for good. */
  lose(role: string, error: unknown): void;

  /** The role's code has returned at the end of its protocol. */
  finished(runner: RoleState): void;
  /** The role has begun to wait for a message. */
  resting(runner: RoleState): void;
  /** The role's history has grown by something that moves no message. */
  recorded(runner: RoleState): void;
  crashed(runner: RoleState, error: unknown): void;
  /** In a replay, the role did not do what its history has at this position. */
  diverged(runner: RoleState, position: number, deed: Deed): void;
  /** For the coordinator: the role has run the level of a `try` with this lane to its end. It may say so twice. */
  levelFinished(runner: RoleState, lane: number): void;
}

/** A restarted role's way through its history, from `position` to `end`. */
export interface Replaying {
  readonly position: number;
  readonly end: number;
  attempt(fiber: RoleFiber, request: Request): unknown;
  preempt(): void;
  expectsMore(fiber: RoleFiber): boolean;
  /** The position of the next step that is in order with this region's code, if one is still to come. */
  nextStepIn(region: LinkedRegion): number | undefined;
  /** Whether that step is an interrupt or a crash that ends a block around the region. */
  isCutShortNext(region: LinkedRegion): boolean;
}

/** Stops a role whose run differs from the history that it was loaded with. What it does not allow, it has reported. */
export interface Resuming {
  /** A difference is undone as after a crash. */
  readonly isExcused: boolean;
  /** The run has yet to reach an effect that the history has. */
  readonly isPending: boolean;
  allowsCall(call: Call, region: LinkedRegion, isRecorded: boolean): boolean;
  /** For what the role does once its steps are replayed. */
  allows(deed: Deed, region: LinkedRegion): boolean;
  differs(position: number, deed: Deed, cause?: unknown): void;
  interrupted(): void;
}

export type NextStep = Pick<Edge, 'action' | 'peer' | 'label'> & { readonly payload: readonly unknown[] };

export interface EarlierCall {
  readonly call: Call;
  /** Resolves when it is the call's turn: with its outcome, or with nothing if it has to run again. */
  readonly outcome: Promise<Outcome | undefined>;
  /** It never came to an end. */
  readonly isUnfinished: boolean;
}

/** What the role's last run had from the outside, as far as its new run has yet to meet it. */
export interface Prior {
  readonly setback: Setback;
  /** What rollbacks have undone, and the new run has not done again. */
  readonly undone: Entry[];
  /** The new run has yet to meet something that the history has. */
  readonly isReplaying: boolean;
  /** Something has to happen before the role's next step. */
  readonly isBusy: boolean;
  /** An input is being held back for the sake of its order, and will be given without anything further coming. */
  readonly isWaiting: boolean;
  /** Before a call. Gives a promise while pins are being undone. */
  reach(call: Call, region: LinkedRegion): Promise<void> | undefined;
  claim(key: string, fiber: RoleFiber): EarlierCall | undefined;
  /** Gives a cue, or `WAIT`, or nothing if the request is no concern of it. */
  attempt(fiber: RoleFiber, request: Request): unknown;
  /** Whether an input in this region has to wait for one of a parallel branch. The role is woken when it need not. */
  holds(region: LinkedRegion): boolean;
  holdsInterrupt(region: LinkedRegion): boolean;
  /** What to wait for before a call in this region ends that never did in the last run. Ask again afterwards. */
  beforeLateOutcome(region: LinkedRegion): Promise<void> | undefined;
  /** As the role's own `offer`, but a message whose turn it is goes before one that came sooner. */
  offer(from: string | undefined, within: LinkedRegion): Offer | undefined;
  replayed(position: number): void;
  /** Before a step. If it says no, it is not the step's turn or pins are being undone, and the role is woken afterwards. */
  allows(step: NextStep, region: LinkedRegion): boolean;
  /** Before anything new. If the run has left out a call to an actor that its history has, it is rolled back further. */
  hasSkipped(region: LinkedRegion): boolean;
  took(entry: StepEntry, region: LinkedRegion): void;
  /** Gives up what is still undone. Gives a promise while pins are being undone. */
  depart(): Promise<void> | undefined;
  start(): void;
  stop(): void;
}

/** The cues of a role, as its steps see them. */
export interface CueInput {
  readonly waiting: readonly Cue[];
  /** The code that took a cue is running, and has not sent anything. */
  readonly isOpen: boolean;
  take(fiber: RoleFiber, request: Request): Cue | undefined;
  /** `isLast` says that the role took no later cue. */
  giveAgain(fiber: RoleFiber, request: Request, entry: Cued, position: number, isLast: boolean): Cue;
  noteCall(call: Call, region: LinkedRegion): void;
  /**
   * These three end the open cue. It lapses when the role is cut short. The first two do nothing if there is none, or if
   * it is in a branch that is parallel to `region`.
   */
  accept(region?: LinkedRegion): void;
  lapse(region?: LinkedRegion): void;
  refuse(error: unknown): void;
  /** Accepts the open cue if its code has made the call with this key, or the subsession that made it. */
  acceptFor(key: string): void;
  withdrawUndecided(): void;
  stepped(region: LinkedRegion, isInterrupted: boolean): void;
  giveUpWaits(region: LinkedRegion): void;
  /** Looks whether it is the role's turn. */
  review(): void;
}

/** What delegation has done to a role. */
export interface Delegation {
  /** The fiber of the role's own code, once somebody else holds the role's endpoint. */
  origin?: RoleFiber;
  /** What that code returned, which stays the role's result. */
  outcome?: { result: unknown };
  /** The endpoints of other sessions that this role has sent. */
  readonly lent: RoleFiber[];
}

/** What the steps of a role read and change: sending, receiving, blocks and effects. `RoleRunner` puts them together. */
export abstract class RoleState extends Participant {
  status: RoleStatus = 'ready';
  root: RoleFiber | undefined;
  /** The fibers of the blocks that the role's code has entered, by their region. */
  inner: Map<LinkedRegion, RoleFiber> | undefined;
  /** That of its latest step, replayed or not. */
  latestRegion: LinkedRegion | undefined;
  replaying: Replaying | undefined;
  saved: unknown;
  /** The role has passed a checkpoint since it last saved. */
  shouldSave = false;
  prior: Prior | undefined;
  /** Only in the first run after the role was loaded from a store. */
  declare resuming: Resuming | undefined;
  /** These two are made on demand, by `cueQueue` and `effects`. Most roles have neither. */
  cues: CueInput | undefined;
  effectState: EffectState | undefined;
  /** Only once the session has called an actor. */
  declare timeline: Timeline | undefined;
  /** Only once its code has entered a `par`, and only if it may be replayed. */
  declare turns: BranchTurns | undefined;
  notices: Notices | undefined;
  delegation: Delegation | undefined;
  /** Why the role's code cannot be run again, as it reads after the role's name. */
  unrecoverable: string | undefined;
  /** The announcements of a weak choice leave together, so that a crash cannot split the receivers. */
  announcements: Envelope[] | undefined;
  readonly #mayBePlain: boolean;

  constructor(
    readonly host: RoleHost,
    machine: Machine,
  ) {
    super(machine, host.settings.recovery.strategy === 'none' ? undefined : new History(machine.name));
    const { regions, timed, lossy, races, delegates, unchecked } = machine;
    const isTraced = host.settings.telemetry !== undefined;
    this.#mayBePlain = regions.length === 1 && !(timed || lossy || races || delegates || unchecked || isTraced);
  }

  /** Nothing but its machine bears on the role's steps, and nobody has to hear of them. They may go through `plain.ts`. */
  get isPlain(): boolean {
    return (
      this.#mayBePlain === true &&
      this.replaying === undefined &&
      this.prior === undefined &&
      this.cues === undefined &&
      this.delegation === undefined &&
      this.host.unit === undefined &&
      this.host.observed === false
    );
  }

  get effects(): EffectState {
    return (this.effectState ??= new EffectState(this.host, this.name));
  }

  abstract get cueQueue(): CueInput;
  /** Makes the endpoint for a run of code in this region. */
  abstract fork(region: LinkedRegion): RoleFiber & Endpoint;
  /** Meets a request, or gives `WAIT`. It throws what the role's code should get. */
  abstract attempt(fiber: RoleFiber, request: Request): unknown;
  /** Lets whatever depended on a step of this fiber go on. */
  abstract moved(fiber: RoleFiber): void;
  /** Tries the waiting requests again, of the fibers in charge of this region. */
  abstract wakeAround(region: LinkedRegion): void;
  abstract wakeAll(): void;
  /** A run of the role's code has ended. One that was cut off no longer counts. */
  abstract returned(root: RoleFiber, result: unknown): void;
  abstract threw(root: RoleFiber, error: unknown): void;
  /** The violation for a deadline that has passed in silence. With `edge`, only if it was that action's. */
  abstract missedDeadline(edge?: Edge): Violation | undefined;
  /** In a replay: tells the role's code of the deadline that it had missed at this point. */
  abstract missDeadlineAgain(): void;

  /** Microseconds since the session started. */
  now(): number {
    return Math.round((this.host.settings.clock.now() - this.host.origin) * 1000);
  }

  /** Calls back at a time given in microseconds of the session, and gives a function that cancels. */
  at(time: number, callback: () => void, background?: boolean): () => void {
    return this.host.settings.clock.at(this.host.origin + time / 1000, callback, background);
  }

  /** The innermost fiber that is in charge of a region. */
  fiberFor(region: LinkedRegion): RoleFiber | undefined {
    for (let at = region; this.inner && at.owner; at = at.owner.region)
      if (this.inner.has(at)) return this.inner.get(at);
    return this.root;
  }

  /** `state` must be a copy that nobody changes. */
  save(state: unknown, calls?: readonly Call[]): void {
    const { history, monitor, effectState } = this;
    this.shouldSave = false;
    // A run that starts from here could not leave the cue out.
    this.cues?.accept();
    if (history === undefined || this.replaying !== undefined || this.prior?.isReplaying) return;
    const snapshot = { position: history.end, monitor: monitor.snapshot(), state, effects: effectState?.counts };
    history.save(calls?.length ? { ...snapshot, calls } : snapshot);
  }

  /** Whether all that was sent to the role by this time has come, as far as can be known. If not, it is woken when it has. */
  hasMailUntil(_time: number): boolean {
    return true;
  }

  /** Gives a promise while the role has messages that a store has yet to commit, and wakes the role after that. */
  inputStored(): Promise<void> | undefined {
    return undefined;
  }

  /** Whether the history can hold this value, as a saved state or as the outcome of a call. */
  canKeep(_value: unknown): boolean {
    return true;
  }

  /** Whether a replayed send has the payload that it had at first. */
  hasSent(payload: readonly unknown[], envelope: Envelope): boolean {
    return isEqual(payload, envelope.payload);
  }

  /** Describes a fault and tells the observers. */
  violation(fault: Fault, within?: LinkedRegion): Violation {
    const violation = new Violation(this.host.id, this.monitor, fault, within);
    if (this.host.settings.monitor !== 'off') this.host.emit({ type: 'violation', violation });
    return violation;
  }

  /** Reports a fault of the role's own, and throws unless violations only warn. */
  refuse(fault: Fault, within: LinkedRegion): void {
    const { monitor } = this.host.settings;
    if (monitor === 'off') return;
    const violation = this.violation(fault, within);
    if (monitor === 'enforce') throw violation;
  }

  /** Tells the observers of a message. Only a timed role has read the clock for it. */
  report(
    type: 'send' | 'receive' | 'skip',
    { from, to, label, payload }: Pick<Envelope, 'from' | 'to' | 'label' | 'payload'>,
    position: number,
    time: number,
  ): void {
    this.host.emit(
      { type, from, to, label, payload, role: this.name, position },
      this.machine.timed ? time : undefined,
    );
  }

  protected override stepped(region: LinkedRegion, isInterrupted: boolean): void {
    this.latestRegion = region;
    this.turns?.note(region);
    this.prior?.took(this.history!.at(this.history!.end - 1) as StepEntry, region);
    this.cues?.stepped(region, isInterrupted);
    if (isInterrupted) this.resuming?.interrupted();
  }

  protected override dropped({ from, to, label, payload }: Envelope): void {
    if (this.host.observed) this.host.emit({ type: 'drop', from, to, label, payload });
  }
}
