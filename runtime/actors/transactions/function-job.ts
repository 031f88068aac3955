import type { ActorPort } from '../../core/actor-port.js';
import { copyFor } from '../../core/copy.js';
import { ActorError } from '../../core/errors.js';
import { Reference, referenceTo, type Address, type Holder } from '../../core/reference.js';
import { guarded } from '../../core/telemetry-guard.js';
import type { Carrier } from '../../core/telemetry.js';
import { moot } from '../../roles/promises.js';
import type { Environment } from '../backend.js';
import { copyData } from '../plain.js';
import { References } from '../references.js';
import type { Actors } from '../system.js';
import type { Attempt } from './attempt.js';
import { OUTSIDE_CALLS } from './refusals.js';
import type { Job } from './transaction.js';

/** The function that is given to `system.transaction`. */
export class FunctionJob implements Job {
  readonly name = 'The transaction';
  readonly mayRepeat = true;
  readonly #trace: Carrier | undefined;
  #run: FunctionRun | undefined;
  /** The references in the latest result, which hold their actors for the caller. */
  readonly #given: Reference[] = [];

  constructor(
    { telemetry }: Environment,
    readonly actors: Actors,
    readonly work: (transaction: object) => unknown,
  ) {
    this.#trace = telemetry && guarded(telemetry, () => telemetry.carrier?.());
  }

  async run(attempt: Attempt): Promise<unknown> {
    const { actors } = this;
    this.dropResult();
    const run = (this.#run = new FunctionRun(attempt, actors, this.#trace));
    const telling = { invoke: (...call: Parameters<Holder['invoke']>) => run.tell(...call) };
    const result = await actors.enclose('tx', this.work, {
      ref: (target: unknown, key?: unknown) => run.refer(actors.addressOf(target, key)),
      tell: (target: unknown) => referenceTo(actors.addressOf(target), telling),
    });
    if (!attempt.isRunning) return undefined;
    const refer = (target: Address): Reference => this.#given[this.#given.push(actors.outside.refer(target)) - 1]!;
    return copyFor({ refer }, result);
  }

  /** For a result that the caller never gets, and so cannot release. */
  dropResult(): void {
    for (const reference of this.#given.splice(0)) Reference.holderOf(reference)?.release?.();
  }

  onFailure(error: unknown, attempt: Attempt): void {
    if (this.#run?.attempt === attempt) this.#run.fail(error);
  }

  describeWait(): string {
    return `its own function, which had no call under way. ${OUTSIDE_CALLS}`;
  }
}

/** One run of the function. If it is to run again, this one just stops, so that no `catch` of it sees a conflict. */
class FunctionRun implements Holder {
  readonly #references: References;
  readonly #rejecters = new Set<(error: unknown) => void>();
  #failure: { readonly error: unknown } | undefined;

  constructor(
    readonly attempt: Attempt,
    readonly actors: ActorPort,
    readonly trace: Carrier | undefined,
  ) {
    this.#references = new References(attempt.site.context.directory, this);
  }

  refer(target: Address): Reference {
    return this.#references.to(target);
  }

  invoke(target: Address, method: string, given: unknown[]): Promise<unknown> {
    const { attempt, trace } = this;
    if (!attempt.isRunning && !attempt.isAborted) return Promise.reject(ended(target, method));
    if (this.#failure) return moot(this.#failure.error);
    const answer = new Promise((resolve, reject) => {
      this.#rejecters.add(reject);
      const args = this.#argumentsFor(target, method, given);
      void attempt.call(0, { actor: target.id, method, args, trace }).then((outcome) => {
        if (!outcome || !('value' in outcome)) return;
        this.#rejecters.delete(reject);
        resolve(copyData(outcome.value, this));
      });
    });
    return attempt.outstanding.add(answer);
  }

  tell(target: Address, method: string, given: unknown[]): void {
    const { attempt, trace } = this;
    if (!attempt.isRunning && !attempt.isAborted) throw ended(target, method);
    const told = attempt.tell([{ actor: target.id, method, args: this.#argumentsFor(target, method, given), trace }]);
    void attempt.outstanding.add(told.catch((error: unknown) => attempt.fail(error)));
  }

  fail(error: unknown): void {
    this.#failure = { error };
    for (const reject of this.#rejecters) reject(error);
  }

  #argumentsFor(target: Address, method: string, given: unknown[]): unknown[] {
    try {
      return this.actors.argumentsFor(target, method, given);
    } catch (error) {
      this.attempt.fail(error);
      throw error;
    }
  }
}

function ended({ id }: Address, method: string): ActorError {
  const message = `${id}.${method} was called through a transaction that has ended. Await it inside, or use system.ref(reference).`;
  return new ActorError('call-ended', id, message);
}
