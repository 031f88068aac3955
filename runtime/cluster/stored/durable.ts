import type { Envelope } from '../../../monitor/envelope.js';
import { failureModelOf } from '../../../monitor/levels.js';
import type { Machine } from '../../../monitor/machine.js';
import { StoreRefusal } from '../../durability/refusal.js';
import type { Change, Stored } from '../../durability/store.js';
import type { Player } from '../../roles/behaviour.js';
import { isFact, type Command, type Decision } from '../../sessions/link.js';
import type { LogFrame, LogRecord, SessionFrame } from '../wire/frames.js';
import { commitWithEdges } from '../collection/session-edges.js';
import { announce } from '../session/announce.js';
import { recoverCrashed } from './arrivals.js';
import { CascadeGate } from './cascade-gate.js';
import { changeFor, withWakes } from './changes.js';
import { closeSession, completion, noteClosed } from './closing.js';
import type { Outgoing } from '../session/cluster-runner.js';
import { CommandOutbox } from './command-outbox.js';
import { Compaction } from './compaction.js';
import { DurableRunner } from './durable-runner.js';
import { Loop } from './loop.js';
import { unknownOutcome } from '../session/outcome.js';
import { standingIn } from './standing.js';
import { insteadOfFailing, reportParkings } from './parking.js';
import { Reader } from './reader.js';
import { Replica } from '../session/replica.js';
import { Retention } from './retention.js';
import { decline } from './speculation/rounds.js';
import { Speculation } from './speculation/speculation.js';
import { RecordQueue } from './record-queue.js';
import { commitRoles } from './role-commits.js';
import type { DurableHost, StoredReplica } from './stored-replica.js';
import { Unloading } from './unloading.js';
import { Vacancies } from './vacancies.js';

/** A sender waits for its commit once it has so many characters in it. A long commit would hold up the lease. */
const MOST_UNCOMMITTED = 8 * 2 ** 20;

/**
 * A session in a store. A message leaves only after the commit that holds it, so the store always shows a state that
 * the session could be in, and the broker is merely the quick way to learn of it. `Speculation` lets it leave sooner, and
 * keeps that true. All work on the store is done by one loop, so that no rollback can fall into the middle of a commit.
 */
