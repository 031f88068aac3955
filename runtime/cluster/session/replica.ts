import type { Envelope } from '../../../monitor/envelope.js';
import type { CompiledProtocol, Protocol } from '../../../monitor/format/protocol.js';
import { MICROSECONDS_PER_SECOND } from '../../../monitor/format/timing.js';
import { machinesOf } from '../../../monitor/link.js';
import type { Epochs } from '../../../monitor/undo.js';
import type { LocalActor } from '../../roles/actor.js';
import { Played, type Behaviour, type Cast } from '../../roles/behaviour.js';
import { messageOf, SessionError } from '../../core/errors.js';
import type { Happening } from '../../core/events.js';
import type { Settings } from '../../core/options.js';
import type { Host } from '../../roles/host.js';
import { RoleRunner } from '../../roles/runner.js';
import { MOST_WAITING_MESSAGES } from '../../sessions/post.js';
import type { Member } from '../member/member.js';
import { describeError, reviveError } from '../wire/errors.js';
import type { MessageFrame, LogRecord, Opening, SessionFrame } from '../wire/frames.js';
import { encode, encodeWithin } from '../wire/values.js';
import { Commands } from './commands.js';
import { Crashes } from './crashes.js';
import { Flow } from './flow.js';
import type { SessionHandle } from './handle.js';
import { SessionLog } from './log.js';
import { reviewRest } from './rest.js';
import { Station, type Outgoing } from './runner.js';

/** What a process knows of a session before it has seen its log. */
export interface Terms {
  readonly key: string;
  readonly handle: SessionHandle;
  readonly compiled: CompiledProtocol;
  readonly settings: Settings;
  /** The process that started the session, as far as is known. */
  readonly inviter: string;
  /** The roles that this process has agreed to play. */
  readonly behaviours: Map<string, Behaviour>;
}

/** One process's part in a session: its runners, and its copy of the log. Subclasses say where the log is kept. */
export abstract class Replica implements Host {
  readonly ledger: SessionLog = new SessionLog();
  readonly stations: Map<string, Station> = new Map();
  readonly crashes: Crashes = new Crashes(this);
  readonly commands: Commands = new Commands(this);
  /** Those who were asked to play a role. */
  readonly invited: Set<string> = new Set();
  readonly awaited = true;
  settings: Settings;
  origin = 0;
  /** The opening may be in the log. */
  isOpened = false;
  isOver = false;
  protected flow: Flow = new Flow(Infinity);
  /** Errors raised here by their encoding, so that the local caller gets the original. */
  readonly #originals = new Map<string, unknown>();

  constructor(
    readonly member: Member,
    readonly terms: Terms,
  ) {
    this.settings = terms.settings;
  }

  /** Adds to the log. Records that come from a station are void if a rollback resets it first. */
  abstract record(records: LogRecord[], station?: Station): void;
  /** Deals with `station.trouble`. */
  abstract recover(station: Station): void;
  /** Called on each beat, and with `changed` when a process has gone. */
  abstract watch(changed: boolean): void;
  /** Resolves when what was recorded has been handed on. */
  abstract drain(): Promise<void>;
  abstract recorded(runner: RoleRunner): void;
  protected abstract dispatch(station: Station, letter: Outgoing): void;
  /** Throws to refuse the frame. */
  protected abstract hearOfLog(
    frame: Extract<SessionFrame, { type: 'message' | 'record' | 'propose' | 'nudge' }>,
    from: string,
  ): void;

  get id(): string {
    return this.terms.handle.id;
  }

  get definition(): Protocol {
    return this.terms.handle.definition;
  }

  get epochs(): Epochs {
    return this.ledger.epochs;
  }

  get observed(): boolean {
    return this.terms.handle.observed;
  }

