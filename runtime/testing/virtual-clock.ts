import type { Clock } from '../clock.js';
import { quiescence } from '../scheduler.js';

interface Timer {
  readonly time: number;
  readonly callback: () => void;
}

/** So many turns of the event loop pass between two timers at most, in case some roles never stop talking. */
const MOST_TURNS = 16;

/** Whole microseconds, as the monitor counts them, so that sums of delays are exact. */
const ticksOf = (milliseconds: number): number => Math.round(milliseconds * 1000);

/** A clock that moves only when it is told to. */
export class VirtualClock implements Clock {
  readonly tolerance = 0;
  #ticks = 0;
  /** The next to fire is last; of those with the same time, the one that was set first. */
  readonly #timers: Timer[] = [];

  now(): number {
    return this.#ticks / 1000;
  }

  /** How many timers are set. */
  get pending(): number {
    return this.#timers.length;
  }

  at(time: number, callback: () => void): () => void {
    const timer = { time: Math.max(ticksOf(time), this.#ticks), callback };
    this.#timers.splice(this.#timers.findLastIndex((other) => other.time > timer.time) + 1, 0, timer);
    return () => {
      const index = this.#timers.lastIndexOf(timer);
      if (index >= 0) this.#timers.splice(index, 1);
    };
  }

  /** Moves the time on. Before and after each timer, the roles run as far as they can. */
  async advance(milliseconds: number): Promise<void> {
    const end = this.#ticks + ticksOf(milliseconds);
    await quiescence(MOST_TURNS);
    while ((this.#timers.at(-1)?.time ?? Infinity) <= end && this.#fireNext()) await quiescence(MOST_TURNS);
    this.#ticks = end;
  }

  /** Jumps from timer to timer until the promise settles, and gives its outcome. Rejects if nothing is left to happen. */
  async until<Value>(promise: Promise<Value>, onStall: () => Error = stalled): Promise<Value> {
    let settled = false;
    const settle = (): boolean => (settled = true);
    promise.then(settle, settle);
    for (;;) {
      const quiet = await quiescence(MOST_TURNS);
      if (settled) return promise;
      if (!this.#fireNext() && quiet) throw onStall();
    }
  }

  #fireNext(): boolean {
    const timer = this.#timers.pop();
    if (!timer) return false;
    this.#ticks = timer.time;
    timer.callback();
    return true;
  }
}

const stalled = (): Error =>
  new Error('No timer is left and no role can go on. Real timers and I/O are not waited for.');
