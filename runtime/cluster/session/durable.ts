import { Coordinator, failureModelOf, type Notice } from '../../../monitor/levels.js';
import { SessionError, UsageError } from '../../core/errors.js';
import type { Change, Stored } from '../../durability/store.js';
import type { StoreClient } from '../../durability/store-client.js';
import type { MessageFrame, LogRecord, SessionFrame } from '../wire/frames.js';
import { decode, encode } from '../wire/values.js';
import { MAIL, mailIn } from './journal.js';
import { pictureOf, type Picture } from './stored.js';
import { Releases } from './releases.js';
import { Replica } from './replica.js';
import type { Outgoing, Station } from './runner.js';
import { Vacancies } from './vacancies.js';

/** Whoever has not seen one of these may not commit. */
const BARRIERS = new Set<LogRecord['type']>(['crash', 'takeover', 'rollback', 'lost']);

/**
 * A session in a store. A message leaves only after the commit that holds it, so the store always shows a state that
 * the session could be in, and the broker is merely the quick way to learn of it. All work on the store is done by one
 * loop, so that no rollback can fall into the middle of a commit.
 */
export class DurableReplica extends Replica {
  readonly vacancies: Vacancies = new Vacancies(this);
  readonly #releases = new Releases(this);
  #coordinator: Coordinator | undefined;
  readonly #notices: Notice[] = [];
  #noticesTold = 0;
  /** Records that do not depend on what a role has done. */
  readonly #records: LogRecord[] = [];
  /** Records that came from other processes, by index. */
  readonly #heard = new Map<number, LogRecord>();
  /** Letters that cannot be taken in without a look at the store. */
  readonly #held: [MessageFrame, string][] = [];
  /** Crashed roles of a protocol in which no rollback concerns another role. */
  readonly #toReplay: Station[] = [];
  #stale = false;
  /** When the store turned out not to have the session. */
  #missingSince: number | undefined;
  #loop: Promise<void> | undefined;
  #again = false;

