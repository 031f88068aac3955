import { failureModelOf, isNeeded } from '../../../monitor/levels.js';
import { SessionError } from '../../core/errors.js';
import type { Reset } from '../../core/events.js';
import type { Strategy } from '../../core/options.js';
import type { RoleRunner } from '../../roles/runner.js';
import { roleLost } from '../../sessions/losses.js';
import { isDispensable, planCrash, planDivergence, type Plan } from '../../sessions/plan.js';
import { Attempts, backoffFor, describeReset, isBug, obstacle } from '../../sessions/rollback.js';
import { describeError, reviveError } from '../wire/errors.js';
import type { LogRecord, Rollback } from '../wire/frames.js';
import type { Replica } from './replica.js';
import type { Station, Trouble } from './runner.js';

/** Turns the crashes of the roles in this process into records, and does its share of each rollback. */
export class Crashes {
  readonly #attempts = new Attempts();
  /** What went wrong, if the latest rollback cannot be widened. */
  #latest: { error: unknown; attempt: number; strategy: Strategy } | undefined;

  constructor(readonly replica: Replica) {}

  crashed(station: Station, error: unknown): void {
    const { replica } = this;
    const { runner } = station;
    if (runner.status !== 'running') return;
    runner.halt();
    if (isBug(error)) return replica.record([replica.failure('failed', error)], station);
    replica.emit({ type: 'crash', role: runner.name, error });
    if (!runner.history) return replica.record(this.#givingUp(runner, error, error), station);
    station.trouble = { error, attempt: this.#attempts.next(runner) };
    replica.recover(station);
  }

  diverged(station: Station, position: number): void {
    const { error, attempt, strategy } = this.#latest!;
    station.runner.halt();
    station.trouble = { error, attempt, divergence: { position, strategy } };
    this.replica.recover(station);
  }

  dismiss(station: Station, error: unknown): void {
    station.dismissal = { error };
    station.runner.halt();
    this.replica.record(this.loss(station.runner, error), station);
  }

  /** The records for a role that is gone for good. */
  loss(runner: RoleRunner, error: unknown): LogRecord[] {
    const lost = { type: 'lost', role: runner.name, error: describeError(error) } as const;
    return isNeeded(runner.standingMonitor())
      ? [lost, this.replica.failure('failed', roleLost(runner.name, error))]
      : [lost];
  }

  #givingUp(runner: RoleRunner, error: unknown, failure: unknown): LogRecord[] {
    return isDispensable(runner) ? this.loss(runner, error) : [this.replica.failure('failed', failure)];
  }

  /** Decides on a role's trouble, or on the loss of its process. Without all `runners`, the role is only replayed. */
  decide(role: string, runners: ReadonlyMap<string, RoleRunner>, trouble: Trouble | undefined): LogRecord[] {
    const { definition, ledger, member } = this.replica;
    const runner = runners.get(role)!;
    const { error, attempt, divergence } = trouble ?? { error: processLost(role), attempt: 0 };
    const alone = runners.size < definition.roles.length || failureModelOf(definition) !== 'none';
    const crash = { runners, runner, error, attempt, alone };
    let plan = divergence ? planDivergence(crash, divergence.position, divergence.strategy) : planCrash(crash);
    // No message is to blame for a lost process, so a replay will do where the others cannot go back.
    const isBlocked = (plan: Plan): boolean =>
      'failure' in plan || [...plan.cuts.keys()].some((other) => member.isGone(ledger.holders.get(other)!));
    if (!trouble && isBlocked(plan)) plan = planCrash({ ...crash, alone: true });
    if ('failure' in plan) return this.#givingUp(runner, error, plan.failure);

    const resets = [...plan.cuts].map(([other, position]) => describeReset(runners.get(other)!, position));
    const cause = divergence ? 'divergence' : 'crash';
    return [{ type: 'rollback', role, error: describeError(error), cause, strategy: plan.strategy, attempt, resets }];
  }

  /** A recovery that withdraws no message, and so needs no record. */
  replayAlone(station: Station): void {
    const { runner, trouble } = station;
    if (runner.status === 'closed') return;
    const records = this.decide(runner.name, new Map([[runner.name, runner]]), trouble);
    if (records[0]!.type === 'rollback') this.rollBack(records[0]);
    else this.replica.record(records, station);
  }

  /** The epoch has been raised already. */
  rollBack({ type: _type, error, resets: planned, ...recovery }: Rollback): void {
    const { replica } = this;
    const { role, cause, strategy, attempt } = recovery;
    const failed = replica.stations.get(role);
    this.#latest = { error: failed?.trouble?.error ?? reviveError(error), attempt, strategy };
    const cuts = new Map(planned.map((reset) => [reset.role, reset.position]));
    const resets = new Map<string, Reset>(planned.map((reset) => [reset.role, reset]));
    const affected: Station[] = [];
    for (const station of replica.stations.values()) {
      const { runner } = station;
      const position = runner.status === 'closed' ? undefined : station.cutIn(cuts);
      if (position === undefined) {
        runner.withdrawUndone();
        continue;
      }
      const reason = obstacle(runner, position, strategy === 'all' && cause === 'crash');
      if (reason) {
        const message = `${role} crashed (${error.message}) and cannot be recovered: ${reason}`;
        runner.halt();
        return replica.end('failed', new SessionError('cannot-recover', message, { role, cause: this.#latest.error }));
      }
      if (position !== cuts.get(runner.name)) resets.set(runner.name, describeReset(runner, position));
      station.reset(position);
      affected.push(station);
    }
    replica.emit({ type: 'recovery', ...recovery, resets: [...resets.values()] });
    if (failed && cause === 'crash') this.#backOff(failed, backoffFor(attempt, replica.settings.recovery));
    // A role whose own crash is in the log stays down until that has its rollback too.
    for (const station of affected) if (!replica.ledger.crashed.has(station.runner.name)) this.#restart(station);
  }

  #backOff(station: Station, delay: number): void {
    if (delay === 0) return;
    const { clock } = this.replica.settings;
    station.cancelBackoff?.();
    station.cancelBackoff = clock.at(clock.now() + delay, () => {
      station.cancelBackoff = undefined;
      this.#restart(station);
    });
  }

  #restart(station: Station): void {
    const { runner, dismissal } = station;
    if (station.cancelBackoff || this.replica.ledger.crashed.has(runner.name)) return;
    station.trouble = undefined;
    if (dismissal) this.dismiss(station, dismissal.error);
    else runner.start();
  }
}

export function processLost(role: string): SessionError {
  return new SessionError('killed', `the process of ${role} was lost`, { role });
}
