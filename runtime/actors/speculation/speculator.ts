// A transaction needs no trip to the store between two calls, and one that commits is a way in which plain calls could
// have run. So the calls of a method are tried as one, and are made the durable way only if anything comes in between.
import type { Outcome } from '../../core/actor-port.js';
import type { Site } from '../site.js';
import { Attempt, type Ending, type Work } from '../transactions/attempt.js';
import type { CallNode } from '../transactions/call-tree.js';
import type { Coordinator } from '../transactions/coordinator.js';
import { Plan } from '../transactions/plan.js';
import type { Invocation } from '../verbs.js';
import type { Speculator, Tentative, TentativeListener } from './types.js';

/** Milliseconds after which it takes no further call, and after which it is aborted. */
const [DUE_AFTER, ABORT_AFTER] = [250, 1000];
/** A method that has been aborted sits out twice as many calls each time, up to so many or for so many milliseconds. */
const [MOST_CALLS_OUT, LONGEST_REST] = [1024, 1000];

export class TransactionSpeculator implements Speculator {
  /** By method: for how many calls it last had to sit out, and how many of those are left, and until when. */
  readonly #rests = new Map<string, { length: number; left: number; readonly until: number }>();

  constructor(readonly coordinator: Coordinator) {}

  begin(method: string, listener: TentativeListener): Tentative | undefined {
    const rest = this.#rests.get(method);
    const { clock } = this.coordinator.site.context;
    if (rest && rest.left-- > 0 && clock.now() < rest.until) return undefined;
    return new TentativeCalls(this.coordinator, {
      onCommit: () => {
        if (rest && (rest.length >>= 1) === 0) this.#rests.delete(method);
        listener.onCommit();
      },
      onAbort: () => {
        const length = Math.min(2 * (this.#rests.get(method)?.length ?? 0) || 1, MOST_CALLS_OUT);
        this.#rests.set(method, { length, left: length, until: clock.now() + LONGEST_REST });
        listener.onAbort();
      },
    });
  }
}

class TentativeCalls implements Tentative, Work {
  readonly #site: Site;
  readonly #plan = new Plan(undefined, '');
  readonly #attempt: Attempt;
  readonly #began: number;
  readonly #cancelTimer: () => void;
  /** No call may pass what this process has told its actor before. */
  readonly #mailed: Promise<void> | undefined;
  #listener: TentativeListener | undefined;
  commit!: () => void;

  constructor(
    readonly coordinator: Coordinator,
    listener: TentativeListener,
  ) {
    const site = (this.#site = coordinator.site);
    const { clock } = site.context;
    this.#listener = listener;
    this.#mailed = site.mesh!.mailed();
    this.#began = clock.now();
    this.#cancelTimer = clock.at(this.#began + ABORT_AFTER, () => this.#attempt.abandon(undefined));
    const attempt = (this.#attempt = new Attempt(site, this.#plan, this, undefined, (ending) => this.#ended(ending)));
    coordinator.attempts.set(attempt.id, attempt);
    attempt.start();
  }

  get isDue(): boolean {
    return this.#site.context.clock.now() >= this.#began + DUE_AFTER;
  }

  call(invocation: Invocation): Promise<Outcome | undefined> {
    const call = (): Promise<Outcome | undefined> => this.#attempt.call(0, invocation);
    return this.#attempt.outstanding.add(this.#mailed?.then(call) ?? call());
  }

  abandon(): void {
    this.#listener = undefined;
    this.#attempt.abandon(undefined);
  }

  // What its attempt calls.

  run(): Promise<unknown> {
    return new Promise<void>((resolve) => (this.commit = resolve));
  }

  /** A transaction may do more with tables than plain calls, and its tells leave later than theirs. */
  permits(node: CallNode, tells: readonly Invocation[]): boolean {
    for (let caller = node.caller; caller; caller = caller.caller) if (caller.actor === node.actor) return false;
    return node.kind !== 'rows' && !tells.some(({ actor }) => actor === node.actor);
  }

  onCommit(): void {
    this.#take()?.onCommit();
  }

  #ended(ending: Ending): void {
    this.coordinator.attempts.delete(this.#attempt.id);
    if (ending === 'loss') for (const actor of this.#plan.places.keys()) this.#site.forgetHint(actor);
    this.#take()?.onAbort();
  }

  #take(): TentativeListener | undefined {
    const listener = this.#listener;
    this.#listener = undefined;
    this.#cancelTimer();
    return listener;
  }
}
