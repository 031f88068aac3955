// A role may hold a promise while it awaits something else. If its run is cut off meanwhile, through no fault of its
// own, that promise's rejection must not end the process as an unhandled one.
import type { Fiber } from './fiber.js';
import type { Waiter } from './request.js';

const ignore = (): void => {};

/** The same promise, whose rejection counts as handled if the fiber is closed or aborted by then. */
export function excused<Value>(fiber: Fiber<unknown>, promise: Promise<Value>): Promise<Value> {
  const same = promise.catch((error: unknown) => {
    if (fiber.isClosed || fiber.isAborted) same.catch(ignore);
    throw error;
  });
  return same;
}

/** A promise for a request that waits. */
export class Promised implements Waiter {
  readonly promise: Promise<unknown>;
  #resolve!: (result: unknown) => void;
  #reject!: (error: unknown) => void;

  constructor(private readonly convert: Convert | undefined) {
    this.promise = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  resolve(result: unknown): void {
    this.#resolve(this.convert ? this.convert.from(result) : result);
  }

  reject(error: unknown, cutOff: boolean): void {
    if (cutOff) this.promise.catch(ignore);
    this.#reject(error);
  }
}

/** Turns a request's result into what the caller is given, without a second promise. */
export interface Convert {
  from(result: unknown): unknown;
}