  get #age(): number {
    return this.ledger.opening ? Math.max(0, this.settings.clock.now() - this.origin) / 1000 : 0;
  }

  emit(happening: Happening, time?: number): void {
    const { handle } = this.terms;
    if (handle.status === 'running' && handle.observed)
      handle.tell(happening, time === undefined ? this.#age : time / MICROSECONDS_PER_SECOND);
  }

  post(envelope: Envelope): Promise<void> | undefined {
    const { from, to } = envelope;
    if (this.ledger.lost.has(to)) return undefined;
    const station = this.stations.get(from)!;
    try {
      this.dispatch(station, station.address(this.terms.key, envelope, this.member.tuning.maxFrameSize));
    } catch (error) {
      // The monitor has taken the step, so the role must not go on as if it had not.
      this.end('failed', error);
      throw error;
    }
    const room = this.flow.spend(envelope);
    if (room && this.flow.openOn(envelope) > Math.max(MOST_WAITING_MESSAGES, 2 * this.flow.window)) {
      const message = `Too many messages are under way to ${to}. ${from} must await its sends.`;
      this.end('failed', new SessionError('mailbox-full', message, { role: to }));
    }
    return room;
  }

  isSuspected(role: string): boolean {
    return this.commands.suspected.has(role) || this.member.isSuspected(this.ledger.holders.get(role)!);
  }

  spawn(protocol: string, cast: Cast, signal: AbortSignal): Promise<Record<string, unknown>> {
    return this.member.home.spawn(this, protocol, cast, signal).done;
  }

  finished(runner: RoleRunner): void {
    const station = this.stations.get(runner.name)!;
    try {
      encodeWithin(runner.result, this.member.tuning.maxFrameSize, () => `The result of ${runner.name}`);
    } catch (error) {
      return this.end('failed', error);
    }
    this.record([station.settlement('finished')], station);
  }

  resting(runner: RoleRunner): void {
    this.recorded(runner);
    // A role can only be left waiting by others that have ended, or if all of them join late.
    if (this.ledger.settled.size > 0 || runner.machine.role.late) reviewRest(this, this.stations.get(runner.name)!);
  }

  crashed(runner: RoleRunner, error: unknown): void {
    this.crashes.crashed(this.stations.get(runner.name)!, error);
  }

  diverged(runner: RoleRunner, position: number): void {
    this.crashes.diverged(this.stations.get(runner.name)!, position);
  }

  levelFinished({ name: role }: RoleRunner, lane: number): void {
    const station = this.stations.get(role)!;
    if (station.levels.has(lane)) return;
    station.levels.add(lane);
    this.record([{ type: 'level', role, lane }], station);
  }

  /** Ends the session for everyone, unless it has ended first in the log. */
  end(status: 'failed' | 'cancelled', error: unknown): void {
    if (this.isOver) return;
    if (this.terms.handle.isOwn && !this.isOpened) return this.leave(status, error);
    this.record([this.failure(status, error)]);
  }

  failure(status: 'failed' | 'cancelled', original: unknown): LogRecord {
    const error = describeError(original);
    this.#originals.set(encode(error), original);
    return { type: 'end', status, error };
  }

  /** Throws to refuse the frame. */
  hear(frame: SessionFrame, from: string): void {
    if (frame.type === 'credit') return this.flow.credit(frame, frame.count);
    if (frame.type === 'withdraw')
      return from === this.terms.inviter && !this.ledger.opening ? this.leave() : undefined;
    if (frame.type === 'command') this.commands.hear(frame.role, frame.command, from);
    else this.hearOfLog(frame, from);
  }

  wakeRoles(): void {
    for (const { runner } of this.stations.values()) runner.wakeAll();
  }

  /** Puts the next letter of its sender into the mailbox. */
  protected deliver(station: Station, letter: MessageFrame): void {
    const { key, from, to, lane, seq } = letter;
    const credit = (): void => {
      const count = this.flow.earn(letter);
      if (count > 0) this.member.send(this.ledger.holders.get(from)!, { type: 'credit', key, from, to, lane, count });
    };
    station.arrived.set(from, seq);
    const room = this.epochs.isWithdrawn(letter) ? undefined : station.runner.arrive(letter);
    if (room) void room.then(credit);
    else credit();
    this.resting(station.runner);
  }

  /** Tells the other processes of the records from this index on. */
  protected announce(since: number): void {
    const { records, processes } = this.ledger;
    for (let index = since; index < records.length; index++) {
      const frame = encode({ type: 'record', key: this.terms.key, index, record: records[index] });
      for (const process of processes) if (process !== this.member.id) this.member.send(process, frame);
    }
  }

  /** Takes the next record of the log, and says whether it counts. */
  protected apply(record: LogRecord): boolean {
    if (!this.ledger.add(record)) return false;
    if (record.type === 'open') this.#begin(record);
    if (record.type === 'rollback') this.crashes.rollBack(record);
    if (record.type === 'lost') {
      const { role } = record;
      const cause = reviveError(record.error);
      const reason = `${role} was taken out of the session for good`;
      this.stations.get(role)?.runner.close(() => new SessionError('abandoned', reason, { role, cause }), true);
      this.emit({ type: 'lost', role, error: cause });
    }
    if (record.type === 'rollback' || record.type === 'lost' || record.type === 'takeover') this.flow.forgive();
    if (!this.ledger.ending) for (const station of this.stations.values()) reviewRest(this, station);
    return true;
  }

  #begin({ started, cast, recovery, mailboxSize }: Opening): void {
    const { handle, behaviours } = this.terms;
    this.isOpened = true;
    this.settings = { ...this.settings, recovery, mailboxSize };
    this.origin = this.settings.clock.now() - (Date.now() - started);
    this.flow = new Flow(mailboxSize);
    const own = cast.filter(([, process]) => process === this.member.id);
    const stations = own.map(([role]) => this.stationFor(role, behaviours.get(role)!));
    if (handle.isOwn) handle.begin(recovery.strategy !== 'none', 0);
    for (const station of stations) this.install(station);
    // Not now: those who are sent the first messages should hear of the opening first.
    queueMicrotask(() => {
      for (const { runner, trouble } of stations) if (!trouble) runner.start();
      this.commands.opened();
    });
  }

  stationFor(role: string, behaviour: Behaviour): Station {
    return new Station(new RoleRunner(this, machinesOf(this.definition).get(role)!, behaviour));
  }

  protected install(station: Station): void {
    const { handle } = this.terms;
    const { name, behaviour } = station.runner;
    this.stations.set(name, station);
    handle.begin(this.settings.recovery.strategy !== 'none', this.#age);
    if (behaviour instanceof Played)
      (handle.cleanups ??= []).push((behaviour.actor as LocalActor).engage(handle, name));
  }

  /** Ends the session here as its log has ended it. */
  protected conclude(): void {
    const { ending, settled, holders } = this.ledger;
    if (ending!.status === 'completed') {
      const results = [...holders.keys()].map((role) => [role, settled.get(role)?.result] as const);
      return this.leave('completed', Object.fromEntries(results));
    }
    const text = encode(ending!.error);
    this.leave(ending!.status, this.#originals.has(text) ? this.#originals.get(text) : reviveError(ending!.error));
  }

  /** Ends this process's part, whatever the others do. */
  leave(status: 'completed' | 'failed' | 'cancelled' = 'cancelled', outcome?: unknown): void {
    if (this.isOver) return;
    if (!this.ledger.opening) this.withdrawInvitations();
    const failed = (): unknown =>
      new SessionError('session-failed', `The session failed: ${messageOf(outcome)}`, { cause: outcome });
    const completed = (): unknown => new SessionError('endpoint-closed', 'The session has ended.');
    this.stop({ completed, failed, cancelled: () => outcome }[status]);
    this.terms.handle.end(status, outcome, this.#age);
  }

  /** Frees those who were invited and have no part. */
  withdrawInvitations(): void {
    for (const process of this.invited) {
      if (!this.ledger.hasPart(process)) this.member.send(process, { type: 'withdraw', key: this.terms.key });
    }
    this.invited.clear();
  }

  /** Cuts the roles off, and leaves the handle as it is. */
  stop(reason: () => unknown): void {
    this.isOver = true;
    this.member.forget(this);
    for (const { runner, cancelBackoff } of this.stations.values()) {
      cancelBackoff?.();
      runner.close(reason, true);
    }
    this.flow.forgive();
  }
}
