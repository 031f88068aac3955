import { failureModelOf } from '../../monitor/levels.js';
import { Epochs } from '../../monitor/undo.js';
import type { Happening } from '../core/events.js';
import type { RoleRunner } from '../roles/runner.js';
import type { LocalSession } from './local-session.js';
import { isDispensable, planCrash, planDivergence, type Crash, type Plan } from './plan.js';
import { Attempts, backoffFor, describeReset, isBug } from './rollback.js';

type Recovery = Omit<Extract<Happening, { type: 'recovery' }>, 'type' | 'resets'>;

/** Brings the roles back that a crash affects. */
export class Supervisor {
  readonly #attempts = new Attempts();
  /** For each role that waits out its back-off, how to cancel that. */
  readonly #backingOff = new Map<RoleRunner, () => void>();
  /** The latest crash, which is what went wrong if its rollback cannot be widened. */
  #latest: { error: unknown; recovery: Recovery } | undefined;

  constructor(readonly session: LocalSession) {
    session.epochs = new Epochs();
    (session.cleanups ??= []).push(() => this.#backingOff.forEach((cancel) => cancel()));
  }

  crashed(runner: RoleRunner, error: unknown): void {
    const { session } = this;
    const options = session.settings.recovery;
    if (isBug(error)) return session.fail(error);
    session.emit({ type: 'crash', role: runner.name, error });
    if (options.strategy === 'none') return this.#giveUp(runner, error, error);

    const crash = this.#crashOf(runner, error, this.#attempts.next(runner));
    this.#follow(planCrash(crash), crash, 'crash', backoffFor(crash.attempt, options));
  }

  diverged(runner: RoleRunner, position: number): void {
    const { error, recovery } = this.#latest!;
    const crash = this.#crashOf(runner, error, recovery.attempt);
    this.#follow(planDivergence(crash, position, recovery.strategy), crash, 'divergence', 0);
  }

  #crashOf(runner: RoleRunner, error: unknown, attempt: number): Crash {
    const { runners, definition } = this.session;
    // Roles that go on without each other cannot be rolled back together.
    return { runners, runner, error, attempt, alone: failureModelOf(definition) !== 'none' };
  }

  #follow(plan: Plan, { runner: failed, error, attempt }: Crash, cause: Recovery['cause'], delay: number): void {
    if ('failure' in plan) return this.#giveUp(failed, error, plan.failure);
    const { session } = this;
    const { cuts, strategy } = plan;
    const recovery = { role: failed.name, cause, strategy, attempt };
    this.#latest = { error, recovery };
    const affected = [...session.runners.values()].filter(({ name }) => cuts.has(name));
    const resets = session.observed ? affected.map((runner) => describeReset(runner, cuts.get(runner.name)!)) : [];

    // All are cut off before the epoch rises, so that no old run can send in the new epoch.
    session.unfinished += affected.filter(({ status }) => status === 'finished').length;
    for (const runner of affected) runner.halt();
    session.epochs.raise(cuts);
    for (const runner of affected) runner.reset(cuts.get(runner.name)!);
    for (const runner of session.runners.values()) if (!cuts.has(runner.name)) runner.withdrawUndone();
    session.emit({ type: 'recovery', ...recovery, resets });

    if (delay > 0) this.#backOff(failed, delay);
    queueMicrotask(() => {
      for (const runner of affected) if (!this.#backingOff.has(runner)) runner.start();
    });
  }

  #backOff(runner: RoleRunner, delay: number): void {
    const { clock } = this.session.settings;
    const restart = (): void => {
      this.#backingOff.delete(runner);
      runner.start();
    };
    this.#backingOff.set(runner, clock.at(clock.now() + delay, restart));
  }

  #giveUp(runner: RoleRunner, error: unknown, failure: unknown): void {
    if (isDispensable(runner)) this.session.losses.lose(runner, error);
    else this.session.fail(failure);
  }
}