  get #client(): StoreClient {
    return this.member.client!;
  }

  record(records: LogRecord[], station?: Station): void {
    // A role that ends in the middle of a weak choice commits no more, so none of its announcements leaves.
    (station && !station.runner.announcements ? station.records : this.#records).push(...records);
    this.wake();
  }

  recover(station: Station): void {
    if (failureModelOf(this.definition) === 'none')
      return this.record([{ type: 'crash', role: station.runner.name }], station);
    this.#toReplay.push(station);
    this.wake();
  }

  recorded(): void {
    this.wake();
  }

  protected dispatch(station: Station, letter: Outgoing): void {
    station.outbox.push(letter);
    this.wake();
  }

  /** For a process that was not there when the session was opened. */
  enterLate(): void {
    this.isOpened = true;
    this.refresh();
  }

  /** Has the log and the mail read from the store. */
  refresh(): void {
    this.#stale = true;
    this.wake();
  }

  watch(changed: boolean): void {
    const { ledger, member, terms } = this;
    const processes = ledger.opening ? [...ledger.processes] : [terms.inviter];
    const bereft = processes.filter((process) => member.isGone(process)).length > 0;
    // A process can die between a commit and telling of it.
    if ((changed && bereft) || (bereft && !ledger.opening) || this.vacancies.exist) this.refresh();
    else if (this.#missingSince !== undefined) this.wake();
  }

  async drain(): Promise<void> {
    await this.#loop;
  }

  protected hearOfLog(frame: SessionFrame, from: string): void {
    if (frame.type === 'message') return this.#hearLetter(frame, from);
    if (frame.type === 'propose') throw new Error(`the log of the session ${this.id} is in the store`);
    const isKnown = this.ledger.hasPart(from) || from === this.terms.inviter;
    if (frame.type !== 'record' || !isKnown) return this.refresh();
    if (frame.index < this.ledger.length) return;
    this.#heard.set(frame.index, frame.record);
    this.wake();
  }

  #hearLetter(letter: MessageFrame, from: string): void {
    const station = this.stations.get(letter.to);
    const next = (station?.arrived.get(letter.from) ?? 0) + 1;
    if (
      station &&
      letter.seq <= next &&
      letter.epoch <= this.epochs.current &&
      this.ledger.hasHeld(from, letter.from)
    ) {
      if (letter.seq === next) this.#takeIn(station, letter);
    } else {
      this.#held.push([letter, from]);
      this.wake();
    }
  }

  #takeIn(station: Station, letter: MessageFrame): void {
    station.journal.mail.add(letter);
    this.deliver(station, letter);
  }

  wake(): void {
    this.#again = true;
    this.#loop ??= this.#work();
  }

  async #work(): Promise<void> {
    while (this.#again && !this.isOver) {
      // The roles go as far as they can first, which makes a batch of what they do.
      await new Promise(setImmediate);
      this.#again = false;
      await this.#step().catch((error: unknown) => this.end('failed', error));
    }
    this.#loop = undefined;
  }

  async #step(): Promise<void> {
    const { ledger } = this;
    if (this.isOver) return;
    this.#applyHeard();
    if (this.#stale && !ledger.ending && this.#missingSince === undefined) await this.#catchUp();
    if (ledger.ending) return this.#finish();
    if (this.#missingSince !== undefined) return this.#awaitEnding();
    if (!this.#stale) this.#tellNotices();
    for (const station of this.#toReplay.splice(0)) this.crashes.replayAlone(station);
    if (this.#records.length > 0) return this.#commitRecords();
    if (!ledger.opening || (await this.vacancies.attend())) return;
    if (ledger.crashed.size > 0) return this.#recover();
    await this.#commitStations();
    if (!ledger.ending && ledger.crashed.size === 0) await this.#releases.attend();
  }

  #applyHeard(): void {
    const { ledger } = this;
    for (let record; (record = this.#heard.get(ledger.length));) this.apply(record);
    for (const index of this.#heard.keys()) if (index < ledger.length) this.#heard.delete(index);
    for (const [letter, from] of this.#held.splice(0)) this.#hearLetter(letter, from);
    if (this.#heard.size > 0 || this.#held.length > 0) this.#stale = true;
    // Trying the held letters again has asked for another step, which only news can make worthwhile.
    this.#again = false;
  }

  #applyStored(log: readonly string[]): void {
    for (const text of log) this.apply(decode(text));
    if (log.length > 0) this.wake();
  }

  protected override apply(record: LogRecord): boolean {
    const hadFinished = record.type === 'lost' && this.ledger.isOut(record.role);
    if (this.isOver || !super.apply(record)) return false;
    if (record.type === 'open') this.withdrawInvitations();
    // What was sent to the old holder is in the store.
    if (record.type === 'takeover' && this.stations.size > 0)
      this.member.send(record.process, { type: 'nudge', key: this.terms.key });
    if (record.type === 'level' || (record.type === 'lost' && !hadFinished)) {
      const coordinator = (this.#coordinator ??= new Coordinator(this.definition));
      const { role } = record;
      this.#notices.push(
        ...(record.type === 'level' ? coordinator.finish(role, record.lane) : coordinator.crash(role)),
      );
    }
    // The default of a weak choice is right only for a role that has all the mail of the one that is lost.
    if (record.type === 'lost') this.#stale = true;
    return true;
  }

  #tellNotices(): void {
    const notices = this.#notices.slice(this.#noticesTold);
    this.#noticesTold = this.#notices.length;
    if (notices.length > 0) for (const { runner } of this.stations.values()) runner.notify(notices);
  }

  async #read(prefix: string): Promise<Stored | undefined> {
    const stored = await this.#client.read(this.terms.key, this.ledger.length, prefix);
    if (!stored) this.#notFound();
    return this.isOver ? undefined : stored;
  }

  #notFound(): void {
    // An inviter that is still there may yet open the session.
    const isPending = this.#records[0]?.type === 'open' || !(this.isOpened || this.member.isGone(this.terms.inviter));
    if (!isPending) this.#missingSince ??= performance.now();
  }

  async #catchUp(): Promise<void> {
    // Whatever was really sent was committed first, so the store shows these up if they are forged.
    const [letters, records] = [this.#held.splice(0), [...this.#heard]];
    this.#stale = false;
    const stored = await this.#read(MAIL);
    if (!stored) return;
    const wasStale = this.#stale;
    this.#applyStored(stored.log);
    this.#stale = wasStale;
    for (const [index] of records) this.#heard.delete(index);
    const mail = mailIn(stored.rows);
    for (const [role, station] of this.stations) {
      for (const letter of mail.get(role) ?? [])
        if (letter.seq === (station.arrived.get(letter.from) ?? 0) + 1) this.#takeIn(station, letter);
    }
    this.#tellNotices();
    for (const [letter, from] of letters) {
      const arrived = this.stations.get(letter.to)?.arrived;
      if (this.ledger.hasHeld(from, letter.from) && (!arrived || letter.seq <= (arrived.get(letter.from) ?? 0)))
        continue;
      this.member.refuse(letter, from, `${letter.from} has committed no such message in the session ${this.id}`);
    }
  }

  /** Gives nothing when the log has moved on, as any decision would then have to be made anew. */
  async picture(): Promise<Picture | undefined> {
    const stored = await this.#read('');
    return stored?.log.length === 0 ? pictureOf(this, stored.rows) : void this.#applyStored(stored?.log ?? []);
  }

  /** Nobody commits while a crash is open, so the picture is the state that the rollback will meet. */
  async #recover(): Promise<void> {
    const { crashed, holders } = this.ledger;
    const role = [...crashed].find((name) => holders.get(name) === this.member.id);
    const picture = role === undefined ? undefined : await this.picture();
    if (role === undefined || !picture) return;
    const records = this.crashes.decide(role, picture.runners, this.stations.get(role)?.trouble);
    if (!this.stations.has(role)) {
      const station = picture.stations.get(role)!;
      station.runner.halt();
      this.install(station);
      station.runner.notify(this.#notices.slice(0, this.#noticesTold));
      this.refresh();
    }
    await this.append(records);
  }

  /** Commits records at once. They are dropped if a barrier came first, and the next step decides anew. */
  async append(records: readonly LogRecord[], change: Partial<Change> = {}, made?: () => void): Promise<void> {
    const { ledger, terms } = this;
    const seen = ledger.length;
    const barrier = records.some(({ type }) => BARRIERS.has(type));
    const append = records.map(encode);
    const { verdict, log } = await this.#client.commit({ ...change, session: terms.key, seen, append, barrier });
    if (verdict === 'taken')
      return this.leave('failed', new UsageError(`A session with the id ${this.id} is running already.`));
    if (verdict === 'missing') return this.#notFound();
    if (verdict === 'done') made?.();
    this.#applyStored(log);
    if (verdict === 'done' && records.length > 0) this.announce(seen);
  }

  async #commitRecords(): Promise<void> {
    const records = [...this.#records];
    const create = records[0]!.type === 'open' ? this.id : undefined;
    await this.append(records, { create }, () => this.#records.splice(0, records.length));
  }

  async #commitStations(): Promise<void> {
    // The announcements of a weak choice are committed together or not at all.
    const behind = [...this.stations.values()].filter(
      ({ journal, runner }) => journal.isBehind && !runner.announcements,
    );
    const stations = behind.filter(({ runner }) => !this.ledger.lost.has(runner.name));
    if (stations.length === 0) return;
    const drafts = stations.map((station) => {
      return { station, letters: station.outbox.length, records: station.records.length, ...station.journal.draft() };
    });
    const rows = { put: drafts.flatMap(({ put }) => put), drop: drafts.flatMap(({ drop }) => drop) };
    const records = stations.flatMap((station) => station.records);
    await this.append(records, rows, () => {
      for (const draft of drafts) {
        const { outbox, records } = draft.station;
        draft.made();
        records.splice(0, draft.records);
        for (const { to, text } of outbox.splice(0, draft.letters))
          this.member.send(this.ledger.holders.get(to)!, text);
      }
    });
  }

  /** The starter deletes the session. Those who have yet to learn how it ended get the log from it instead. */
  async #finish(): Promise<void> {
    const { ledger, member, terms } = this;
    if (terms.handle.isOwn) {
      this.announce(1);
      await this.#client.commit({ session: terms.key, seen: ledger.length, remove: true });
    } else if (member.isGone(ledger.owner)) {
      member.sweeper!.sweepSoon();
    }
    this.conclude();
  }

  #awaitEnding(): void {
    const { handle } = this.terms;
    if (handle.status === 'running' && performance.now() - this.#missingSince! < this.member.tuning.lease) return;
    const message = `The session ${this.id} is not in the store. If it has run, it ended while this process was cut off.`;
    this.leave('failed', new SessionError('outcome-unknown', message));
  }
}
