import type { LinkedRegion } from '../../monitor/machine.js';
import { sharedController } from '../core/platform.js';
import type { Preemption } from './messages.js';
import type { Request, Waiter } from './request.js';

const NO_REQUESTS: readonly Request[] = [];

const without = (requests: readonly Request[], one: Request): Request[] => requests.filter((other) => other !== one);

/** One run of role code, for the whole protocol or for one block: the requests that wait, and the signal to stop. */
export class Fiber<Runner> {
  /** In the order in which they were made. Never changed in place, as serving one can add or end others. */
  requests: readonly Request[] = NO_REQUESTS;
  /** Set by `scope` and `try` on the fiber of their body. */
  onPreempt: ((preemption: Preemption) => void) | undefined;
  onClose: ((reason: () => unknown) => void) | undefined;
  /** The code of this level of a `try` is still running, so the role cannot leave yet. */
  unconfirmable = false;
  /** The runtime calls the code, as it does handlers, and moves the role through its blocks. */
  driven = false;
  /** Its driver leaves the finished blocks itself, so asking for a message does not. */
  declare keepsBlocks: true | undefined;
  /** On the role's root fiber: the promises that were rejected with a violation in this turn. */
  declare refusals: Set<{ readonly isHeeded: boolean }> | undefined;
  /** The kinds of input that have to wait for the next turn. */
  paused: 'messages' | 'cues' | 'both' | undefined;
  /** What its code, or its latest handler, has returned. It is dropped once that is suspected of being stuck. */
  running: Promise<unknown> | undefined;
  /** Makes the error for any further use. Errors are costly, and most closed fibers are never used again. */
  #closed: (() => unknown) | undefined;
  #controller: AbortController | undefined;

  constructor(
    readonly runner: Runner,
    readonly region: LinkedRegion,
  ) {}

  get signal(): AbortSignal {
    if (!this.#controller) {
      this.#controller = sharedController();
      if (this.#closed) this.#controller.abort(this.#closed());
    }
    return this.#controller.signal;
  }

  /** The signal, if anybody has read it. */
  get knownSignal(): AbortSignal | undefined {
    return this.#controller?.signal;
  }

  get isAborted(): boolean {
    return this.#controller?.signal.aborted === true;
  }

  get isClosed(): boolean {
    return this.#closed !== undefined;
  }

  assertOpen(): void {
    if (this.#closed !== undefined) throw this.#closed();
  }

  enqueue(request: Request, waiter: Waiter): void {
    request.waiter = waiter;
    this.requests = this.requests.length === 0 ? (request.alone ??= [request]) : this.requests.concat(request);
  }

  /** Gives whoever waits for the request. */
  dequeue(request: Request): Waiter {
    request.cancel?.();
    this.requests = this.requests.length <= 1 ? NO_REQUESTS : without(this.requests, request);
    return request.waiter!;
  }

  /** Stops the work in hand. The fiber stays usable, and `renewSignal` readies it for the work that follows. */
  abort(reason: () => unknown, requests: readonly Request[] = this.requests): void {
    for (const request of requests) this.dequeue(request).reject(reason(), true);
    if (!this.#closed) this.#controller ??= sharedController();
    this.#controller?.abort(reason());
  }

  /** Stops the work in hand, with a fresh signal for what follows. It makes no signal that nobody has read. */
  abortAndRenew(reason: unknown): void {
    for (const request of this.requests) this.dequeue(request).reject(reason, true);
    this.#controller?.abort(reason);
    this.renewSignal();
  }

  renewSignal(): void {
    if (this.#controller?.signal.aborted && !this.#closed) this.#controller = undefined;
  }

  close(reason: () => unknown): void {
    if (this.#closed) return;
    this.#closed = reason;
    this.abort(reason);
    this.onClose?.(reason);
  }
}
