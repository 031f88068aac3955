import { failureModelOf, isDispensable } from '../../../monitor/levels.js';
import { machinesOf } from '../../../monitor/link.js';
import { SessionError } from '../../core/errors.js';
import type { Player } from '../../roles/behaviour.js';
import { lossOf, processLost } from '../../sessions/losses.js';
import type { StoredReplica } from './stored.js';
import { UNDO } from './unit.js';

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

  constructor(readonly replica: StoredReplica) {}

  get exist(): boolean {
    return this.#roles().length > 0;
  }

  #roles(): string[] {
    const { log, peers } = this.replica;
    return log.vacancies((process) => peers.isGone(process));
  }

  /** Says whether it has used the step up. */
  async attend(): Promise<boolean> {
    const { replica } = this;
    const { log, peers } = replica;
    if (log.opening!.child && peers.isGone(log.starter)) {
      const error = new SessionError('cancelled', `The parent of the session ${replica.session.id} lost its process.`);
      replica.propose([{ type: 'end', status: 'cancelled', error }]);
      return true;
    }
    const roles = this.#roles();
    for (const role of roles) if (await this.#fill(role)) return true;
    // A process that came for a vacancy, and did not get it.
    if (roles.length === 0 && !replica.session.isOwn && !log.hasPart(peers.self)) replica.leave();
    return replica.isOver;
  }

  /** Takes over each role that still owes an `undo`, if this process declares all that it needs. */
  async attendAfterEnd(): Promise<void> {
    const { replica } = this;
    const { log, peers, behaviours } = replica;
    // The session may have ended between a takeover and the loading of that role.
    const unloaded = [...log.owing].filter(
      (role) => log.holders.get(role) === peers.self && !replica.runners.has(role),
    );
    const roles = [...unloaded, ...this.#roles()];
    if (roles.length === 0 && !log.hasPart(peers.self)) return replica.leave();
    for (const role of roles) {
      const player = behaviours.get(role) ?? (await this.#offerFor(role));
      if (player) behaviours.set(role, player);
      const rows = await replica.rows(`${UNDO}${role}/`);
      if (!rows) return;
      const runner = replica.runnerFor(role);
      runner.journal.outside.loadCompensations(rows);
      const { effects } = runner;
      const canUndo = [...effects.compensations.byKey.values()].every(({ name }) => effects.optionsOf(name)?.undo);
      const isHeld = unloaded.includes(role);
      if (!isHeld && !canUndo) continue;
      replica.runners.set(role, runner);
      if (!isHeld) await replica.append([{ type: 'takeover', role, process: peers.self }]);
    }
  }

  #offerFor(role: string): Promise<Player | void> {
    const { host, session, log } = this.replica;
    return host.offers.behaviourFor(session, role, log.opening!.details).catch(() => {});
  }

  async #fill(role: string): Promise<boolean> {
    const { replica } = this;
    const { log, peers, behaviours, session } = replica;
    const { definition, settings } = session;
    const name = `${role} ${log.holders.get(role)}`;
    const now = performance.now();
    if (!this.#seen.has(name)) {
      const indispensable = failureModelOf(definition) === 'none' || machinesOf(definition).get(role)!.role.robust;
      this.#seen.set(name, { since: now, indispensable: indispensable === true, lastAsked: -Infinity });
    }
    const vacancy = this.#seen.get(name)!;
    const canRecover = settings.recovery.strategy !== 'none';

    if (canRecover && vacancy.indispensable) {
      if (!behaviours.has(role) && now - vacancy.lastAsked >= peers.heartbeat / 2) {
        vacancy.lastAsked = now;
        const behaviour = await this.#offerFor(role);
        if (behaviour) behaviours.set(role, behaviour);
      }
      if (behaviours.has(role)) {
        await replica.append([{ type: 'takeover', role, process: peers.self }]);
        return true;
      }
      if (now - vacancy.since < peers.tuning.takeoverTimeout) return false;
    }

    const runner = (await replica.load())?.runners.get(role);
    if (!runner) return true;
    if (canRecover && !vacancy.indispensable && !isDispensable(runner.standingMonitor())) {
      vacancy.indispensable = true;
      return this.#fill(role);
    }
    await replica.append(replica.recordsOf(lossOf(runner, processLost(role))));
    return true;
  }
}
