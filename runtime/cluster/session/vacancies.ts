import { failureModelOf } from '../../../monitor/levels.js';
import { machinesOf } from '../../../monitor/link.js';
import { SessionError } from '../../core/errors.js';
import { isDispensable } from '../../sessions/plan.js';
import { processLost } from './crashes.js';
import type { DurableReplica } from './durable.js';

interface Vacancy {
  readonly since: number;
  /** The protocol does not let the others go on without the role. */
  indispensable: boolean;
  lastAsked: number;
}

/** Finds a new process for each role of a session that has lost its own, or gives the role up. */
export class Vacancies {
  /** By role and former holder. */
  readonly #seen = new Map<string, Vacancy>();

  constructor(readonly replica: DurableReplica) {}

  get exist(): boolean {
    return this.#roles().length > 0;
  }

  #roles(): string[] {
    const { ledger, member } = this.replica;
    return ledger.vacancies((process) => member.isGone(process));
  }

  /** Says whether it has used the step up. */
  async attend(): Promise<boolean> {
    const { replica } = this;
    const { ledger, member } = replica;
    if (ledger.opening!.child && member.isGone(ledger.owner)) {
      replica.end(
        'cancelled',
        new SessionError('cancelled', `The parent of the session ${replica.id} lost its process.`),
      );
      return true;
    }
    const roles = this.#roles();
    for (const role of roles) if (await this.#fill(role)) return true;
    // A process that came for a vacancy, and did not get it.
    if (roles.length === 0 && !replica.terms.handle.isOwn && !ledger.hasPart(member.id)) replica.leave();
    return replica.isOver;
  }

  async #fill(role: string): Promise<boolean> {
    const { replica } = this;
    const { ledger, member, terms, definition } = replica;
    const name = `${role} ${ledger.holders.get(role)}`;
    const now = performance.now();
    if (!this.#seen.has(name)) {
      const indispensable = failureModelOf(definition) === 'none' || machinesOf(definition).get(role)!.role.robust;
      this.#seen.set(name, { since: now, indispensable: indispensable === true, lastAsked: -Infinity });
    }
    const vacancy = this.#seen.get(name)!;
    const canRecover = replica.settings.recovery.strategy !== 'none';

    if (canRecover && vacancy.indispensable) {
      if (!terms.behaviours.has(role) && now - vacancy.lastAsked >= member.beat / 2) {
        vacancy.lastAsked = now;
        await member.home.volunteer(replica, role, ledger.opening!.details).catch(() => {});
      }
      if (terms.behaviours.has(role)) {
        await replica.append([{ type: 'takeover', role, process: member.id }]);
        return true;
      }
      if (now - vacancy.since < member.tuning.takeoverTimeout) return false;
    }

    const runner = (await replica.picture())?.runners.get(role);
    if (!runner) return true;
    if (canRecover && !vacancy.indispensable && !isDispensable(runner)) {
      vacancy.indispensable = true;
      return this.#fill(role);
    }
    await replica.append(replica.crashes.loss(runner, processLost(role)));
    return true;
  }
}
