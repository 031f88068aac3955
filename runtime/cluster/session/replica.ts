import type { Envelope } from '../../../monitor/envelope.js';
import type { Machine } from '../../../monitor/machine.js';
import { machinesOf } from '../../../monitor/link.js';
import type { Standing } from '../../core/events.js';
import type { Player } from '../../roles/behaviour.js';
import type { Reply } from '../../roles/role-state.js';
import { overflow } from '../../sessions/backpressure.js';
import { failure, isFact, type Command, type Decision, type SessionLink } from '../../sessions/link.js';
import type { LiveSession } from '../../sessions/live-session.js';
import type { EndStatus } from '../../sessions/session-state.js';
import { DEFAULT_PATIENCE } from '../options.js';
import type { Offers } from '../peers/offers.js';
import type { Peers } from '../peers/peers.js';
import { decisionOf, recordOf } from '../wire/decisions.js';
import { describeError, reviveError } from '../../core/error-data.js';
import type { LogFrame, LogRecord, MessageFrame, OpenRecord, SessionFrame } from '../wire/frames.js';
import { encode, encodeWithin } from '../../core/values.js';
import type { ClusterRunner, Outgoing } from './cluster-runner.js';
import { Commands } from './commands.js';
import { Flow } from './flow.js';
import { SessionLog } from './log.js';
import { adoptOpening, openingOf, type Terms } from './opening.js';
import { resultsIn, tellHandle } from './outcome.js';
import { restOf } from './rest.js';
import { Saga } from './saga.js';

/** What a replica needs of its process. */
export interface ReplicaHost {
  readonly peers: Peers;
  readonly offers: Offers;
  forget(key: string): void;
}

/** What a process knows of a session before it has seen its log. */
export interface Participation {
  readonly key: string;
  readonly session: LiveSession;
  /** The process that started the session, as far as is known. */
  readonly inviter: string;
  /** The roles that were given to `start` here. No other process has that code. */
  readonly given: Map<string, Player>;
}

/**
 * The link of a session in a cluster. Decisions are records of a log, of which each process has a replica, and messages
 * are frames. Subclasses say where the log is kept.
 */
export abstract class Replica<Runner extends ClusterRunner = ClusterRunner> implements SessionLink, Participation {
  readonly key: string;
  readonly session: LiveSession;
  readonly inviter: string;
  readonly given: Map<string, Player>;
  /** The registered code with which this process has agreed to play roles. */
  readonly behaviours: Map<string, Player> = new Map();
  readonly peers: Peers;
  readonly log: SessionLog = new SessionLog();
  readonly runners: Map<string, Runner> = new Map();
  /** Those who were asked to play a role. */
  readonly invited: Set<string> = new Set();
  /** The opening may be in the log. */
  isOpened = false;
  /** This process has come to a session that was under way. */
  isLate = false;
  /** Its roles would lose some of their options if they left this process's memory. */
  hasLocalOptions = false;
  isOver = false;
  /** Keeps the replica open after its session has failed, while roles owe an `undo`. */
  protected saga: Saga | undefined;
  /** The effects of other processes' roles that a failure has left standing, if they are known. */
  protected standing: Standing[] | undefined;
  /** The session has ended here because its log has. */
  #isConcluded = false;
  #flow = new Flow(Infinity);
  readonly #commands: Commands = new Commands(this);
  /** Errors raised here by their encoding, so that the local caller gets the original. */
  readonly #originals = new Map<string, unknown>();

  constructor(
    readonly host: ReplicaHost,
    { key, session, inviter, given }: Participation,
  ) {
    this.key = key;
    this.session = session;
    this.inviter = inviter;
    this.given = given;
    this.peers = host.peers;
  }

  /** Adds to the log. Records that come from a role are void if a rollback resets it first. */
  abstract record(records: LogRecord[], runner?: Runner): void;
  abstract recover(runner: Runner): void;
  abstract recorded(runner: Runner): void;
  abstract committed(runner: Runner): Promise<void> | undefined;
  /** Called on each heartbeat, and with `mayHaveMissed` when a process has gone that may not have told all. */
  abstract watch(mayHaveMissed?: boolean): void;
  /** For a process that is closing. Resolves when what was recorded has been handed on. */
  abstract drain(): Promise<void>;
  protected abstract newRunner(machine: Machine, player: Player): Runner;
  protected abstract dispatch(runner: Runner, message: Outgoing): void;
  /** Throws to refuse the frame. */
  protected abstract hearOfLog(frame: LogFrame, from: string): void;

