import { failureModelOf } from '../../monitor/levels.js';
import { Epochs } from '../../monitor/undo.js';
import type { Happening } from '../events.js';
import type { Seat } from '../seat/seat.js';
import type { LocalSession } from './local-session.js';
import { isDispensable, planCrash, planDivergence, type Crash, type Plan } from './plan.js';
import { Attempts, backoffFor, describeReset, isBug } from './rollback.js';

type Recovery = Omit<Extract<Happening, { type: 'recovery' }>, 'type' | 'resets'>;

/** Brings the roles back that a crash affects. */
export class Supervisor {
  readonly #attempts = new Attempts();
  /** For each role that waits out its back-off, how to cancel that. */
  readonly #backingOff = new Map<Seat, () => void>();
  /** The latest crash, which is what went wrong if its rollback cannot be widened. */
  #latest: { error: unknown; recovery: Recovery } | undefined;

  constructor(readonly session: LocalSession) {
    session.epochs = new Epochs();
    (session.cleanups ??= []).push(() => this.#backingOff.forEach((cancel) => cancel()));
  }

  crashed(seat: Seat, error: unknown): void {
    const { session } = this;
    const options = session.settings.recovery;
    if (isBug(error)) return session.fail(error);
    session.emit({ type: 'crash', role: seat.name, error });
    if (options.strategy === 'none') return this.#giveUp(seat, error, error);

    const crash = this.#crashOf(seat, error, this.#attempts.next(seat));
    this.#follow(planCrash(crash), crash, 'crash', backoffFor(crash.attempt, options));
  }

  diverged(seat: Seat, position: number): void {
    const { error, recovery } = this.#latest!;
    const crash = this.#crashOf(seat, error, recovery.attempt);
    this.#follow(planDivergence(crash, position, recovery.strategy), crash, 'divergence', 0);
  }

  #crashOf(seat: Seat, error: unknown, attempt: number): Crash {
    const { seats, definition } = this.session;
    // Roles that go on without each other cannot be rolled back together.
    return { seats, seat, error, attempt, alone: failureModelOf(definition) !== 'none' };
  }

  #follow(plan: Plan, { seat: failed, error, attempt }: Crash, cause: Recovery['cause'], delay: number): void {
    if ('failure' in plan) return this.#giveUp(failed, error, plan.failure);
    const { session } = this;
    const { cuts, strategy } = plan;
    const recovery = { role: failed.name, cause, strategy, attempt };
    this.#latest = { error, recovery };
    const affected = [...session.seats.values()].filter(({ name }) => cuts.has(name));
    const resets = session.observed ? affected.map((seat) => describeReset(seat, cuts.get(seat.name)!)) : [];

    // All are cut off before the epoch rises, so that no old run can send in the new epoch.
    session.unfinished += affected.filter(({ status }) => status === 'finished').length;
    for (const seat of affected) seat.halt();
    session.epochs.raise(cuts);
    for (const seat of affected) seat.reset(cuts.get(seat.name)!);
    for (const seat of session.seats.values()) if (!cuts.has(seat.name)) seat.withdrawUndone();
    session.emit({ type: 'recovery', ...recovery, resets });

    if (delay > 0) this.#backOff(failed, delay);
    queueMicrotask(() => {
      for (const seat of affected) if (!this.#backingOff.has(seat)) seat.start();
    });
  }

  #backOff(seat: Seat, delay: number): void {
    const { clock } = this.session.settings;
    const restart = (): void => {
      this.#backingOff.delete(seat);
      seat.start();
    };
    this.#backingOff.set(seat, clock.at(clock.now() + delay, restart));
  }

  #giveUp(seat: Seat, error: unknown, failure: unknown): void {
    if (isDispensable(seat)) this.session.losses.lose(seat, error);
    else this.session.fail(failure);
  }
}
