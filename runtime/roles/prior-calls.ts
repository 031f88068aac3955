import type { Call, Outcome } from '../../monitor/entries.js';
import type { PriorEvent } from './prior-events.js';
import type { PriorOrder } from './prior-order.js';
import type { EarlierCall, RoleFiber, RoleState } from './role-state.js';

type PriorCall = PriorEvent & { entry: Call };

/** Pairs the calls of a role's new run with those of its last, and hands each its recorded outcome. */
export class PriorCalls {
  /** The calls that the new run has yet to make, in their order, and the outcomes that it has yet to be given, by key. */
  readonly #calls = new Map<string, PriorCall>();
  readonly #outcomes = new Map<string, PriorEvent & { entry: Outcome }>();
  readonly #waiters = new Map<string, (outcome: Outcome | undefined) => void>();

  constructor(
    readonly runner: RoleState,
    readonly order: PriorOrder,
  ) {
    for (const event of order.events) {
      const { entry } = event;
      if (entry.kind === 'outcome') this.#outcomes.set(entry.key, Object.assign(event, { entry }));
      if (entry.kind !== 'call') continue;
      if (!entry.nested) this.#calls.set(entry.key, Object.assign(event, { entry }));
      event.passed = event.position !== undefined;
    }
  }

  get areAllMade(): boolean {
    return this.#calls.size === 0;
  }

  get hasWaiters(): boolean {
    return this.#waiters.size > 0;
  }

  /** Whether the last run made a call at this point, before its next input, that the new run has yet to make. */
  get isOneDue(): boolean {
    const [call] = this.#calls.values();
    if (!call) return false;
    if (call.position === undefined) return this.order.isFirst(call);
    return call.position < (this.runner.replaying?.position ?? Infinity);
  }

  unmade(key: string): PriorCall | undefined {
    return this.#calls.get(key);
  }

  isAwaited({ entry }: PriorEvent): boolean {
    return entry.kind === 'outcome' && this.#waiters.has(entry.key);
  }

  outcomeOf(key: string): Outcome | undefined {
    const event = this.#outcomes.get(key);
    return event?.rerun ? undefined : event?.entry;
  }

  claim(key: string, fiber: RoleFiber): EarlierCall | undefined {
    const { order } = this;
    const call = this.#calls.get(key);
    if (!call) return undefined;
    this.#calls.delete(key);
    this.pass(call);
    for (const event of call.entry.name.startsWith('new ') ? order.events : [])
      if (event.entry.kind === 'call' && event.entry.key.startsWith(`${key}/`)) this.pass(event);
    const outcome = this.#outcomes.get(key);
    const isUnfinished = !outcome || outcome.rerun === 'unfinished';
    return { call: call.entry, outcome: this.#await(key, fiber), isUnfinished };
  }

  #await(key: string, fiber: RoleFiber): Promise<Outcome | undefined> {
    return new Promise((resolve, reject) => {
      const event = this.#outcomes.get(key);
      if (!event) return resolve(undefined);
      const { signal } = fiber;
      const stop = (): void => {
        // A call that came to its end did so although it was told to stop.
        if (!event.rerun && !fiber.isClosed) return;
        this.#waiters.delete(key);
        reject(signal.reason as unknown);
      };
      signal.addEventListener('abort', stop, { once: true });
      this.#waiters.set(key, (given) => (signal.removeEventListener('abort', stop), resolve(given)));
      // One that was set aside for want of its call takes its place in the order again.
      if (event.passed) this.order.reopen(event);
    });
  }

  /** Puts an event back into the history if it was undone, and gives an outcome to its call. */
  pass(event: PriorEvent): void {
    const { runner } = this;
    const { entry } = event;
    const unmade = entry.kind === 'outcome' ? this.#calls.get(entry.key) : undefined;
    event.passed = true;
    // An outcome waits for its call.
    if (unmade && unmade.position === undefined) return;
    if (event.position === undefined) {
      event.position = runner.history!.end;
      runner.history!.add(entry);
      runner.host.recorded(runner);
    }
    if (entry.kind !== 'outcome' || unmade) return;
    this.#waiters.get(entry.key)?.(this.outcomeOf(entry.key));
    this.#waiters.delete(entry.key);
    this.#outcomes.delete(entry.key);
  }

  forget(key: string): void {
    const gone = [this.#calls.get(key), this.#outcomes.get(key)] as PriorEvent[];
    this.order.keep((event) => !gone.includes(event));
    this.#calls.delete(key);
    this.#outcomes.delete(key);
  }

  forgetUndone(): void {
    for (const [key, { position }] of this.#calls) if (position === undefined) this.forget(key);
  }
}
