/** The time of a system, in milliseconds. */
export interface Clock {
  /** Never goes back. Only differences matter. */
  now(): number;
  /**
   * Calls back once `now()` has reached `time`, and never before this returns. Gives a function that cancels. A timer
   * in the `background` does not keep the process alive.
   */
  at(time: number, callback: () => void, background?: boolean): () => void;
  /** How far off its timers may be: the default tolerance of time constraints. */
  readonly tolerance: number;
}

const LONGEST_TIMEOUT = 2 ** 31 - 1;

export const monotonicClock: Clock = {
  now: () => performance.now(),
  at(time, callback, background) {
    // A timeout can fire a little early, and cannot be longer than 24.8 days, so each one checks the time.
    const start = (): ReturnType<typeof setTimeout> => {
      const next = setTimeout(fire, Math.min(Math.max(Math.ceil(time - performance.now()), 0), LONGEST_TIMEOUT));
      // In a browser it is a number.
      if (background) next.unref?.();
      return next;
    };
    const fire = (): void => {
      if (performance.now() >= time) callback();
      else timeout = start();
    };
    let timeout = start();
    return () => clearTimeout(timeout);
  },
  tolerance: 10,
};
