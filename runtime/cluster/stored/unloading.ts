import { getEventListeners } from 'node:events';
import { failureModelOf } from '../../../monitor/levels.js';
import { messageOf, SessionError } from '../../core/errors.js';
import { Played } from '../../roles/behaviour.js';
import { idleUntil } from '../../roles/idleness.js';
import type { LogRecord } from '../wire/frames.js';
import type { DurableRunner } from './durable-runner.js';
import { rehearse } from './rehearsal.js';
import { isReplayable, type StoredReplica } from './stored-replica.js';
import { mailFor } from './unit.js';

/** A timer is seen within a heartbeat, and its role has another to be loaded in. */
const HEARTBEATS_AHEAD = 2;
const LONGEST_TIMEOUT = 2 ** 31 - 1;

/** The code of which a warning has been given, so that a thousand sessions do not give a thousand. */
const reported = new WeakSet<object>();

/** Gives the roles of a stored session back to the store: those that only wait, and all when the process closes. */
export class Unloading {
  /** No role has been here since the session was last found idle. */
  isUnloaded = false;
  #timer: NodeJS.Timeout | undefined;
  /** The roles that may leave, each with how much of its history is known to replay. */
  #ready = new Map<DurableRunner, number>();
  /** For the roles that have been released, when each has to be back. */
  readonly #dueBack = new WeakMap<DurableRunner, number>();
  readonly #unfit = new WeakSet<DurableRunner>();

  constructor(
    readonly replica: StoredReplica,
    readonly onUnload: () => void,
  ) {}

  /** Call it whenever the session has come to rest here. */
  restart(): void {
    const { idleAfter } = this.replica.peers.tuning;
    if (this.isUnloaded || idleAfter === Infinity || this.replica.log.opening?.child !== false) return;
    if (this.#timer) this.#timer.refresh();
    else this.#timer = setTimeout(() => void this.#review(), Math.min(idleAfter, LONGEST_TIMEOUT)).unref();
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  async #review(): Promise<void> {
    const { replica } = this;
    if (replica.isOver || replica.log.ending) return;
    if (replica.runners.size === 0) return this.#markUnloaded();
    const idle = [...replica.runners.values()].filter((runner) => this.#wakeTimeOf(runner) !== undefined);
    const ends = new Map(idle.map((runner) => [runner, runner.history!.end]));
    await this.#rehearse(idle.filter(hasUntriedHistory)).catch(() => ends.clear());
    this.#ready = ends;
    if (ends.size > 0) replica.wake();
  }

  /** Code that acts differently each time works for as long as it stays in memory, so it has to stay. */
  async #rehearse(untried: readonly DurableRunner[]): Promise<void> {
    const { key, session, log, peers, runners } = this.replica;
    const stored = untried.length > 0 ? await peers.client!.read(key, { rows: { prefix: '' } }) : undefined;
    for (const runner of stored ? untried : []) {
      if (this.replica.isOver) return;
      // It may have left meanwhile.
      if (runners.get(runner.name) !== runner) continue;
      const { name: role } = runner;
      const player = this.replica.playerOf(role)!;
      const error = await rehearse({ spec: session, log, rows: stored!.rows, role, player }, peers.tuning.lease);
      if (error) this.#keep(runner, `Do in an effect whatever can differ between runs. ${messageOf(error)}`);
    }
  }

  #keep(runner: DurableRunner, reason: string): void {
    const { session, peers } = this.replica;
    this.#unfit.add(runner);
    if (reported.has(runner.behaviour)) return;
    reported.add(runner.behaviour);
    const message = `${runner.name} only waits in the session ${session.id}, and has to stay in memory. ${reason}`;
    peers.report('kept-loaded', message, session.id);
  }

  /** When the role has to be back, in milliseconds since 1970. Nothing, if it cannot leave. */
  #wakeTimeOf(runner: DurableRunner): number | undefined {
    const { key, given, host, log, peers, session } = this.replica;
    if (this.replica.hasLocalOptions) return undefined;
    // A replay would change the state of an actor again.
    if (given.has(runner.name) || runner.behaviour instanceof Played || this.#unfit.has(runner)) return undefined;
    if (host.wasRevived(key) || log.crashed.size > 0 || !isReplayable(runner) || runner.journal.isBehind)
      return undefined;
    if (runner.cues?.isAsked || listensToSignal(runner) || session.hasSuspects) return undefined;
    if (session.supervisor.isRetrying(runner)) return undefined;
    const until = idleUntil(runner);
    const left = ((until ?? 0) - runner.now()) / 1000 - HEARTBEATS_AHEAD * peers.heartbeat;
    return until !== undefined && left > peers.heartbeat ? Math.round(Date.now() + left) : undefined;
  }

