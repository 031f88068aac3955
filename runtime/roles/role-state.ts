import { circularDeepEqual } from 'fast-equals';
import type { Envelope } from '../../monitor/envelope.js';
import { History } from '../../monitor/history.js';
import type { Notices } from '../../monitor/levels.js';
import { isWithin, type Edge, type LinkedRegion, type Machine } from '../../monitor/machine.js';
import { Participant } from '../../monitor/participant.js';
import type { Epochs } from '../../monitor/undo.js';
import { Violation, type Fault } from '../../monitor/violation.js';
import type { Happening } from '../core/events.js';
import type { Settings } from '../core/options.js';
import type { RunQueue } from '../core/run-queue.js';
import type { Cast, Endpoint } from './behaviour.js';
import type { EffectResults } from './effect-results.js';
import type { Fiber } from './fiber.js';
import type { Cue, Request } from './request.js';

export type RoleFiber = Fiber<RoleState>;

/** `ready` waits for `start`; `dormant` is a late role that has been started and waits for its first message. */
export type RoleStatus = 'ready' | 'dormant' | 'running' | 'finished' | 'closed';

/** The session as one of its roles sees it. A role does not know whether its peers are in this process. */
export interface RoleHost {
  readonly id: string;
  readonly settings: Settings;
  readonly queue: RunQueue;
  readonly epochs: Epochs;
  /** The clock's time when the session started. */
  readonly origin: number;
  /** Events are built only when somebody listens. */
  readonly observed: boolean;
  /** Somebody waits for the session to end. */
  readonly awaited: boolean;
  /** `time` is in microseconds since the start, and by default now. */
  emit(happening: Happening, time?: number): void;

  /** Gives a promise when the sender has to wait for room. */
  post(envelope: Envelope): Promise<void> | undefined;
  isSuspected(role: string): boolean;
  /** Starts a child session, which is cancelled with `signal`. */
  spawn(protocol: string, cast: Cast, signal: AbortSignal): Promise<Record<string, unknown>>;

  /** The role's code has returned at the end of its protocol. */
  finished(runner: RoleState): void;
  /** The role has begun to wait for a message. */
  resting(runner: RoleState): void;
  /** The role's history has grown by something that moves no message. */
  recorded(runner: RoleState): void;
  crashed(runner: RoleState, error: unknown): void;
  /** In a replay, the role did not do what its history has at this position. */
  diverged(runner: RoleState, position: number): void;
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
  replaying: Replaying | undefined;
  saved: unknown;
  /** The role has passed a checkpoint since it last saved. */
  shouldSave = false;
  cues: Cue[] | undefined;
  effects: EffectResults | undefined;
  notices: Notices | undefined;
  delegation: Delegation | undefined;
  /** Why the role's code cannot be run again, as it reads after the role's name. */
  unrecoverable: string | undefined;
  /** The announcements of a weak choice leave together, so that a crash cannot split the receivers. */
  announcements: Envelope[] | undefined;

  constructor(
    readonly host: RoleHost,
    machine: Machine,
  ) {
    super(machine, host.settings.recovery.strategy === 'none' ? undefined : new History(machine.role.name));
  }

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

  /** Closes the fibers of the blocks from this region down, outer ones first. */
  closeInner(region: LinkedRegion, reason: () => unknown): void {
    for (const fiber of this.inner?.values() ?? []) {
      if (!isWithin(fiber.region, region)) continue;
      this.inner!.delete(fiber.region);
      fiber.close(reason);
    }
  }

  /** `state` must be a copy that nobody changes. */
  save(state: unknown): void {
    const { history, monitor, effects } = this;
    this.shouldSave = false;
    if (!history || this.replaying) return;
    history.save({ position: history.end, monitor: monitor.snapshot(), state, effects: effects?.counts() });
  }

  /** Whether a replayed send has the payload that it had at first. */
  hasSent(payload: readonly unknown[], envelope: Envelope): boolean {
    return circularDeepEqual(payload, envelope.payload);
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

  protected override dropped({ from, to, label, payload }: Envelope): void {
    if (this.host.observed) this.host.emit({ type: 'drop', from, to, label, payload });
  }
}
