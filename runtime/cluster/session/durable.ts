import { failureModelOf } from '../../../monitor/levels.js';
import type { Machine } from '../../../monitor/machine.js';
import { SessionError, UsageError } from '../../core/errors.js';
import type { Standing } from '../../core/events.js';
import type { StoreClient } from '../../durability/store-client.js';
import type { Change, Query, Stored } from '../../durability/store.js';
import type { Player } from '../../roles/behaviour.js';
import { isFact } from '../../sessions/link.js';
import type { LogFrame, LogRecord, MessageFrame } from '../wire/frames.js';
import { decode } from '../wire/values.js';
import type { Outgoing } from './cluster-runner.js';
import { Compaction } from './compaction.js';
import { DurableRunner } from './durable-runner.js';
import { Intake } from './intake.js';
import { emptyDraft, type Draft, type StateRow } from './journal.js';
import { Replica } from './replica.js';
import { storedSession, type StoredReplica, type StoredSession } from './stored.js';
import { appending, STATE } from './unit.js';
import { Vacancies } from './vacancies.js';

/**
 * A session in a store. A message leaves only after the commit that holds it, so the store always shows a state that
 * the session could be in, and the broker is merely the quick way to learn of it. All work on the store is done by one
 * loop, so that no rollback can fall into the middle of a commit.
 */
export class DurableReplica extends Replica<DurableRunner> implements StoredReplica {
  readonly #vacancies = new Vacancies(this);
  readonly #compaction = new Compaction(this);
  readonly #intake = new Intake(this, (runner, message) => this.deliver(runner, message));
  /** Records that do not depend on what a role has done. */
  readonly #records: LogRecord[] = [];
  /** Records that came from other processes, by index. */
  readonly #heard = new Map<number, LogRecord>();
  /** Crashed roles of a protocol in which no rollback concerns another role. */
  readonly #toReplay: DurableRunner[] = [];
  #stale = false;
  #wasRefused = false;
  /** When the store turned out not to have the session. */
  #missingSince: number | undefined;
  #loop: Promise<void> | undefined;
  #again = false;