  /** Releases the roles that are ready. Says whether it has used the step up. */
  async attend(): Promise<boolean> {
    const { replica } = this;
    if (this.#ready.size === 0) return false;
    const leaving = [...this.#ready].flatMap(([runner, end]) => {
      const isSame = replica.runners.get(runner.name) === runner && runner.history!.end === end;
      const until = isSame ? this.#wakeTimeOf(runner) : undefined;
      return until === undefined ? [] : [{ runner, until }];
    });
    this.#ready.clear();
    if (leaving.length === 0) return false;
    const records = leaving.map(({ runner, until }): LogRecord => ({
      type: 'release',
      role: runner.name,
      ...(until < Infinity && { until }),
    }));
    for (const { runner, until } of leaving) this.#dueBack.set(runner, until);
    // Whoever has sent to a role takes it that this process has the message.
    const ifCurrent = leaving.map(({ runner }) => [mailFor(runner.name), runner.journal.inbox.size] as const);
    if (!(await replica.append(records, { ifCurrent }))) replica.refresh();
    else if (replica.runners.size === 0) this.#markUnloaded();
    return true;
  }

  #markUnloaded(): void {
    this.isUnloaded = true;
    this.stop();
    this.replica.session.emit({ type: 'unload' });
    this.onUnload();
  }

  /** Releases and wakes every role that another process can go on with. The others count as lost with this process. */
  async handOver(): Promise<void> {
    const { replica } = this;
    const { log, session } = replica;
    const goesOnWithout = ({ machine }: DurableRunner): boolean =>
      failureModelOf(session.definition) !== 'none' && !machine.role.robust;
    const roles = [...replica.runners.values()]
      .filter((runner) => isReplayable(runner) && !runner.journal.isBehind && !goesOnWithout(runner))
      .flatMap(({ name }) => (log.unregistered.has(name) ? [] : name));
    if (roles.length === 0 || log.opening!.child) return;
    const woken = roles.filter((role) => !log.isOut(role));
    const records = [
      ...roles.map((role) => ({ type: 'release', role }) as const),
      ...woken.map((role) => ({ type: 'wake', role }) as const),
    ];
    if (await replica.append(records, { ifCurrent: [] }))
      for (const role of woken) replica.host.summon(replica.key, log, role);
  }

  /** Lets go of a role that the log has taken from this process. */
  evict(runner: DurableRunner): void {
    const { key, host, peers, session, runners, behaviours } = this.replica;
    const { name, behaviour } = runner;
    // If the release has taken so long, the role's own sleep may have ended, and its timer in the store brings it back.
    const isDue = (this.#dueBack.get(runner) ?? Infinity) <= Date.now();
    const wasWaiting = runner.status === 'running' && !this.replica.log.parked.has(name) && !isDue;
    const hasMoved = wasWaiting && (runner.journal.isBehind || idleUntil(runner) === undefined);
    const { id } = session;
    runners.delete(name);
    behaviours.delete(name);
    session.uninstall(runner);
    runner.effectState?.owed?.stop();

    let isWatched = false;
    const revive = (): void => {
      isWatched = false;
      host.revive(key, name);
      if (reported.has(behaviour)) return;
      reported.add(behaviour);
      const message = `${name} has gone on by itself in the session ${id} after it had left memory, and is replayed. Wait with me.sleep, me.effect or me.cued, and not for a timer or a promise of your own.`;
      peers.report('kept-loaded', message, id);
    };
    runner.drop(() => {
      if (isWatched) revive();
      return new SessionError('abandoned', 'This run of the role has left memory.');
    });
    // A driver such as that of XState uses the endpoint once more as it stops.
    if (wasWaiting) setImmediate(() => (hasMoved ? revive() : (isWatched = true)));
  }
}

function hasUntriedHistory({ history, loadedTo }: DurableRunner): boolean {
  return history!.end > Math.max(loadedTo, history!.snapshots.at(-1)?.position ?? 0);
}

/** Its code has work of its own, which it would stop on the signal. Each sleep has one listener too. */
function listensToSignal({ root, inner, effectState }: DurableRunner): boolean {
  const signals = [root, ...(inner?.values() ?? [])].flatMap((fiber) => fiber?.knownSignal ?? []);
  return signals.flatMap((signal) => getEventListeners(signal, 'abort')).length > (effectState?.timers.size ?? 0);
}
