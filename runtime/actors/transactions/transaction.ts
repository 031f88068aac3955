import type { Outcome } from '../../core/actor-port.js';
import { ActorError } from '../../core/errors.js';
import type { Environment } from '../backend.js';
import type { Services, Sites } from '../services.js';
import { Lost } from '../site.js';
import { Attempt, type Doubt, type Ending, type Work } from './attempt.js';
import type { Plan } from './plan.js';

/** As for a plain call, which is parked then. */
const MOST_DEATHS = 5;
/** Milliseconds, for each attempt that has been lost so far. The actors of a process that closes take a moment to move. */
const PAUSE_AFTER_LOSS = 10;

export interface Job extends Work {
  /** As in `The transaction`. */
  readonly name: string;
  /** Says what its own code waits for. */
  describeWait(): string;
  /** The transaction has failed for good in this attempt. */
  onFailure(error: unknown, attempt: Attempt): void;
  /** False, once it has done what cannot be done again. */
  readonly mayRepeat: boolean;
}

/** Runs attempts until one commits or fails, within a time limit. It outlasts this process's being fenced off. */
export class Transaction {
  #attempt: Attempt | undefined;
  #isResolving = false;
  #losses = 0;
  /** Why it is to be tried no more. */
  #reason: Error | undefined;
  #reject!: (error: unknown) => void;

  constructor(
    readonly environment: Environment,
    readonly sites: Sites,
    readonly plan: Plan,
    readonly job: Job,
  ) {}

  /** `timeout` is in milliseconds. */
  run(timeout: number): Promise<unknown> {
    const { clock } = this.environment;
    return new Promise((resolve, reject) => {
      this.#reject = reject;
      const cancel = timeout === Infinity ? undefined : clock.at(clock.now() + timeout, () => this.#expire(timeout));
      this.#repeat().then(
        (outcome) => (cancel?.(), 'value' in outcome ? resolve(outcome.value) : reject(outcome.error)),
        (error: unknown) => (cancel?.(), reject(error)),
      );
    });
  }

  /** A commit that is under way is waited for, so that this error always means that nothing has changed. */
  abandon(reason: Error): void {
    this.#reason ??= reason;
    if (this.#attempt) this.#attempt.abandon(reason);
    else if (!this.#isResolving) this.#reject(reason);
  }

  #expire(timeout: number): void {
    const { job } = this;
    const awaited = this.#attempt ? (this.#attempt.awaited ?? job.describeWait()) : 'the store';
    const message = `${job.name} was aborted after its timeout of ${timeout} ms, and nothing has changed. It waited for ${awaited}`;
    this.abandon(new ActorError('transaction-timeout', '', message.includes('\n') ? message : `${message}.`));
  }

  async #repeat(): Promise<Outcome> {
    const { plan, job } = this;
    for (;;) {
      const ending = await this.#try();
      if (typeof ending === 'object') return ending;
      if (ending === 'loss') plan.places.clear();
      if (this.#reason) throw this.#reason;
      if (!job.mayRepeat) {
        await this.#services();
        throw lost(`${job.name} was aborted, as this process or one with its actors was lost.`);
      }
      if (plan.deaths >= MOST_DEATHS)
        throw lost(
          `${job.name} was given up, as ${MOST_DEATHS} processes were lost while they ran its calls. Their code may exit, run out of memory or block the event loop.`,
        );
    }
  }

  async #try(): Promise<Exclude<Ending, Doubt>> {
    const { plan, job } = this;
    const pause = this.environment.scheduler.pace();
    if (pause) await pause;
    const { site, coordinator } = await this.#services();
    if (this.#losses > 0) await site.pause(PAUSE_AFTER_LOSS * this.#losses);
    const fresh = site.isStopped ? undefined : site.mesh?.newReceipt();
    const receipt =
      fresh instanceof Promise ? await site.unlessLost(site.self, () => fresh).catch(() => undefined) : fresh;
    if (this.#reason || site.isStopped) return 'loss';
    plan.attempts++;
    const ending = await new Promise<Ending>((end) => {
      const attempt = (this.#attempt = new Attempt(site, plan, job, receipt, end));
      coordinator.attempts.set(attempt.id, attempt);
      attempt.start();
    });
    const { id } = this.#attempt!;
    if (typeof ending === 'object' && 'error' in ending) job.onFailure(ending.error, this.#attempt!);
    coordinator.attempts.delete(id);
    this.#attempt = undefined;
    if (ending === 'loss') this.#losses++;
    return typeof ending === 'object' && 'committer' in ending ? this.#resolve(id, ending) : ending;
  }

  async #resolve(id: string, doubt: Doubt): Promise<Outcome | 'loss'> {
    this.#isResolving = true;
    for (;;) {
      const { coordinator } = await this.#services();
      try {
        const isCommitted = await coordinator.resolve(id, doubt);
        this.#isResolving = false;
        if (isCommitted !== undefined) return isCommitted ? { value: doubt.result } : 'loss';
        throw new ActorError('outcome-unknown', '', 'The store no longer knows whether a transaction was committed.');
      } catch (error) {
        if (!(error instanceof Lost)) throw error;
      }
    }
  }

  async #services(): Promise<Services> {
    const services = await this.sites.services();
    if (services) return services;
    const [code, fate] = this.#isResolving
      ? (['outcome-unknown', 'may or may not be'] as const)
      : (['closed', 'was not'] as const);
    throw new ActorError(code, '', `${this.job.name} ${fate} committed: the system was closed.`);
  }
}

const lost = (reason: string): ActorError => new ActorError('transaction-lost', '', `${reason} Nothing has changed.`);
