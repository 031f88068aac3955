import type { Scheduler } from '../core/scheduler.js';

/** Where the code of a run that was given up stops. Each is new, as a shared one would keep all who wait for it. */
export const halt = (): Promise<never> => new Promise(() => {});

/** The work that some code has started, whether or not it waits for it. */
export class Outstanding {
  #count = 0;
  #onIdle: (() => void) | undefined;

  get isEmpty(): boolean {
    return this.#count === 0;
  }

  /** A rejection then counts as handled. */
  add<Work extends Promise<unknown>>(work: Work): Work {
    const remove = (): void => void (--this.#count === 0 && this.#onIdle?.());
    this.#count++;
    work.then(remove, remove);
    return work;
  }

  /** What waits for the last piece of work is given a turn, and may start more. So call it until `isEmpty` holds. */
  async drain(scheduler: Scheduler): Promise<void> {
    await new Promise<void>((resolve) => (this.#onIdle = resolve));
    await new Promise<void>((resolve) => scheduler.defer(resolve));
  }
}