  get #client(): StoreClient {
    return this.peers.client!;
  }

  get hasVacancies(): boolean {
    return this.#vacancies.exist;
  }

  protected newRunner(machine: Machine, player: Player): DurableRunner {
    return new DurableRunner(this.session, machine, player);
  }

  record(records: LogRecord[], runner?: DurableRunner): void {
    // A role that ends in the middle of a weak choice commits no more, so none of its announcements leaves.
    (runner && (!runner.announcements || records.every(isFact)) ? runner.journal.records : this.#records).push(
      ...records,
    );
    this.#wake();
  }

  recover(runner: DurableRunner): void {
    runner.halt();
    if (failureModelOf(this.session.definition) === 'none')
      return this.record([{ type: 'crash', role: runner.name }], runner);
    this.#toReplay.push(runner);
    this.#wake();
  }

  recorded(): void {
    this.#wake();
  }

  committed({ journal, announcements }: DurableRunner): Promise<void> | undefined {
    // No commit is made in the middle of a weak choice.
    if (announcements) return undefined;
    this.#wake();
    return new Promise((resolve) => journal.waiting.push(resolve));
  }

  override close(failed: boolean): Promise<unknown> | undefined {
    // They go on only after their roles are closed, and so start no effect.
    for (const { journal } of this.runners.values()) for (const resume of journal.waiting.splice(0)) resume();
    return super.close(failed);
  }

  protected dispatch({ journal }: DurableRunner, message: Outgoing): void {
    journal.outbox.push(message);
    this.#wake();
  }

  /** For a process that was not there when the session was opened. */
  enterLate(): void {
    this.isOpened = true;
    this.refresh();
  }

  /** Has the log and the inbox read from the store. */
  refresh(): void {
    this.#stale = true;
    this.#wake();
  }

  watch(changed: boolean): void {
    const { log, peers } = this;
    // Each is asked about, as that has it watched.
    const gone = (log.opening ? [...log.processes] : [this.inviter]).filter((process) => peers.isGone(process));
    this.saga?.review();
    // A process can die between a commit and telling of it.
    if ((gone.length > 0 && (changed || !log.opening)) || this.hasVacancies) this.refresh();
    else if (this.#missingSince !== undefined || this.#records.length > 0) this.#wake();
  }

  async drain(): Promise<void> {
    await this.#loop;
    await this.saga?.tried;
    await this.#loop;
  }

  protected hearOfLog(frame: LogFrame, from: string): void {
    if (frame.type === 'message') return this.#hearMessage(frame, from);
    if (frame.type === 'propose') throw new Error(`the log of the session ${this.session.id} is in the store`);
    const isKnown = this.log.hasPart(from) || from === this.inviter;
    if (frame.type !== 'record' || !isKnown) return this.refresh();
    if (frame.index < this.log.length) return;
    this.#heard.set(frame.index, frame.record);
    this.#wake();
  }

  #hearMessage(message: MessageFrame, process: string): void {
    if (!this.saga && !this.#intake.hear(message, process)) this.#wake();
  }

  #wake(): void {
    this.#again = true;
    this.#loop ??= this.#work();
  }

  async #work(): Promise<void> {
    while (this.#again && !this.isOver) {
      // The roles go as far as they can first, which makes a batch of what they do.
      await new Promise(setImmediate);
      this.#again = false;
      await this.#step().catch((error: unknown) => this.fail(error));
    }
    this.#loop = undefined;
  }

  async #step(): Promise<void> {
    const { log } = this;
    if (this.isOver) return;
    this.#applyHeard();
    if (this.#stale && (!log.ending || log.owing.size > 0) && this.#missingSince === undefined) await this.#catchUp();
    if (this.isOver) return;
    if (log.ending && log.ending.status !== 'completed' && this.session.isOwn) this.standing ??= await this.#standing();
    if (log.ending) return log.owing.size > 0 ? this.#compensate() : this.#finish();
    if (this.#missingSince !== undefined) return this.#awaitEnding();
    if (!this.#stale) this.#announceLosses();
    for (const runner of this.#toReplay.splice(0)) this.replayAlone(runner);
    if (this.#records.length > 0) return this.#commitRecords();
    if (!log.opening || (await this.#vacancies.attend())) return;
    if (log.crashed.size > 0) return this.#recover();
    await this.#commitRoles();
    if (!log.ending && log.crashed.size === 0) await this.#compaction.runIfDue();
  }

  #applyHeard(): void {
    const { log } = this;
    for (let record; !this.isOver && (record = this.#heard.get(log.length));) this.apply(record);
    for (const index of this.#heard.keys()) if (index < log.length) this.#heard.delete(index);
    for (const [message, from] of this.#intake.takeHeld()) this.#hearMessage(message, from);
    if (this.#heard.size > 0 || this.#intake.isHolding) this.#stale = true;
    // Trying the held messages again has asked for another step, which only news can make worthwhile.
    this.#again = false;
  }

  #applyStored(log: readonly string[]): void {
    for (const text of log) this.apply(decode(text));
    if (log.length > 0) this.#wake();
  }

  protected override apply(record: LogRecord): boolean {
    if (!super.apply(record)) return false;
    if (record.type === 'open') this.withdrawInvitations();
    // What was sent to the old holder is in the store.
    if (record.type === 'takeover' && this.runners.size > 0)
      this.peers.send(record.process, { type: 'nudge', key: this.key });
    // The survivors may hear of the loss only once they have all that the role sent.
    if (record.type === 'lost') this.#stale = true;
    return true;
  }

  #announceLosses(): void {
    if (failureModelOf(this.session.definition) !== 'none') this.session.losses.announce();
  }

  async #read(query: Query): Promise<Stored | undefined> {
    const stored = await this.#client.read(this.key, { ...query, since: this.log.length });
    if (!stored) this.#notFound();
    return this.isOver ? undefined : stored;
  }

  /** If the log has moved on, applies its new records and gives nothing. */
  #ifCurrent(stored: Stored | undefined): Stored | undefined {
    if (!stored || stored.log.length === 0) return stored;
    this.#applyStored(stored.log);
    return undefined;
  }

  #notFound(): void {
    // An inviter that is still there may yet open the session.
    const isPending = this.#records[0]?.type === 'open' || !(this.isOpened || this.peers.isGone(this.inviter));
    if (!isPending) this.#missingSince ??= performance.now();
  }

  async #catchUp(): Promise<void> {
    // Whatever was really sent was committed first, so the store shows these up if they are forged.
    const [held, heard] = [this.#intake.takeHeld(), [...this.#heard.keys()]];
    this.#stale = false;
    const stored = await this.#read({ inbox: {} });
    if (!stored) return;
    const wasStale = this.#stale;
    this.#applyStored(stored.log);
    this.#stale = wasStale;
    for (const index of heard) this.#heard.delete(index);
    if (this.log.ending) return;
    this.#intake.takeInStored(stored.inbox);
    this.#announceLosses();
    this.#intake.refuseUncommitted(held);
  }

  async load(): Promise<StoredSession | undefined> {
    const stored = this.#ifCurrent(await this.#read({ rows: { prefix: '' }, inbox: {} }));
    return stored && storedSession(this, stored);
  }

  /** Nobody commits while a crash is open, so what is loaded is the state that the rollback will meet. */
  async #recover(): Promise<void> {
    const { log, peers } = this;
    const role = [...log.crashed].find((name) => log.holders.get(name) === peers.self);
    const stored = role === undefined ? undefined : await this.load();
    if (role === undefined || !stored) return;
    const records = this.recordsOf(this.session.supervisor.decide(role, stored.runners));
    if (!this.runners.has(role)) {
      const runner = stored.runners.get(role)!;
      runner.halt();
      this.install(runner);
      this.refresh();
    }
    await this.append(records);
  }

  async append(records: readonly LogRecord[], change?: Partial<Change>, onCommit?: () => void): Promise<boolean> {
    const seen = this.log.length;
    const { verdict, logs } = await this.#client.commit([{ ...change, ...appending(records), unit: this.key, seen }]);
    if (verdict === 'taken')
      this.leave('failed', new UsageError(`A session with the id ${this.session.id} is running already.`));
    if (verdict === 'missing') this.#notFound();
    if (verdict === 'done') onCommit?.();
    this.#applyStored(logs[0]!);
    if (verdict === 'done' && records.length > 0) this.announce(seen);
    return verdict === 'done';
  }

  /** What is not committed is tried again: after a barrier at once, and else with the next heartbeat. */
  async #commitRecords(): Promise<void> {
    const records = [...this.#records];
    try {
      await this.append(records, {}, () => this.#records.splice(0, records.length));
    } catch (error) {
      // The store refuses them, and they must not stand in the way of the record that says so.
      this.#records.splice(0, records.length);
      if (!this.log.opening || this.#wasRefused) this.leave('failed', error);
      this.#wasRefused = true;
      throw error;
    }
  }

  async #commitRoles(): Promise<void> {
    const { log, peers } = this;
    // The announcements of a weak choice are committed together or not at all.
    const runners = [...this.runners.values()].filter(
      ({ name, journal, announcements }) => journal.isBehind && !announcements && !log.lost.has(name),
    );
    if (runners.length === 0) return;
    const draft = emptyDraft();
    const waiting = runners.map(({ journal }) => [journal.waiting, journal.waiting.length] as const);
    for (const { journal } of runners) journal.addTo(draft, ({ to, text }) => peers.send(log.holders.get(to)!, text));
    if (!(await this.#commit(draft, runners)) || log.ending) return;
    for (const [all, count] of waiting) for (const resume of all.splice(0, count)) resume();
  }

  #commit({ records, rows, inbox, onCommit }: Draft, runners: readonly DurableRunner[]): Promise<boolean> {
    return this.append(records, { owns: runners.map(({ name }) => name), rows, inbox }, () => {
      for (const task of onCommit) task();
    });
  }

  async #standing(): Promise<Standing[]> {
    const stored = await this.#client.read(this.key, { rows: { prefix: STATE } });
    return [...(stored?.rows ?? [])].flatMap(([key, text]) => {
      const role = key.slice(STATE.length);
      return this.runners.has(role)
        ? []
        : (decode<StateRow>(text).standing ?? []).map(([effect]) => ({ role, effect }));
    });
  }

  /** After a failure: stores how far the effects are taken back, and takes over roles that nobody else would finish. */
  async #compensate(): Promise<void> {
    const { log, peers } = this;
    this.conclude();
    if (this.#missingSince !== undefined) return this.leave();
    const runners = [...this.runners.values()].filter(({ name }) => log.holders.get(name) === peers.self);
    const draft = emptyDraft([...this.#records]);
    for (const { journal } of runners) journal.addCompensations(draft);
    draft.onCommit.push(() => this.#records.splice(0, draft.records.length));
    if (draft.records.length + draft.rows.put.length + draft.rows.drop.length > 0) await this.#commit(draft, runners);
    await this.#vacancies.attendAfterEnd();
    this.saga!.review();
  }

  async rows(prefix: string): Promise<ReadonlyMap<string, string> | undefined> {
    return this.#ifCurrent(await this.#read({ rows: { prefix } }))?.rows;
  }

  /** The starter deletes the session. Those who have yet to learn how it ended get the log from it instead. */
  async #finish(): Promise<void> {
    const { log } = this;
    if (this.session.isOwn) {
      this.announce(1);
      await this.#client.commit([{ unit: this.key, seen: log.length, remove: true }]);
    } else if (this.peers.isGone(log.starter)) {
      this.host.sweepSoon();
    }
    this.conclude();
  }

  #awaitEnding(): void {
    const { id, status } = this.session;
    if (status === 'running' && performance.now() - this.#missingSince! < this.peers.tuning.lease) return;
    const message = `The session ${id} is not in the store. If it has run, it ended while this process was cut off.`;
    this.leave('failed', new SessionError('outcome-unknown', message));
  }
}
