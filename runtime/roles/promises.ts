// A role may hold a promise while it awaits something else. If its run is cut off meanwhile, through no fault of its
// own, that promise's rejection must not end the process as an unhandled one.
import { Violation } from '../../monitor/violation.js';
import { messageOf } from '../core/errors.js';
import { warn } from '../core/platform.js';
import type { Fiber } from './fiber.js';
import type { Waiter } from './request.js';
import type { RoleFiber } from './role-state.js';

/** What a send gives when it has nothing to wait for. */
export const RESOLVED: Promise<void> = Promise.resolve();

const ignore = (): void => {};

/** The same promise, whose rejection counts as handled if the fiber is closed or aborted by then. */
export function excused<Value>(fiber: Fiber<unknown>, promise: Promise<Value>): Promise<Value> {
  const same = promise.catch((error: unknown) => {
    if (fiber.isClosed || fiber.isAborted) same.catch(ignore);
    throw error;
  });
  return same;
}

/** A rejected promise that need not be handled. */
export function moot(error: unknown): Promise<never> {
  const promise = Promise.reject<never>(error);
  promise.catch(ignore);
  return promise;
}

/** Knows whether anybody has asked for its outcome. Even `await` calls the `then` of a subclass. */
export class Heedful<Value> extends Promise<Value> {
  isHeeded = false;

  static override get [Symbol.species](): PromiseConstructor {
    return Promise;
  }

  /** Keeps a rejection from ending the process, without counting as asking. */
  excuse(): this {
    void super.then(undefined, ignore);
    return this;
  }

  override then<A, B>(
    onValue?: ((value: Value) => A | PromiseLike<A>) | null,
    onError?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.isHeeded = true;
    return super.then(onValue, onError);
  }
}

/** The outcome of a call that failed. If nobody takes it, the error is the role's crash, and not the end of the process. */
export function refused(fiber: RoleFiber, error: unknown): Promise<never> {
  if (fiber.isClosed) return moot(error);
  const refusal = new Heedful<never>((_, reject) => reject(error)).excuse();
  // A violation is the role's, and still counts once the block that it was made in has ended.
  const root = error instanceof Violation ? fiber.runner.root : undefined;
  if (root) {
    const refusals = (root.refusals ??= new Set()).add(refusal);
    fiber.runner.host.settings.scheduler.defer(() => refusals.delete(refusal));
  }
  crashUnlessHeeded(root ?? fiber, refusal, error);
  return refusal;
}

/** The same, for a call that may fail later. */
export function overseen<Value>(fiber: RoleFiber, outcome: Promise<Value>): Promise<Value> {
  const result = new Heedful<Value>((resolve, reject) => void outcome.then(resolve, reject)).excuse();
  outcome.catch((error: unknown) => fiber.isClosed || crashUnlessHeeded(fiber, result, error));
  return result;
}

/** The code has broken the protocol in this turn, and has not asked for that outcome. Its end must not hide that. */
export const mayHaveIgnored = ({ refusals }: RoleFiber): boolean =>
  refusals !== undefined && [...refusals].some(({ isHeeded }) => !isHeeded);

function crashUnlessHeeded(fiber: RoleFiber, promise: Heedful<unknown>, error: unknown): void {
  const { runner } = fiber;
  runner.host.settings.scheduler.defer(() => {
    if (promise.isHeeded) return;
    if (!fiber.isClosed) runner.host.crashed(runner, error);
    else warn(`A call that ${runner.name} did not await has failed: ${messageOf(error)}`);
  });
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

/** The promise of a handler's send that waits, which the handler need not await. */
export class WaitingSend implements Waiter {
  readonly promise: Heedful<unknown>;
  resolve!: (result: unknown) => void;
  reject!: (error: unknown) => void;
  /** Settles with the send, and does not count as awaiting it. */
  readonly outcome: Promise<unknown>;

  constructor() {
    this.promise = new Heedful((resolve, reject) => Object.assign(this, { resolve, reject }));
    this.outcome = this.promise.then();
    this.promise.isHeeded = false;
  }
}

/** Turns a request's result into what the caller is given, without a second promise. */
export interface Convert {
  from(result: unknown): unknown;
}
