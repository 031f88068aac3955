import type { Command, Decision, HandleLink } from '../../sessions/link.js';
import type { SessionHandle } from '../../sessions/handle.js';
import type { Peers } from '../peers/peers.js';
import { recordOf } from '../wire/decisions.js';
import { reviveError } from '../../core/error-data.js';
import type { LogRecord, SessionFrame } from '../wire/frames.js';
import { announce } from '../session/announce.js';
import { closeSession } from './closing.js';
import { CommandOutbox } from './command-outbox.js';
import type { SessionLog } from '../session/log.js';
import { Loop } from './loop.js';
import { parkingIn, resultsIn, tellHandle, unknownOutcome } from '../session/outcome.js';
import { standingIn } from './standing.js';
import { StoredLog } from './stored-log.js';
import { originOf } from '../session/origin.js';

/** What a follower needs of its process. */
export interface FollowerHost {
  /** Those of the member that the process is now. */
  readonly peers: Peers;
  /** Has the follower hear frames, and keeps it in memory, or no longer. */
  list(follower: Follower, isListed: boolean): void;
  summon(key: string, log: SessionLog, role: string): void;
}

/**
 * The link of a handle on a stored session, in which it plays no role. It reads and writes the log, and needs no
 * protocol. While nobody waits for news, it hears none and costs nothing.
 */
export class Follower implements HandleLink {
  readonly key: string;
  readonly outbox: CommandOutbox;
  readonly #loop = new Loop(
    () => this.#step().catch((error: unknown) => this.session.end('failed', error)),
    () => {
      this.#list(!this.session.hasEnded && this.session.isAttended);
      if (!this.#isListed && this.outbox.isEmpty) this.session.letGo();
    },
  );
  readonly #heard = new Map<number, LogRecord>();
  #ending: Decision | undefined;
  #isListed = false;
  #isStale = false;
  #missingSince: number | undefined;

