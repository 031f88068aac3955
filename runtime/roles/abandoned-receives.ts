// A receive that loses a `Promise.race` against a timeout still waits, and would take the next message to nobody. But
// a role may also ask for several messages at once, or hold a receive while it sends, and those must keep their turn.
import type { Machine } from '../../monitor/machine.js';
import { UsageError } from '../core/errors.js';
import type { Scheduler } from '../core/scheduler.js';
import type { Fiber } from './fiber.js';
import { warnOnce } from './handler-hints.js';
import type { Request, Waiter } from './request.js';

type Receiver = Fiber<{
  readonly name: string;
  readonly machine: Machine;
  readonly host: { readonly settings: { readonly scheduler: Scheduler } };
}>;

const EARLIER_TURN = -1;

type Callback<Given, Result> = ((value: Given) => Result | PromiseLike<Result>) | null;

/** Notices being given to `Promise.race` or the like, which call `then` with both callbacks. `await` does not call it. */
class Receipt extends Promise<unknown> {
  /** Not a field with a first value, which would give the class a constructor to run for every receive. */
  declare isCombined: true | undefined;

  override then<A, B>(onValue?: Callback<unknown, A>, onError?: Callback<unknown, B>): Promise<A | B> {
    if (onValue && onError) this.isCombined = true;
    return super.then(onValue, onError);
  }
}
// With this, `await` takes it for an ordinary promise, and is as fast.
Receipt.prototype.constructor = Promise;

type Settle = (outcome: unknown) => void;

/** The promise of a receive that waits. Its fields are only declared, for the same reason as an envelope's. */
export class WaitingReceive implements Waiter {
  /** The turn in which it was asked for. There is none once the role has shown that it holds the receive on purpose. */
  declare turn: number | undefined;
  declare resolve: Settle;
  declare private fail: Settle;
  declare readonly promise: Receipt;

  constructor({ runner, requests }: Receiver, request: Request) {
    this.turn = requests.length > 0 && isHeld(request, requests) ? undefined : runner.host.settings.scheduler.turn();
    // As `new Receipt`, without the constructor that a subclass puts in between.
    this.promise = Reflect.construct(Promise, [this.keep.bind(this)], Receipt) as Receipt;
  }

  private keep(resolve: Settle, reject: Settle): void {
    this.resolve = resolve;
    this.fail = reject;
  }

  reject(error: unknown, cutOff: boolean): void {
    if (cutOff) this.promise.catch(() => {});
    this.fail(error);
  }
}

const isHeld = (request: Request, earlier: readonly Request[]): boolean =>
  earlier.some((other) => !other.incoming || competes(other, request));

const competes = (a: Request, b: Request): boolean =>
  a.action !== 'cued' && (a.peer === undefined || b.peer === undefined || a.peer === b.peer);

/** After a step of the role's own, a further receive is for a further message. */
export function holdReceives({ requests }: Receiver): void {
  for (const { waiter } of requests) if (waiter instanceof WaitingReceive) waiter.turn = undefined;
}

/** Makes the receives that wait count as asked for in an earlier turn. */
export function endTurn({ requests }: Receiver): void {
  for (const { waiter } of requests)
    if (waiter instanceof WaitingReceive && waiter.turn !== undefined) waiter.turn = EARLIER_TURN;
}

/** Lets a new receive take the place of one that has lost a race since an earlier turn. */
export function replaceAbandoned(fiber: Receiver, request: Request): void {
  const { runner } = fiber;
  for (const earlier of fiber.requests) {
    const { waiter } = earlier;
    if (!(waiter instanceof WaitingReceive) || waiter.turn === undefined || !competes(earlier, request)) continue;
    const again = `${runner.name} called receive again while an earlier receive was still waiting`;
    if (waiter.turn === runner.host.settings.scheduler.turn()) {
      waiter.turn = undefined;
    } else if (waiter.promise.isCombined) {
      const advice = 'so the earlier one was given up. To wait for several messages, ask for them together.';
      fiber.dequeue(earlier).reject(new UsageError(`${again}, ${advice}`), true);
    } else {
      const advice =
        'which takes the next message. If that one lost a race against a timeout, wait for it again instead.';
      warnOnce(runner, `${again}, ${advice}`, 'SCRIBBLE_RECEIVE_PENDING');
    }
  }
}
