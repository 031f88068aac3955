import type { Clock } from '../core/clock.js';
import { UsageError } from '../core/errors.js';
import { SCHEDULER, Scheduler } from '../core/scheduler.js';
import { pendingOn } from '../system/exit-watch.js';
import { TimerQueue } from './timer-queue.js';

/** So many full turns of the event loop pass between two timers at most, in case some roles never stop talking. */
const MOST_TURNS = 16;

/** Whole microseconds, as the monitor counts them, so that sums of delays are exact. */
const ticksOf = (milliseconds: number): number => Math.round(milliseconds * 1000);

/** A clock that moves only when it is told to. */
export class VirtualClock implements Clock {
  readonly tolerance = 0;
  readonly #scheduler = new Scheduler();
  #ticks = 0;
  readonly #timers = new TimerQueue();

  constructor() {
    Object.defineProperty(this, SCHEDULER, { value: this.#scheduler });
  }

  now(): number {
    return this.#ticks / 1000;
  }

  /** How many timers are set. */
  get pending(): number {
    return this.#timers.size;
  }

  at(time: number, callback: () => void): () => void {
    return time === Infinity ? () => {} : this.#timers.add(Math.max(ticksOf(time), this.#ticks), callback);
  }

  /** Moves the time on. Before and after each timer, the roles run as far as they can. */
  async advance(milliseconds: number): Promise<void> {
    if (!Number.isFinite(milliseconds) || milliseconds < 0)
      throw new UsageError(
        `A clock advances by a finite number of milliseconds from 0 up, and was given ${String(milliseconds)}.`,
      );
    const end = this.#ticks + ticksOf(milliseconds);
    await this.#quiescence();
    while ((this.#timers.first?.time ?? Infinity) <= end && this.#fireNext()) await this.#quiescence();
    this.#ticks = Math.max(this.#ticks, end);
  }

  /** Jumps from timer to timer until the promise settles, and gives its outcome. Rejects if nothing is left to happen. */
  async until<Value>(promise: Promise<Value>, onStall: () => Error = () => stalled(this)): Promise<Value> {
    let settled = false;
    const settle = (): boolean => (settled = true);
    promise.then(settle, settle);
    for (;;) {
      const quiet = await this.#quiescence();
      if (settled) return promise;
      if (!this.#fireNext() && quiet) throw onStall();
    }
  }

  #quiescence(): Promise<boolean> {
    return this.#scheduler.quiescence(MOST_TURNS);
  }

  #fireNext(): boolean {
    const timer = this.#timers.shift();
    if (!timer) return false;
    this.#ticks = timer.time;
    timer.callback();
    return true;
  }
}

const stalled = (clock: Clock): Error =>
  new Error(`No timer is left and no role can go on. Real timers and I/O are not waited for.${pendingOn(clock)}`);