  constructor(
    readonly host: FollowerHost,
    readonly session: SessionHandle,
    readonly stored: StoredLog,
  ) {
    const { key, log } = stored;
    this.key = key;
    this.outbox = new CommandOutbox(key, log, host.peers, async (...args) => (await this.#append(...args)) === 'done');
    stored.onRecord = (record) => this.#apply(record);
    stored.onCommit = (index) => this.#tellOthers(index);
  }

  /** Brings the handle to where the log is. */
  async begin(): Promise<void> {
    const { session, stored } = this;
    const { log } = stored;
    for (const record of log.records) this.#noteAnswers(record);
    session.parked = parkingIn(log);
    session.origin = originOf(log.opening!.started, session.settings.clock);
    session.mute();
    session.connect(this);
    session.begin();
    if (this.#isOver && !session.observed) await this.#conclude();
    else if (session.isAttended || !this.outbox.isEmpty) this.attend();
  }

  attend(): void {
    this.#wake();
  }

  refresh(): void {
    this.#isStale = true;
    this.#wake();
  }

  command(role: string, command: Command): void {
    this.outbox.add(role, command);
    this.#wake();
  }

  propose([decision]: readonly Decision[]): void {
    this.#ending ??= decision;
    this.#wake();
  }

  hear(frame: SessionFrame, from: string): void {
    const { log } = this.stored;
    if (frame.type === 'reply') {
      const { ticket, error, value } = frame;
      this.session.asks.answer(ticket, error ? { error: reviveError(error) } : { value });
    } else if (frame.type === 'record' && (log.hasPart(from) || from === this.host.peers.self)) {
      this.#heard.set(frame.index, frame.record);
      this.#wake();
    } else if (frame.type === 'record' || frame.type === 'nudge') {
      this.refresh();
    }
  }

  get log(): SessionLog {
    return this.stored.log;
  }

  /** Called on each heartbeat, and with `mayHaveMissed` when a process has gone that may not have told all. */
  watch(mayHaveMissed = false): void {
    if (mayHaveMissed) this.refresh();
    else if (this.#missingSince !== undefined || !this.session.isAttended) this.#wake();
  }

  /** Resolves when the store has what the handle was told to do. */
  drain(): Promise<void> {
    return this.#loop.rest;
  }

  /** For when this process has joined anew. */
  moveTo(host: FollowerHost): void {
    const stored = new StoredLog(host.peers.client!, this.key);
    for (const record of this.stored.log.records) stored.add(record);
    const next = new Follower(host, this.session, stored);
    this.outbox.moveTo(next.outbox);
    next.#ending = this.#ending;
    next.refresh();
    this.session.connect(next);
    this.session.asks.repeat();
  }

  #wake(): void {
    this.#list(true);
    if (!this.host.peers.isStopped) this.#loop.wake();
  }

  #list(isListed: boolean): void {
    if (isListed === this.#isListed) return;
    // It has heard nothing while it was not listed.
    this.#isStale ||= isListed;
    this.host.list(this, (this.#isListed = isListed));
  }

  /** An `undo` that keeps failing holds nothing up. */
  get #isOver(): boolean {
    const { ending, owing, failing } = this.stored.log;
    return ending !== undefined && [...owing].every((role) => failing.has(role));
  }

  async #step(): Promise<void> {
    const { session, stored, outbox, host } = this;
    const { log } = stored;
    if (session.hasEnded) return;
    for (let record; (record = this.#heard.get(log.length));) stored.add(record);
    this.#isStale ||= [...this.#heard.keys()].some((index) => index > log.length);
    this.#heard.clear();
    if (this.#isOver) return this.#conclude();
    if (this.#missingSince !== undefined) return this.#awaitEnding();

    // The watch goes before the commands, as one of them may end the session, which may then be deleted at once.
    if (this.#ending && !log.ending) await this.#append([recordOf(this.#ending)]);
    else if (session.isAttended && !log.isFollowedBy(host.peers.self))
      await this.#append([{ type: 'watch', process: host.peers.self }]);
    else if (!outbox.isEmpty && !log.ending) await outbox.sendSome();
    else if (this.#isStale) await this.#read();
    else return;
    this.#loop.wake();
  }

  async #read(): Promise<void> {
    this.#isStale = false;
    if (!(await this.stored.read())) this.#missingSince ??= performance.now();
  }

  async #append(...args: Parameters<StoredLog['append']>): ReturnType<StoredLog['append']> {
    // The answer brings the log up to date.
    this.#isStale = false;
    const verdict = await this.stored.append(...args);
    if (verdict === 'missing') this.#missingSince ??= performance.now();
    return verdict;
  }

  #tellOthers(index: number): void {
    const { host, key } = this;
    const { log } = this.stored;
    announce(host.peers, key, log, index, true);
    for (const role of log.vacancies(() => false)) host.summon(key, log, role);
  }

  #apply(record: LogRecord): void {
    const { session } = this;
    this.#noteAnswers(record);
    tellHandle(session, this.stored.log, record);
    this.outbox.note(record);
    if (record.type === 'lost') session.emit({ type: 'lost', role: record.role, error: reviveError(record.error) });
    if (record.type !== 'rollback') return;
    const { role, cause, strategy, attempt, resets } = record;
    session.emit({ type: 'recovery', role, cause, strategy, attempt, resets, undone: [] });
  }

  #noteAnswers(record: LogRecord): void {
    if (record.type === 'accepted') this.session.asks.accepted(record.ticket);
    if (record.type === 'undone') this.session.asks.dropped(record.tickets);
  }

  async #conclude(): Promise<void> {
    const { session, stored, host } = this;
    const { log, client, key } = stored;
    const ending = log.ending!;
    const isReported = ending.status !== 'completed' && session.observed;
    const standing = isReported ? await standingIn(client, key) : [];
    if (this.#ending && log.isFinal) await closeSession(host.peers, key, log);
    session.end(ending.status, ending.status === 'completed' ? resultsIn(log) : reviveError(ending.error), standing);
  }

  /** Whoever deleted the session has sent its last records, which may be on their way. */
  #awaitEnding(): void {
    const { peers } = this.host;
    const mayHear = this.stored.log.isFollowedBy(peers.self);
    if (mayHear && performance.now() - this.#missingSince! < peers.tuning.lease) return;
    this.session.end('failed', unknownOutcome(this.session.id));
  }
}
