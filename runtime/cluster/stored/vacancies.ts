import { failureModelOf, isDispensable } from '../../../monitor/levels.js';
import { machinesOf } from '../../../monitor/link.js';
import { SessionError } from '../../core/errors.js';
import { lossOf, processLost } from '../../sessions/losses.js';
import { DEFAULT_PATIENCE } from '../options.js';
import { claim } from './arrivals.js';
import { storedSession, type StoredReplica } from './stored-replica.js';
import { isUnproven, leasesOnTrial, verdictOn } from './suspects.js';
import { UNDO } from './unit.js';

/** For so long, a role that has lost its process is left to the one whose share it is. */
const HEIR_HEARTBEATS = 1.5;

interface Vacancy {
  readonly since: number;
  /** The protocol does not let the others go on without the role. */
  indispensable: boolean;
  lastAsked: number;
  /** Of the registered code that has accepted the role here. */
  version?: string;
  isSummoned?: true;
}

/** Finds a process for each role of a session that needs one, or gives the role up. */
export class Vacancies {
  /** Something here depends on time passing, so `attend` has to be called on each heartbeat. */
  isWaiting = false;
  /** By role. */
  readonly #seen = new Map<string, Vacancy>();
  /** Released roles that are needed although the log does not say so, such as for a timer. */
  readonly #wanted = new Set<string>();

  constructor(readonly replica: StoredReplica) {}

  want(roles: readonly string[]): void {
    for (const role of roles) this.#wanted.add(role);
  }

  /** The role has a process again, or has lost another. */
  moved(role: string): void {
    const { log, peers, behaviours } = this.replica;
    this.#seen.delete(role);
    // By its next vacancy, the role may have been resumed with another version.
    if (log.holderOf(role) !== peers.self) behaviours.delete(role);
  }

  #roles(): string[] {
    const { log, peers } = this.replica;
    const wanted = [...this.#wanted].filter((role) => log.released.has(role) && log.needs(role));
    return [...new Set([...log.vacancies((process) => peers.isGone(process)), ...wanted])];
  }

  /** Says whether it has used the step up. */
  async attend(): Promise<boolean> {
    const { replica } = this;
    const { log, peers, host } = replica;
    const isGone = (process: string): boolean => peers.isGone(process);
    if (log.opening!.child && isGone(log.starter)) {
      const error = new SessionError('cancelled', `The parent of the session ${replica.session.id} lost its process.`);
      replica.propose([{ type: 'end', status: 'cancelled', error }]);
      return true;
    }
    this.isWaiting = false;
    if (host.offers.isClosed) return false;
    const roles = this.#roles();
    for (const role of roles) if (await this.#fill(role)) return true;
    this.#wanted.clear();

    const isOnTrial = [...log.deaths.keys()].some((role) => log.holderOf(role) === peers.self);
    if (!isOnTrial && !roles.some((role) => replica.playerOf(role))) host.trials.end(replica);
    this.isWaiting ||= [...replica.runners.keys()].some((role) => isUnproven(log, role));
    // Or every sweep would find the session again.
    const strays = log.strays(isGone).map((role) => ({ type: 'release', role }) as const);
    if (strays.length > 0) await replica.append(strays, { ifCurrent: [] });
    return strays.length > 0;
  }

  /** Takes over each role that still owes an `undo`, if this process declares all that it needs. */
  async attendAfterEnd(): Promise<void> {
    const { replica } = this;
    const { log, peers, host } = replica;
    host.trials.end(replica);
    // The session may have ended between a takeover and the loading of that role.
    const unloaded = [...log.owing].filter((role) => log.holderOf(role) === peers.self && !replica.runners.has(role));
    for (const role of [...unloaded, ...this.#roles()]) {
      const isHeld = unloaded.includes(role);
      if (!isHeld && host.offers.isClosed) continue;
      const vacancy = this.#vacancyOf(role);
      await this.#ask(role, vacancy);
      const rows = (await replica.reader.readIfCurrent({ rows: { prefix: `${UNDO}${role}/` } }))?.rows;
      if (!rows) return;
      const runner = replica.runnerFor(role);
      runner.journal.outside.loadCompensations(rows);
      const { effects } = runner;
      const lacking = [...effects.compensations.byKey.values()].find(({ name }) => !effects.optionsOf(name)?.undo);
      if (isHeld || !lacking) {
        replica.runners.set(role, runner);
        if (!isHeld && !(await replica.append([{ type: 'takeover', role, process: peers.self }])))
          replica.runners.delete(role);
      } else {
        this.#summon(role, vacancy);
        if (replica.playerOf(role))
          host.reportUndoStuck(
            replica,
            `${role} has run the effect ${lacking.name}, for which this process declares no undo.`,
          );
      }
    }
    // It came for a vacancy, and did not get it.
    const { session, runners } = replica;
    if (runners.size === 0 && !session.isOwn && !log.processes.has(peers.self)) replica.leave();
  }

  #vacancyOf(role: string): Vacancy {
    const { definition } = this.replica.session;
    if (!this.#seen.has(role)) {
      const indispensable = failureModelOf(definition) === 'none' || machinesOf(definition).get(role)!.role.robust;
      this.#seen.set(role, { since: performance.now(), indispensable: indispensable === true, lastAsked: -Infinity });
    }
    return this.#seen.get(role)!;
  }

  /** Says whether this process has code for the role that accepts it. */
  async #ask(role: string, vacancy: Vacancy): Promise<boolean> {
    const { replica } = this;
    const { host, session, log, peers } = replica;
    if (!replica.playerOf(role) && performance.now() - vacancy.lastAsked >= peers.heartbeat / 2) {
      vacancy.lastAsked = performance.now();
      const invitation = { role, details: log.opening!.details, resumed: true } as const;
      const choice = await host.offers.choose(session, invitation, log.versionOf(role)).catch(() => {});
      if (choice) replica.behaviours.set(role, choice.behaviour);
      vacancy.version = choice?.version;
    }
    return replica.playerOf(role) !== undefined;
  }

