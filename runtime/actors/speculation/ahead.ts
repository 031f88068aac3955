import type { Outcome } from '../../core/actor-port.js';
import { CallRecord, type Call, type Entry } from '../call.js';
import type { Invocation } from '../verbs.js';
import type { Speculator, Tentative } from './types.js';

/** A step with its key. Only a call or a query has an invocation. */
type Keyed = readonly [key: string, step: { readonly invocation?: () => Invocation }];

/** The steps of the run that is ahead. */
export interface Runner<Step> {
  readonly call: Call;
  /** How many events its code has been given. */
  given(): number;
  record(entry: Entry): void;
  proceed(): void;
  /** It is no longer ahead. These steps have yet to be made. */
  resume(unmade: readonly Step[]): void;
  /** Its code has seen answers that do not count. */
  restart(): void;
}

/** A run whose calls have left ahead of the store. Their answers are in its record, and go to the store with their commit. */
export class Ahead<Step extends Keyed> {
  readonly #durable: CallRecord | undefined;
  readonly #steps: Step[] = [];
  readonly #answers: Entry[] = [];
  #status: 'open' | 'committing' | 'over' = 'open';
  #tentative!: Tentative;

  private constructor(readonly runner: Runner<Step>) {
    this.#durable = runner.call.record;
  }

  static begin<Step extends Keyed>(
    speculator: Speculator,
    method: string,
    runner: Runner<Step>,
  ): Ahead<Step> | undefined {
    const ahead = new Ahead(runner);
    const tentative = speculator.begin(method, { onCommit: () => ahead.#onCommit(), onAbort: () => ahead.#onAbort() });
    if (!tentative) return undefined;
    ahead.#tentative = tentative;
    runner.call.record = CallRecord.of(ahead.#durable?.entries ?? []);
    return ahead;
  }

  /** Makes the steps, or else says no and commits what it has. */
  make(steps: readonly Step[]): boolean {
    if (this.#status !== 'open' || (this.#steps.length > 0 && this.#tentative.isDue)) return (this.commit(), false);
    for (const step of steps) {
      this.#steps.push(step);
      void this.#tentative.call(step[1].invocation!()).then((outcome) => outcome && this.#onAnswer(step[0], outcome));
    }
    return true;
  }

  /** For a run that has gone as far as it can. */
  commitIfIdle(): void {
    if (this.#answers.length === this.#steps.length) this.commit();
  }

  abandon(): void {
    this.#end();
    this.#tentative.abandon();
  }

  commit(): void {
    this.#status = 'committing';
    this.#tentative.commit();
  }

  #onAnswer(step: string, outcome: Outcome): void {
    if (this.#status === 'over') return;
    const entry = { kind: 'outcome', step, outcome } as const;
    this.#answers.push(entry);
    this.runner.call.record!.add(entry);
    this.runner.proceed();
  }

  #onCommit(): void {
    this.#end();
    for (const entry of this.#answers) this.runner.record(entry);
    this.runner.resume([]);
  }

  #onAbort(): void {
    const { runner } = this;
    this.#end();
    runner.call.isCautious = true;
    if (runner.given() > (this.#durable?.events.length ?? 0)) runner.restart();
    else runner.resume(this.#steps);
  }

  #end(): void {
    this.#status = 'over';
    this.runner.call.record = this.#durable;
  }
}
