import type { Protocol } from '../../monitor/format/protocol.js';
import { failureModelOf, isDispensable } from '../../monitor/levels.js';
import type { Strategy } from '../core/options.js';
import type { RoleHost, Setback } from '../roles/role-state.js';
import type { RoleRunner } from '../roles/runner.js';
import { planCascade } from './cascade.js';
import { failure, type Decision, type Rollback, type SessionLink } from './link.js';
import { lossOf, processLost } from './losses.js';
import { cannotRecover, planCrash, planDivergence, type Crash, type Plan } from './plan.js';
import { Attempts, backoffFor, describeReset, describeResets, isBug, obstacle } from './rollback.js';
import type { SessionTimelines } from './timelines.js';

/** What a supervisor needs of its session. */
interface Supervised extends RoleHost {
  readonly definition: Protocol;
  readonly runners: ReadonlyMap<string, RoleRunner>;
  readonly timelines: SessionTimelines | undefined;
}

/** A crash whose rollback is yet to come, or a replay that went another way at `divergence.position`. */
interface PendingCrash {
  readonly error: unknown;
  readonly attempt: number;
  readonly divergence?: { readonly position: number; readonly strategy: Strategy };
}

/** Decides what follows from the crashes of the roles in this process, and does this process's share of each rollback. */
export class Supervisor {
  readonly #attempts = new Attempts();
  readonly #pending = new Map<string, PendingCrash>();
  /** The roles that were taken out on request, which no rollback undoes. */
  readonly #dismissed = new Map<RoleRunner, unknown>();
  /** The roles that are about to start again. For one that waits out its back-off, how to cancel that. */
  readonly #restarting = new Map<RoleRunner, (() => void) | undefined>();
  /** The latest rollback, which a divergence widens. */
  latest: Setback | undefined;

  constructor(
    readonly session: Supervised,
    readonly link: SessionLink,
  ) {}

  crashed(runner: RoleRunner, error: unknown): void {
    if (isBug(error)) return this.link.propose([failure(error)], runner);
    this.session.emit({ type: 'crash', role: runner.name, error });
    // An observer may have cancelled the session.
    if (runner.status === 'closed') return;
    if (!runner.history) return this.link.propose(givingUp(runner, error, error), runner);
    this.#pending.set(runner.name, { error, attempt: this.#attempts.next(runner) });
    this.link.recover(runner);
  }

  /** The role has crashed, and has got no further since. Only this process knows how often. */
  isRetrying(runner: RoleRunner): boolean {
    return !runner.isOut && this.#attempts.areCounting(runner);
  }

  diverged(runner: RoleRunner, position: number): void {
    const { error, attempt, strategy } = this.session.latestSetback;
    this.#pending.set(runner.name, { error, attempt, divergence: { position, strategy } });
    this.link.recover(runner);
  }

  dismiss(runner: RoleRunner, error: unknown): void {
    if (runner.status === 'closed') return;
    this.#dismissed.set(runner, error);
    this.link.propose(lossOf(runner, error), runner);
  }

  /**
   * Decides on the crash of a role, or else on the loss of its process. Unless `runners` has the histories of all roles,
   * it can only be replayed.
   */
  decide(role: string, runners: ReadonlyMap<string, RoleRunner>): Decision[] {
    const { definition, timelines } = this.session;
    const runner = runners.get(role)!;
    const pending = this.#pending.get(role);
    const { error, attempt, divergence } = pending ?? { error: processLost(role), attempt: 0 };
    // Roles that go on without each other cannot be rolled back together.
    const alone = runners.size < definition.roles.length || failureModelOf(definition) !== 'none';
    const planFor = (crash: Crash): Plan => {
      if (divergence) return planDivergence(crash, divergence.position, divergence.strategy);
      // No message is to blame for a lost process, so its role is replayed alone if its history allows that.
      const plan = planCrash({ ...crash, alone: alone || !pending });
      return !pending && 'failure' in plan ? planCrash(crash) : plan;
    };
    const crash = { runners, runner, error, attempt, alone };
    const setback = { role, error, cause: divergence ? 'divergence' : 'crash', attempt } as const;
    const plan = timelines
      ? planCascade(timelines, setback, (isRevocable) => planFor({ ...crash, isRevocable }))
      : planFor(crash);
    if ('failure' in plan) return givingUp(runner, error, plan.failure);
    return [{ type: 'rollback', ...setback, ...plan, describe: () => describeResets(runners, plan.cuts) }];
  }

