import type { Past } from '../../monitor/history.js';
import { failureModelOf, isNeeded } from '../../monitor/levels.js';
import { isAboutToSend } from '../../monitor/recovery/failure.js';
import { Epochs, undoFailure, undoFrom, type Cuts } from '../../monitor/undo.js';
import { messageOf, SessionError } from '../errors.js';
import type { Happening } from '../events.js';
import type { Strategy } from '../options.js';
import type { Seat } from '../seat/seat.js';
import { undoAwaited } from './lateness.js';
import type { LocalSession } from './local-session.js';
import { Attempts, backoffFor, describeReset, isBug, isLateness, obstacle, redoesReset } from './rollback.js';

type Recovery = Omit<Extract<Happening, { type: 'recovery' }>, 'type' | 'resets'>;

/** Decides what a crash undoes, and brings the affected roles back. */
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

  /** Roles that go on without each other cannot be rolled back together, so there a role is only ever replayed. */
  get #survivesLoss(): boolean {
    return failureModelOf(this.session.definition) !== 'none';
  }

  crashed(seat: Seat, error: unknown): void {
    const { session } = this;
    const options = session.settings.recovery;
    if (isBug(error)) return session.fail(error);
    session.emit({ type: 'crash', role: seat.name, error });
    if (options.strategy === 'none') return this.#giveUp(seat, error, error);

    const attempt = this.#attempts.next(seat);
    const strategy = this.#strategyFor(attempt);
    if (!strategy) return this.#giveUp(seat, error, error);
    let cuts = this.#cutsFor(seat, strategy);
    if (isLateness(error) && strategy === 'retry' && !this.#survivesLoss) cuts = this.#cutsFor(seat, 'protocol');
    if (isLateness(error) && !redoesReset(seat, cuts.get(seat.name)!, error)) {
      if (!this.#survivesLoss) cuts = undoAwaited(seat, session.seats, this.#pasts());
      if (!redoesReset(seat, cuts.get(seat.name)!, error)) return this.#giveUp(seat, error, error);
    }

    this.#latest = { error, recovery: { role: seat.name, cause: 'crash', strategy, attempt } };
    this.#rollBack(seat, cuts, this.#latest.recovery, backoffFor(attempt, options));
  }

  diverged(seat: Seat, position: number): void {
    const { error, recovery } = this.#latest!;
    if (this.#survivesLoss)
      return this.#giveUp(seat, error, cannotRecover(seat, `${seat.name} did not replay as it first ran`, error));
    const cuts = undoFrom(this.#pasts(), new Map([[seat.name, position]]));
    this.#rollBack(seat, cuts, { ...recovery, role: seat.name, cause: 'divergence' }, 0);
  }

  #strategyFor(attempt: number): Strategy | undefined {
    const { strategy, maxRestarts } = this.session.settings.recovery;
    if (attempt <= maxRestarts) return this.#survivesLoss ? 'retry' : strategy;
    return strategy === 'retry' && attempt <= 2 * maxRestarts && !this.#survivesLoss ? 'protocol' : undefined;
  }

  #cutsFor(seat: Seat, strategy: Strategy): Cuts {
    if (strategy === 'all') return new Map([...this.session.seats.keys()].map((role) => [role, 0]));
    // A replay of the whole history gives the role its last message again.
    if (strategy === 'retry') return new Map([[seat.name, seat.history!.end]]);
    return undoFailure(this.#pasts(), { role: seat.name, aboutToSend: isAboutToSend(seat.standingMonitor()) });
  }

  #pasts(): Map<string, Past> {
    return new Map([...this.session.seats].map(([role, { history }]) => [role, history!]));
  }

  #rollBack(failed: Seat, cuts: Cuts, recovery: Recovery, delay: number): void {
    const { session } = this;
    const { error } = this.#latest!;
    const affected = [...session.seats.values()].filter(({ name }) => cuts.has(name));
    const fromScratch = recovery.strategy === 'all' && recovery.cause === 'crash';
    for (const seat of affected) {
      const reason = obstacle(seat, cuts.get(seat.name)!, fromScratch);
      if (reason) return this.#giveUp(failed, error, cannotRecover(failed, reason, error));
    }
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
    if (this.#survivesLoss && !seat.machine.role.robust && !isNeeded(seat.standingMonitor()))
      this.session.losses.lose(seat, error);
    else this.session.fail(failure);
  }
}

export function cannotRecover({ name }: Seat, reason: string, cause: unknown): SessionError {
  return new SessionError(
    'cannot-recover',
    `${name} crashed (${messageOf(cause)}) and cannot be recovered: ${reason}`,
    { role: name, cause },
  );
}