export class DurableReplica extends Replica<DurableRunner> implements StoredReplica {
  declare readonly host: DurableHost;
  readonly outbox: CommandOutbox = new CommandOutbox(this.key, this.log, this.peers, (records, rest, addressees) =>
    this.append(withWakes(this.log, records, addressees), rest),
  );
  readonly reader: Reader = new Reader(this, {
    apply: (record) => this.apply(record),
    deliver: (runner, message) => this.deliver(runner, message),
    obey: (frame, from) => super.hear(frame, from),
    wake: () => this.wake(),
    // An inviter that is still there may yet open the session.
    isOpening: () => this.#records.waiting[0]?.type === 'open' || !(this.isOpened || this.peers.isGone(this.inviter)),
  });
  readonly gate: CascadeGate = new CascadeGate(() => this.wake());
  readonly speculation: Speculation | undefined = this.peers.tuning.speculate ? new Speculation(this) : undefined;
  readonly #loop = new Loop(
    () => this.#step().catch((error: unknown) => this.#failed(error)),
    () => this.#rested(),
  );
  readonly #vacancies = new Vacancies(this);
  readonly #retention = new Retention(this, () => this.#vacancies.isWaiting);
  readonly #compaction = new Compaction(this);
  readonly #unloading = new Unloading(this, () => this.#retainIfNeeded());
  readonly #records = new RecordQueue(this);
  /** Crashed roles of a protocol in which no rollback concerns another role. */
  readonly #toReplay: DurableRunner[] = [];
  #isClosing = false;
  /** A commit of this process has made the log final. */
  #hasFinished = false;
  /** The store has refused the last step, which is tried again on each heartbeat. */
  #isStalled = false;

  get isAtWork(): boolean {
    const isBehind = [...this.runners.values()].some(({ journal }) => journal.isBehind);
    return this.#loop.isRunning || (this.log.opening ? isBehind && !this.log.parked.size : this.session.isOwn);
  }

  // What the session calls.

  protected newRunner(machine: Machine, player: Player): DurableRunner {
    const { session, host, gate } = this;
    const fetchMail = machine.races ? this.refresh.bind(this) : undefined;
    return Object.assign(new DurableRunner(session, machine, player), { closing: host.offers.closed, gate, fetchMail });
  }

  override post(envelope: Envelope): Promise<void> | undefined {
    const room = super.post(envelope);
    const runner = this.runners.get(envelope.from)!;
    return room ?? (runner.journal.outboxSize > MOST_UNCOMMITTED ? this.committed(runner) : undefined);
  }

  record(records: LogRecord[], runner?: DurableRunner): void {
    // A role that ends in the middle of a weak choice commits no more, so none of its announcements leaves.
    const isWithRole = runner && (!runner.announcements || records.every(isFact));
    (isWithRole ? runner.journal.records : this.#records.waiting).push(...records);
    this.wake();
  }

  override recordsOf(decisions: readonly Decision[], role?: string): LogRecord[] {
    const parking = role === undefined ? undefined : insteadOfFailing(this, role, decisions);
    return parking ? [parking] : super.recordsOf(decisions);
  }

  recover(runner: DurableRunner): void {
    runner.halt();
    if (failureModelOf(this.session.definition) === 'none')
      return this.record([{ type: 'crash', role: runner.name }], runner);
    this.#toReplay.push(runner);
    this.wake();
  }

  recorded(): void {
    if (!this.speculation?.commitSoon()) this.wake();
  }

  committed({ journal, announcements }: DurableRunner): Promise<void> | undefined {
    // No commit is made in the middle of a weak choice.
    if (announcements) return undefined;
    this.wake();
    return new Promise((resolve) => journal.waiting.push(resolve));
  }

  override command(role: string, command: Command): void {
    this.outbox.add(role, command);
    this.wake();
  }

  override attend(): void {
    if (!this.#retention.isRetained || (this.log.opening && !this.log.isFollowedBy(this.peers.self))) this.wake();
  }

  override close(failed: boolean): Promise<unknown> | undefined {
    this.#unloading.stop();
    this.speculation?.stop();
    this.host.trials.end(this);
    // They go on only after their roles are closed, and so start no effect.
    for (const { journal } of this.runners.values()) for (const resume of journal.waiting.splice(0)) resume();
    return super.close(failed);
  }

  protected dispatch({ journal }: DurableRunner, message: Outgoing): void {
    journal.enqueue(message);
    if (this.speculation?.send(message)) this.recorded();
    else this.wake();
  }

  // What the process calls.

  /** For a process that was not there when the session was opened. `stored` is all of it, if that has just been read. */
  enterLate(stored?: Stored): void {
    this.isOpened = this.isLate = true;
    if (!stored) return this.refresh();
    this.reader.applyStored(stored.log);
    this.reader.prefetch(stored);
  }

  /** Has these roles loaded, if they are released and this process can play them. */
  want(roles: readonly string[]): void {
    this.#vacancies.want(roles);
    this.wake();
  }

  refresh(): void {
    this.reader.isStale = true;
    this.wake();
  }

  wake(): void {
    if (this.isOver) return;
    this.#retention.retain();
    this.#loop.wake();
  }

  watch(mayHaveMissed = false): void {
    const { log, peers } = this;
    this.saga?.review();
    this.speculation?.review();
    // Each is asked about, as that has it watched.
    const isDeserted =
      (log.opening ? [...log.processes] : [this.inviter]).filter((name) => peers.isGone(name)).length > 0;
    if (log.opening ? mayHaveMissed : isDeserted) this.refresh();
    else if (this.#vacancies.isWaiting || this.#isStalled || this.reader.missingSince !== undefined) this.wake();
    else if (!this.#records.isEmpty || !this.outbox.isEmpty) this.wake();
    else this.#retainIfNeeded();
  }

  async drain(): Promise<void> {
    if (!this.#retention.isRetained) return this.session.mute();
    this.#isClosing = true;
    this.wake();
    await this.#loop.rest;
    await this.saga?.tried;
    await this.#loop.rest;
  }

  override hear(frame: SessionFrame, from: string): void {
    if (frame.type !== 'command' && frame.type !== 'reply') return super.hear(frame, from);
    if (!this.#loop.isRunning && this.#retention.isRetained && this.log.hasPart(from)) return super.hear(frame, from);
    this.reader.defer(frame, from);
  }

  protected hearOfLog(frame: LogFrame, from: string): void {
    switch (frame.type) {
      case 'message':
        return this.saga || this.reader.intake.hear(frame, from) ? undefined : this.wake();
      case 'record':
        return this.reader.hearRecord(frame.index, frame.record, from);
      case 'nudge':
        return this.refresh();
      case 'propose':
        throw new Error(`the log of the session ${this.session.id} is in the store`);
      default:
        return this.speculation ? this.speculation.hear(frame, from) : decline(this.peers, frame, from);
    }
  }

  // The loop.

  async #step(): Promise<void> {
    const { log, reader, outbox, session } = this;
    if (this.isOver) return;
    reader.applyHeard();
    const ahead = this.speculation?.catchUp() ?? 0;
    if ((reader.isStale || ahead > 0) && !log.isFinal && reader.missingSince === undefined) {
      await reader.catchUp(this.#unloading.isUnloaded && (!session.isOwn || !outbox.isEmpty));
      this.speculation?.catchUp(ahead);
    }
    if (this.isOver) return;
    reader.actOnNews();
    reportParkings(this);
    if (log.ending) return this.#end();
    if (reader.missingSince !== undefined) return this.#awaitEnding(reader.missingSince);
    for (const runner of this.#toReplay.splice(0)) this.replayAlone(runner);
    if (!this.#records.isEmpty) return this.#records.commit();
    if (!log.opening) return;

    this.#vacancies.want(outbox.addressees);
    if (await this.#vacancies.attend()) return this.wake();
    reader.prefetch(undefined);
    if (!outbox.isEmpty) return outbox.sendSome().then(() => this.wake());
    if (this.#retention.mustWatch && !this.#isClosing)
      return void (await this.append([{ type: 'watch', process: this.peers.self }]));
    if (log.crashed.size > 0 && !this.gate.isRollingBack) return recoverCrashed(this);
    if (!this.gate.isClosed) await this.gate.pass(() => this.#commitWork());
  }

  async #commitWork(): Promise<void> {
    await commitRoles(this);
    if (this.log.ending || this.log.crashed.size > 0) return;
    if (this.#isClosing) await this.#unloading.handOver();
    else if (!(await this.#unloading.attend())) await this.#compaction.runIfDue();
  }

  #rested(): void {
    const { session, log } = this;
    if (this.isOver || !log.opening || log.ending) return;
    // A process that came for a role, and did not get it.
    if (session.status === 'starting' && !this.#retention.holdsRole && !this.#retention.isNeeded) return this.leave();
    this.#unloading.restart();
    this.#retainIfNeeded();
  }

  #retainIfNeeded(): void {
    if (this.#unloading.isUnloaded && !this.#loop.isRunning && !this.#isStalled) this.#retention.releaseUnlessNeeded();
  }

  #failed(error: unknown): void {
    if (!(error instanceof StoreRefusal) || error.blames === 'data' || !this.log.opening) return this.fail(error);
    const { id } = this.session;
    if (!this.#isStalled) this.peers.report('store-refused', `The session ${id} cannot go on. ${error.message}`, id);
    this.#isStalled = true;
    this.#loop.forgetWakes();
  }

  protected override apply(record: LogRecord): boolean {
    return this.speculation ? this.speculation.apply(record, () => this.#apply(record)) : this.#apply(record);
  }

  #apply(record: LogRecord): boolean {
    if (!super.apply(record)) return false;
    if (record.type === 'rollback' && this.gate.isRollingBack) {
      this.gate.isRollingBack = false;
      this.#announce(this.log.length - 1);
      this.session.wakeRoles();
    }
    this.outbox.note(record);
    if (record.type === 'open') this.withdrawInvitations();
    // What was sent to the old holder is in the store.
    if (record.type === 'takeover' && this.runners.size > 0)
      this.peers.send(record.process, { type: 'nudge', key: this.key });
    // The survivors may hear of the loss only once they have all that the role sent.
    if (record.type === 'lost') this.reader.isStale = true;
    if (record.type === 'takeover' || record.type === 'claim') this.#vacancies.moved(record.role);
    const leaving = (record.type === 'release' || record.type === 'park') && this.runners.get(record.role);
    if (leaving) this.#unloading.evict(leaving);
    return true;
  }

  /** Tells the processes of the records from this index on. */
  #announce(since: number): void {
    announce(this.peers, this.key, this.log, since, this.host.followers.has(this.key));
  }

  admit(runner: DurableRunner): void {
    if (this.#unloading.isUnloaded) this.session.emitStart(true);
    this.#unloading.isUnloaded = false;
    this.install(runner);
  }

  async append(records: readonly LogRecord[], rest?: Partial<Change>, onCommit?: () => void): Promise<boolean> {
    const { key, log, peers } = this;
    const seen = log.length;
    const all = records.some(({ type }) => type === 'wake') ? records : withWakes(log, records);
    const closing = completion(peers, key, log, all);
    const committed = commitWithEdges(peers.client!, Object.assign({}, rest, closing ?? changeFor(key, log, all)));
    if (all.some(({ type }) => type === 'release')) this.speculation?.pauseFor(committed);
    const { verdict, logs } = await committed;
    this.#isStalled = false;
    if (verdict === 'taken' && (await this.host.claimId(this))) this.wake();
    if (verdict === 'missing') this.reader.notFound();
    if (verdict === 'done') onCommit?.();
    this.reader.applyStored(logs[0]!);
    if (verdict !== 'done' || all.length === 0) return verdict === 'done';
    this.#hasFinished = log.isFinal;
    this.#announce(seen);
    if (closing) noteClosed(peers, key, log);
    return true;
  }

  // The end.

  async #end(): Promise<void> {
    const { log, session } = this;
    if (log.ending!.status !== 'completed' && session.isOwn)
      this.standing ??= (await standingIn(this.peers.client!, this.key)).filter(({ role }) => !this.runners.has(role));
    if (!log.isFinal) return this.#compensate();
    // If the store refuses, a later sweep tries again. The outcome is safe either way.
    if (this.#hasFinished) await closeSession(this.peers, this.key, log).catch(() => {});
    this.conclude();
  }

  /** After a failure: stores how far the effects are taken back, and takes over roles that nobody else would finish. */
  async #compensate(): Promise<void> {
    this.conclude();
    if (this.reader.missingSince !== undefined) return this.leave();
    await this.#records.commitAfterEnd();
    const { isFinal, failing, owing } = this.log;
    if (isFinal) return;
    for (const role of failing)
      if (owing.has(role))
        this.host.reportUndoStuck(this, `An undo of ${role} keeps failing, and is still being tried.`);
    await this.#vacancies.attendAfterEnd();
    this.saga!.review();
  }

  /** Whoever deleted the session has sent its last records, which may be on their way. */
  #awaitEnding(missingSince: number): void {
    const { id, status } = this.session;
    if (status !== 'running' || performance.now() - missingSince >= this.peers.tuning.lease)
      this.leave('failed', unknownOutcome(id));
  }
}