  /** A rollback that `withdraws` no message starts no epoch, so other processes need not hear of it. */
  rollBack(rollback: Rollback, withdraws = true): void {
    const { role, cause, strategy, attempt, cuts, describe, revoked, actors, sessions, origin } = rollback;
    const { runners, epochs, observed, settings } = this.session;
    const { error } = this.#pending.get(role) ?? rollback;
    const setback = (this.latest = { role, error, cause, strategy, attempt, isForeign: origin !== undefined });
    const resets = new Map((observed ? describe() : []).map((reset) => [reset.role, reset]));

    // All are cut off before the epoch rises, so that no old run can send in the new epoch.
    const open = [...runners.values()].filter(({ status }) => status !== 'closed');
    for (const runner of open) if (cuts.has(runner.name)) runner.halt();
    if (withdraws) epochs.raise(cuts);

    const affected = new Set<RoleRunner>();
    for (const runner of open) {
      const position = runner.status === 'closed' ? undefined : runner.cutIn(cuts);
      if (position === undefined) continue;
      const reason = obstacle(runner, position, strategy === 'all' && cause === 'crash' && !origin);
      if (reason) {
        runner.halt();
        return this.link.propose([failure(cannotRecover(role, error, reason))]);
      }
      if (observed && position !== cuts.get(runner.name)) resets.set(runner.name, describeReset(runner, position));
      runner.reset(position, setback, revoked?.get(runner.name));
      affected.add(runner);
    }
    for (const runner of open) if (!affected.has(runner)) runner.withdrawUndone();
    const reach = { ...(actors && { actors }), ...(sessions && { sessions }), ...(origin && { origin }) };
    this.session.emit({
      type: 'recovery',
      role,
      cause,
      strategy,
      attempt,
      resets: [...resets.values()],
      undone: [],
      ...reach,
    });

    const delay = cause === 'crash' ? backoffFor(attempt, settings.recovery) : 0;
    for (const runner of affected) this.#restartAfter(runner.name === role ? delay : 0, runner);
  }

  #restartAfter(delay: number, runner: RoleRunner): void {
    const { settings, queue } = this.session;
    if (runner.status === 'closed') return;
    if (delay > 0) {
      this.#restarting.get(runner)?.();
      this.#restarting.set(
        runner,
        settings.clock.at(settings.clock.now() + delay, () => this.#restart(runner)),
      );
    } else if (!this.#restarting.has(runner)) {
      this.#restarting.set(runner, undefined);
      queue.soon(() => (this.#restarting.get(runner) ? undefined : this.#restart(runner)));
    }
  }

  #restart(runner: RoleRunner): void {
    this.#restarting.delete(runner);
    // A role that has crashed itself meanwhile stays down until that has its rollback too.
    if (this.link.isRecovering(runner.name)) return;
    this.#pending.delete(runner.name);
    if (this.#dismissed.has(runner)) this.dismiss(runner, this.#dismissed.get(runner));
    else runner.start();
  }

  /** The role has left this process, and starts afresh if it comes back. */
  forget(runner: RoleRunner): void {
    this.#restarting.get(runner)?.();
    this.#restarting.delete(runner);
    this.#pending.delete(runner.name);
    this.#attempts.forget(runner);
  }

  stop(): void {
    for (const cancel of this.#restarting.values()) cancel?.();
  }
}

function givingUp(runner: RoleRunner, error: unknown, sessionError: unknown): Decision[] {
  return isDispensable(runner.standingMonitor()) ? lossOf(runner, error) : [failure(sessionError)];
}
