import type { AnyActorRef, AnyEventObject } from 'xstate';
import { perform } from '../roles/effects.js';
import type { RoleEndpoint } from '../roles/endpoint.js';
import { MachineCall, type Inputs } from './calls.js';

/** An event that is sent later: that of an `after`, or of a `raise` or `sendTo` with a delay. */
export interface Delayed {
  readonly source: AnyActorRef;
  readonly target: AnyActorRef;
  readonly event: AnyEventObject;
  readonly id: string | undefined;
  /** In microseconds of the session. A timer that an earlier run has started keeps the time that it had there. */
  readonly until: number;
}

/** The timers of a role's actors. Each is a recorded call, so it ends once, at the time that its first run fixed. */
export class Timers {
  readonly running: Set<Timer> = new Set();

  constructor(
    readonly inputs: Inputs,
    readonly send: (delayed: Delayed) => void,
  ) {}

  add(delayed: Delayed, key?: string): void {
    this.running.add(new Timer(this, delayed, key));
  }

  /** Cancels the latest with this id, as XState does. */
  cancel(source: AnyActorRef, id: string): void {
    const timer = [...this.running].findLast(({ delayed }) => delayed.source === source && delayed.id === id);
    if (timer) this.#remove(timer);
  }

  cancelAll(source: AnyActorRef): void {
    for (const timer of this.running) if (timer.delayed.source === source) this.#remove(timer);
  }

  #remove(timer: Timer): void {
    timer.cancel();
    this.running.delete(timer);
    this.review();
  }

  /** Ends the earliest timer if its time has come. After a long pause, several may be overdue at once. */
  review(): void {
    let first: Timer | undefined;
    for (const timer of this.running) if (!first || timer.until < first.until) first = timer;
    first?.endIfDue();
  }
}

class Timer extends MachineCall<undefined> {
  #isDue = false;
  #clear: (() => void) | undefined;

  constructor(
    readonly timers: Timers,
    readonly delayed: Delayed,
    key: string | undefined,
  ) {
    super(timers.inputs, key);
  }

  get until(): number {
    return this.call?.until ?? this.delayed.until;
  }

  protected perform(fiber: RoleEndpoint): Promise<undefined> {
    const { event, until } = this.delayed;
    const wait = (): Promise<undefined> => {
      this.#clear = fiber.runner.at(this.until, () => {
        this.#isDue = true;
        this.timers.review();
      });
      return this.outcome;
    };
    // Named by its event, so that a run which takes another way does not inherit the time of some other timer.
    return perform(fiber, { name: `/after ${event.type}`, repeatable: true, until }, wait, this);
  }

  endIfDue(): void {
    if (this.#isDue) this.end({ status: 'fulfilled', value: undefined });
  }

  protected deliver(): void {
    this.timers.running.delete(this);
    this.timers.send(this.delayed);
    this.timers.review();
  }

  override cancel(reason?: () => unknown): void {
    this.#clear?.();
    super.cancel(reason);
  }
}
