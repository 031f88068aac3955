import type { Call } from '../../monitor/entries.js';
import { Deferred } from '../core/deferred.js';
import type { CallHandle } from '../roles/effects.js';
import type { RoleEndpoint } from '../roles/endpoint.js';

/** Something that a machine is given in its turn. The next waits until it is through. */
export type Input = () => void | Promise<void>;

/** The inputs of one machine. It is given one at a time, in the order in which the role's history has them. */
export class Inputs {
  /** The history has these, so they go first. */
  readonly recorded: Input[] = [];
  /** These may enter the history only when the machine has sent all that it has to. */
  readonly due: Input[] = [];
  #wake: (() => void) | undefined;

  record(input: Input): void {
    this.recorded.push(input);
    this.wake();
  }

  offer(input: Input): void {
    this.due.push(input);
    this.wake();
  }

  /** Resolves at the next `wake`, which calls `atOnce` first. */
  change(atOnce?: () => void): Promise<void> {
    return new Promise((resolve) => (this.#wake = () => (atOnce?.(), resolve())));
  }

  wake(): void {
    const wake = this.#wake;
    this.#wake = undefined;
    wake?.();
  }
}

const unwanted = (): Error => new Error('The machine has left the state that started this.');

/** A timer, promise or effect of a machine, as a recorded call of the role. It can be cancelled on its own. */
export abstract class MachineCall<Result = unknown> implements CallHandle {
  /** Set once the history has it. */
  call?: Call;
  #fiber: RoleEndpoint | undefined;
  /** The outcome, as the role's history is given it. */
  readonly #outcome = new Deferred<Result>();
  #ended: PromiseSettledResult<Result> | undefined;
  #isCancelled = false;
  /** Resolves when the outcome is among the recorded inputs, or is not wanted. */
  #recorded: Promise<void> | undefined;

  constructor(
    readonly inputs: Inputs,
    /** That of the call in a snapshot which this one takes up again. */
    readonly key: string | undefined,
  ) {}

  /** Makes the call. Its work, which a replay may leave out, is to give what `outcome` gives. */
  protected abstract perform(fiber: RoleEndpoint): Promise<Result>;
  protected abstract deliver(outcome: PromiseSettledResult<Result>): void;

  get isStarted(): boolean {
    return this.#fiber !== undefined;
  }

  start(me: RoleEndpoint): void {
    this.#fiber = me.runner.fork(me.region) as RoleEndpoint;
    const record = (outcome: PromiseSettledResult<Result>): void =>
      this.inputs.record(() => (this.#isCancelled ? undefined : this.deliver(outcome)));
    this.#recorded = this.perform(this.#fiber).then(
      (value) => record({ status: 'fulfilled', value }),
      (reason: unknown) => record({ status: 'rejected', reason }),
    );
  }

  protected get outcome(): Promise<Result> {
    return this.#outcome.promise;
  }

  /** The work is over. That is recorded when the machine can be told. Only the first call counts. */
  protected end(outcome: PromiseSettledResult<Result>): void {
    if (this.#ended) return;
    this.#ended = outcome;
    if (this.#isCancelled) return this.#release();
    this.inputs.offer(() => (this.#release(), this.#recorded));
  }

  protected endWith(work: () => Result | Promise<Result>): Promise<Result> {
    (async () => work())().then(
      (value) => this.end({ status: 'fulfilled', value }),
      (reason: unknown) => this.end({ status: 'rejected', reason }),
    );
    return this.outcome;
  }

  #release(): void {
    const ended = this.#ended!;
    this.#outcome.settle(ended.status === 'fulfilled', ended.status === 'fulfilled' ? ended.value : ended.reason);
  }

  /** With `letEnd`, work that is running is still followed to its end, as an `undo` wants its result. */
  cancel(reason: () => unknown = unwanted, letEnd = false): void {
    this.#isCancelled = true;
    this.#recorded = undefined;
    this.#fiber?.close(reason);
    if (this.#ended) this.#release();
    else if (!letEnd) this.end({ status: 'rejected', reason: undefined });
  }
}
