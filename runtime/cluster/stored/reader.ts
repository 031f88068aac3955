import { failureModelOf } from '../../../monitor/levels.js';
import type { Query, Stored } from '../../durability/store.js';
import type { LogRecord, MessageFrame, SessionFrame } from '../wire/frames.js';
import { decode } from '../../core/values.js';
import type { DurableRunner } from './durable-runner.js';
import { Intake } from './intake.js';
import type { Replica } from '../session/replica.js';
import { EVERYTHING } from './unit.js';

/** What a reader does with what it learns. */
interface Listener {
  apply(record: LogRecord): void;
  deliver(runner: DurableRunner, message: MessageFrame): void;
  /** For a command or a reply. Throws to refuse it. */
  obey(frame: SessionFrame, from: string): void;
  /** There is work for the loop. */
  wake(): void;
  /** The store does not have the session, and may yet. */
  isOpening(): boolean;
}

/** Keeps a replica up to date: from frames where those fit what it knows, and else from the store. */
export class Reader {
  readonly intake: Intake;
  /** The store may hold records or mail that this process has not seen. */
  isStale = false;
  /** When the store turned out not to have the session. */
  missingSince: number | undefined;
  /** Records that came from other processes, by index. */
  readonly #heard = new Map<number, LogRecord>();
  /** Commands and replies, which wait until this process has caught up with what their sender had committed. */
  readonly #deferred: [SessionFrame, from: string][] = [];
  /** All of the session as it was just read, which a claim need not read again. */
  #prefetched: { readonly stored: Stored; readonly length: number } | undefined;

  constructor(
    readonly replica: Replica<DurableRunner>,
    readonly listener: Listener,
  ) {
    this.intake = new Intake(replica, (runner, message) => listener.deliver(runner, message));
  }

  hearRecord(index: number, record: LogRecord, from: string): void {
    const { log, inviter, peers } = this.replica;
    if (index < log.length) return;
    if (log.hasPart(from) || from === inviter || from === peers.self) this.#heard.set(index, record);
    else this.isStale = true;
    this.listener.wake();
  }

  defer(frame: SessionFrame, from: string): void {
    this.#deferred.push([frame, from]);
    this.listener.wake();
  }

  /** Takes in what has been heard, as far as it fits. */
  applyHeard(): void {
    const { replica, intake } = this;
    const { log } = replica;
    for (let record; !replica.isOver && (record = this.#heard.get(log.length));) this.listener.apply(record);
    for (const index of this.#heard.keys()) if (index < log.length) this.#heard.delete(index);
    for (const [message, from] of intake.takeHeld()) if (!log.ending) intake.hear(message, from);
    this.isStale ||= this.#heard.size > 0 || intake.isHolding || this.#deferred.some(([, from]) => !log.hasPart(from));
  }

  /** Does what had to wait until this process was up to date. */
  actOnNews(): void {
    const { peers, session } = this.replica;
    if (this.isStale) return;
    for (const [frame, from] of this.#deferred.splice(0)) {
      try {
        this.listener.obey(frame, from);
      } catch (error) {
        peers.refuse(frame, from, error);
      }
    }
    if (!this.replica.log.ending && failureModelOf(session.definition) !== 'none') session.losses.announce();
  }

  applyStored(records: readonly string[]): void {
    for (const text of records) this.listener.apply(decode(text));
    if (records.length > 0) this.listener.wake();
  }

  /** Reads the log and the inbox. With `mayClaim`, it reads the rows too. */
  async catchUp(mayClaim: boolean): Promise<void> {
    const { replica, intake } = this;
    // Whatever was really sent was committed first, so the store shows these up if they are forged.
    const [held, heard] = [intake.takeHeld(), [...this.#heard.keys()]];
    const racing = [...replica.runners.values()].filter(({ machine }) => machine.races);
    const times = racing.map((runner) => [runner, runner.now()] as const);
    this.isStale = false;
    const stored = await this.#read(mayClaim ? EVERYTHING : { inbox: {} }).catch((error: unknown) => {
      this.isStale = true;
      throw error;
    });
    if (!stored) return;
    const wasStale = this.isStale;
    this.applyStored(stored.log);
    this.isStale = wasStale;
    if (mayClaim) this.prefetch(stored);
    for (const index of heard) this.#heard.delete(index);
    if (replica.log.ending) return;
    intake.takeInStored(stored.inbox);
    intake.refuseUncommitted(held);
    for (const [runner, time] of times) runner.gotMail(time);
  }

  /** `stored` must have all rows and messages, and its records must have been applied. */
  prefetch(stored: Stored | undefined): void {
    this.#prefetched = stored && { stored, length: this.replica.log.length };
  }

  /** All rows and messages. Those of a role that is released are current, and a commit can check its mail. */
  readForClaim(): Promise<Stored | undefined> {
    const { stored, length } = this.#prefetched ?? {};
    return length === this.replica.log.length ? Promise.resolve(stored) : this.readIfCurrent();
  }

  /** If the log has moved on, applies its new records and gives nothing. */
  async readIfCurrent(query: Query = EVERYTHING): Promise<Stored | undefined> {
    const stored = await this.#read(query);
    if (!stored || stored.log.length === 0) return stored;
    this.applyStored(stored.log);
    return undefined;
  }

  async #read(query: Query): Promise<Stored | undefined> {
    const { replica } = this;
    const stored = await replica.peers.client!.read(replica.key, { ...query, since: replica.log.length });
    if (!stored) this.notFound();
    return replica.isOver ? undefined : stored;
  }

  notFound(): void {
    if (!this.listener.isOpening()) this.missingSince ??= performance.now();
  }
}