  open(terms: Terms): void {
    if (this.isOver) return;
    this.isOpened = true;
    this.record([openingOf(this.session, this.peers.self, terms)]);
  }

  post(envelope: Envelope): Promise<void> | undefined {
    if (this.log.lost.has(envelope.to)) return undefined;
    const runner = this.runners.get(envelope.from)!;
    try {
      this.dispatch(runner, runner.address(this.key, envelope, this.peers.tuning.maxFrameSize));
    } catch (error) {
      // The monitor has taken the step, so the role must not go on as if it had not.
      this.fail(error);
      throw error;
    }
    const room = this.#flow.spend(envelope);
    const error = room && overflow(this.#flow.openOn(envelope), envelope, this.#flow.window);
    if (error) this.fail(error);
    return room;
  }

  command(role: string, command: Command): void {
    this.#commands.send(role, command);
  }

  attend(): void {}

  reply(runner: Runner, ticket: string, reply: Reply): void {
    this.#commands.reply(runner, ticket, reply);
  }

  propose(decisions: readonly Decision[], runner?: Runner): void {
    const first = decisions[0]!;
    if (this.isOver) return;
    if (first.type === 'end' && this.session.isOwn && !this.isOpened) return this.leave(first.status, first.error);
    if (first.type === 'owes' && this.log.owing.has(first.role)) return;
    if (first.type === 'level') {
      if (runner!.finishedLevels.has(first.lane)) return;
      runner!.finishedLevels.add(first.lane);
    } else if (!isFact(first)) {
      // The decision takes a while to come back, and the role must not go on meanwhile.
      runner?.halt();
    }
    this.record(this.recordsOf(decisions, runner?.name), runner);
  }

  /** `role` is the one whose doing they are, if any. */
  recordsOf(decisions: readonly Decision[], _role?: string): LogRecord[] {
    for (const decision of decisions)
      if (decision.type === 'end') this.#originals.set(encode(describeError(decision.error)), decision.error);
    return decisions.map(recordOf);
  }

  /** Ends the session for everyone, unless it has ended first in the log. */
  fail(error: unknown): void {
    this.propose([failure(error)]);
  }

  /** A recovery that withdraws no message, and so needs no record. */
  protected replayAlone(runner: Runner): void {
    if (runner.status === 'closed') return;
    const { supervisor } = this.session;
    const decisions = supervisor.decide(runner.name, new Map([[runner.name, runner]]));
    const [first] = decisions;
    if (first?.type === 'rollback') supervisor.rollBack(first, false);
    else this.propose(decisions, runner);
  }

  finished(runner: Runner): void {
    try {
      encodeWithin(runner.result, this.peers.tuning.maxFrameSize, () => `The result of ${runner.name}`);
    } catch (error) {
      return this.fail(error);
    }
    this.record([runner.settlement('finished')], runner);
  }

  resting(runner: Runner): void {
    this.recorded(runner);
    // A role can only be left waiting by others that have ended, or if all of them join late.
    if (this.log.settled.size > 0 || runner.machine.role.late) this.#reviewRest(runner);
  }

  #reviewRest(runner: Runner): void {
    const rest = restOf(runner, this.log);
    if (rest instanceof Error) this.propose([failure(rest)], runner);
    else if (rest) this.record([rest], runner);
  }

  hasFinished(role: string): boolean {
    return this.log.hasFinished(role);
  }

  isRecovering(role: string): boolean {
    return this.log.crashed.has(role);
  }

  isSuspected(role: string): boolean {
    const holder = this.log.holderOf(role);
    return holder === undefined ? this.log.parked.has(role) : this.peers.isSuspected(holder);
  }

  /** Throws to refuse the frame. */
  hear(frame: SessionFrame, from: string): void {
    switch (frame.type) {
      case 'credit':
        return this.#flow.credit(frame, frame.count);
      case 'withdraw':
        return from === this.inviter && !this.log.opening ? this.leave() : undefined;
      case 'command':
        return this.#commands.hear(frame, from);
      case 'reply':
        return this.#commands.hearReply(frame, from);
      default:
        return this.hearOfLog(frame, from);
    }
  }

  /** Puts the next message of its sender into the mailbox. */
  protected deliver(runner: Runner, message: MessageFrame): void {
    const { key, from, to, lane, seq } = message;
    const credit = (): void => {
      const count = this.#flow.earn(message);
      const sender = count > 0 ? this.log.holderOf(from) : undefined;
      if (sender) this.peers.send(sender, { type: 'credit', key, from, to, lane, count });
    };
    runner.arrived.set(from, seq);
    const room = this.session.epochs.isWithdrawn(message) ? undefined : runner.arrive(message);
    if (room) void room.then(credit);
    else credit();
    this.resting(runner);
  }