  #summon(role: string, vacancy: Vacancy): void {
    const { host, key, log } = this.replica;
    if (!vacancy.isSummoned && log.released.has(role)) host.summon(key, log, role);
    vacancy.isSummoned = true;
  }

  async #fill(role: string): Promise<boolean> {
    const { replica } = this;
    const { log, peers, host, session } = replica;
    const vacancy = this.#vacancyOf(role);
    const isReleased = log.released.has(role);
    const canRecover = session.settings.recovery.strategy !== 'none';

    if (isReleased || (canRecover && vacancy.indispensable)) {
      if (!isReleased && this.#isLeftToHeir(role, vacancy)) return ((this.isWaiting = true), false);
      if (await this.#ask(role, vacancy)) return this.#take(role, vacancy);
      // Whoever wants it has yet to say so in the log.
      if (isReleased && !log.woken.has(role)) return false;
      this.#summon(role, vacancy);
      const patience = vacancy.indispensable ? this.#patienceWith(role) : peers.tuning.lease;
      // A role that was released has a timer, which brings its session back to a process that has declined.
      const mayAccept = !isReleased && host.offers.plays(log.opening!.hash, role, log.versionOf(role));
      this.isWaiting ||= patience < Infinity || mayAccept;
      if (performance.now() - vacancy.since < patience || log.parked.size > 0) return false;
    }

    const runner = (await storedSession(replica))?.runners.get(role);
    if (!runner) return true;
    if (canRecover && !vacancy.indispensable && !isDispensable(runner.standingMonitor())) {
      vacancy.indispensable = true;
      return this.#fill(role);
    }
    await replica.append(replica.recordsOf(lossOf(runner, processLost(role))));
    return true;
  }

  /** Or the process that first learns of a loss would take all. The heir learns of it within a heartbeat. */
  #isLeftToHeir(role: string, { since }: Vacancy): boolean {
    const { host, peers, key, log, given } = this.replica;
    const heir = given.has(role) ? undefined : host.heirOf(key, log, role);
    return heir !== undefined && heir !== peers.self && performance.now() - since < HEIR_HEARTBEATS * peers.heartbeat;
  }

  /** Nothing suggests that a process will come for a role that none had registered. */
  #patienceWith(role: string): number {
    const { log, peers } = this.replica;
    return peers.tuning.takeoverTimeout ?? (log.unregistered.has(role) ? DEFAULT_PATIENCE : Infinity);
  }

  async #take(role: string, { version }: Vacancy): Promise<boolean> {
    const { replica } = this;
    const { log, peers, host } = replica;
    if (log.released.has(role)) {
      if (await claim(replica, role, version)) return true;
    } else {
      const verdict = verdictOn(log, role);
      if (verdict) return replica.append([verdict]).then(() => true);
      const trial = leasesOnTrial(log, role) * peers.tuning.lease;
      if (trial > 0 && !host.trials.admit(replica, trial)) {
        this.isWaiting = true;
        return false;
      }
    }
    await replica.append([{ type: 'takeover', ...peers.moveOf(role, version) }]);
    return true;
  }
}