  /** Takes the next record of the log, and says whether it counts. */
  protected apply(record: LogRecord): boolean {
    if (this.isOver || !this.log.add(record)) return false;
    const decision = decisionOf(record);
    if (decision) this.session.apply(decision);
    if (record.type === 'open') this.#begin(record);
    if (this.log.ending) this.session.letCallsStand();
    if (MOVES.has(record.type)) this.#flow.forgive();
    tellHandle(this.session, this.log, record);
    if (record.type === 'adopt' && record.process === this.peers.self) this.session.asks.repeat();
    if (!this.log.ending) for (const runner of this.runners.values()) this.#reviewRest(runner);
    this.saga?.review();
    return true;
  }

  #begin(opening: OpenRecord): void {
    const { session } = this;
    const { cast, mailboxSize } = opening;
    this.isOpened = true;
    this.#flow = new Flow(mailboxSize);
    adoptOpening(session, opening, this.peers.client && this.key);
    if (session.isOwn) session.begin();
    // A process may have accepted a role that another was given, and with another version of the code.
    for (const [role, process] of cast) if (process !== this.peers.self) this.behaviours.delete(role);
    if (this.isLate) return;
    const runners = cast.filter(([, process]) => process === this.peers.self).map(([role]) => this.runnerFor(role));
    for (const runner of runners) this.install(runner);
    // Not now: those who are sent the first messages should hear of the opening first.
    session.queue.soon(() => {
      for (const runner of runners) runner.start();
      this.#commands.flush();
    });
  }

  /** A role that this process has not agreed to play can be looked at, but not run. */
  runnerFor(role: string): Runner {
    return this.newRunner(machinesOf(this.session.definition).get(role)!, this.playerOf(role) ?? NOBODY);
  }

  playerOf(role: string): Player | undefined {
    return this.given.get(role) ?? this.behaviours.get(role);
  }

  protected install(runner: Runner): void {
    this.runners.set(runner.name, runner);
    this.session.install(runner);
    this.session.begin(this.isLate);
  }

  /** Ends the session here as its log has ended it. Call it again when no role owes an `undo` any more. */
  protected conclude(): void {
    const { ending, owing } = this.log;
    if (this.saga && owing.size > 0) return;
    this.#isConcluded = true;
    if (ending!.status === 'completed') return this.leave('completed', resultsIn(this.log));
    const text = encode(ending!.error);
    this.leave(ending!.status, this.#originals.has(text) ? this.#originals.get(text) : reviveError(ending!.error));
  }

  /** Ends this process's part, whatever the others do. */
  leave(status: EndStatus = 'cancelled', outcome?: unknown): void {
    if (this.isOver) return;
    // It goes on in the store, whatever its handle is told here.
    if (this.session.tracing?.isStored && !this.#isConcluded) this.session.tracing.leave();
    if (this.saga) this.#close();
    else this.session.end(status, outcome, this.standing);
  }

  /** Frees those who were invited and have no part. */
  protected withdrawInvitations(): void {
    for (const process of this.invited) {
      if (!this.log.hasPart(process)) this.peers.send(process, { type: 'withdraw', key: this.key });
    }
    this.invited.clear();
  }

  close(failed: boolean): Promise<unknown> | undefined {
    const { log, peers } = this;
    if (this.#isConcluded && log.owing.size > 0) {
      this.saga = new Saga(this, peers.client ? (peers.tuning.takeoverTimeout ?? DEFAULT_PATIENCE) : 0);
      this.saga.review();
      return this.saga.settled;
    }
    this.#close();
    if (!failed) return undefined;
    const owing = [...this.runners.values()].flatMap(({ effectState }) => effectState?.owed ?? []);
    if (owing.length === 0) return undefined;
    // With a store, the session goes on elsewhere.
    if (peers.client) return void owing.forEach((owed) => owed.stop());
    return Promise.all(owing.map((owed) => owed.undoAll()));
  }

  #close(): void {
    this.isOver = true;
    this.saga?.close(this.peers.client !== undefined);
    if (!this.log.opening) this.withdrawInvitations();
    this.host.forget(this.key);
    this.#flow.forgive();
  }
}

/** After these, some credits will never come. */
const MOVES = new Set<LogRecord['type']>(['rollback', 'lost', 'takeover', 'claim', 'park']);

const NOBODY = (): void => {};
