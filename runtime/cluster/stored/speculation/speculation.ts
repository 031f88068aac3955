// With `speculate`, a message leaves before its commit. The store still shows only states that the session could be in,
// so recovery plans as ever. A rollback treats each message that is not stored as if it had never left.
import { failureModelOf } from '../../../../monitor/levels.js';
import { machinesOf } from '../../../../monitor/link.js';
import { reviveError } from '../../../core/error-data.js';
import type { Outgoing } from '../../session/cluster-runner.js';
import type { EarlyFrame, LogRecord, MessageFrame, SpeculationFrame } from '../../wire/frames.js';
import type { Contents } from '../draft.js';
import type { DurableRunner } from '../durable-runner.js';
import { isReplayable, type Speculator, type StoredReplica } from '../stored-replica.js';
import { groupOf } from './group.js';
import { decline, Rounds } from './rounds.js';

/** Milliseconds for which work that nobody waits for is left out of the store. */
const COMMIT_AFTER = 100;

type Heard<Frame> = readonly [frame: Frame, from: string];

/** The speculation of one stored session in this process. */
export class Speculation implements Speculator {
  /** A role that is being released must neither take nor send what the store does not have. */
  #pauses = 0;
  /** Nothing, while this process is not in the group. */
  #rounds: Rounds | undefined;
  /** Frames of a term that this process has yet to reach. */
  #ahead: Heard<SpeculationFrame>[] = [];
  /** Messages that have to wait for a seal or for their commit. */
  #held: Heard<EarlyFrame>[] = [];
  #timer: NodeJS.Timeout | undefined;
  #isDue = false;

  constructor(readonly replica: StoredReplica) {}

  get #isOpen(): boolean {
    const { log, host } = this.replica;
    const isWhole = this.#rounds?.lacksMember === false && log.crashed.size === 0;
    return isWhole && this.#pauses === 0 && !log.ending && !host.offers.isClosed;
  }

  /** The release is applied in the turn in which its commit ends. */
  pauseFor(release: Promise<unknown>): void {
    const resume = (): void => void setImmediate(() => this.#pauses--);
    this.#pauses++;
    release.then(resume, resume);
  }

  // Messages.

  /** Says whether the message has left. */
  send(message: Outgoing): boolean {
    const { log, peers, key } = this.replica;
    const process = log.holderOf(message.to)!;
    if (!this.#isOpen || !this.#rounds!.members.includes(process)) return false;
    const { term, sealed } = this.#rounds!;
    message.leftIn = term;
    peers.send(
      process,
      `{"type":"early","key":${JSON.stringify(key)},"term":${term},"round":${sealed},"message":${message.text}}`,
    );
    return true;
  }

  hear(frame: SpeculationFrame, from: string): void {
    const { replica } = this;
    const { log, peers } = replica;
    if (!log.opening || frame.term > log.term) {
      this.#ahead.push([frame, from]);
      replica.wake();
    } else if (frame.term < log.term || !this.#rounds) {
      // Such a message is sent again after its commit, or has been read from the store.
      decline(peers, frame, from);
    } else if (frame.type !== 'early') {
      this.#rounds.hear(frame, from);
    } else if (!log.hasHeld(from, frame.message.from)) {
      throw new Error(`${from} does not have ${frame.message.from} in the session ${replica.session.id}`);
    } else if (this.#held.length > 0 || !this.#place(frame, from)) {
      this.#held.push([frame, from]);
      replica.wake();
    }
  }

  /** Says no if it has to wait. One that was sent after its sender's seal must not be taken before the seal here. */
  #place({ round, message }: EarlyFrame, from: string): boolean {
    const { replica } = this;
    const { intake } = replica.reader;
    const runner = replica.runners.get(message.to);
    if (round < this.#rounds!.stored) {
      if (!intake.hear(message, from)) replica.wake();
      return true;
    }
    if (runner && message.seq < runner.nextFrom(message.from)) return true;
    if (!runner || round > this.#rounds!.sealed || !this.#mayTake(runner, message)) return false;
    intake.takeInEarly(runner, message);
    return true;
  }

  /** Only a role that can go back may run ahead. One that meets an earlier run again could undo that run's pins. */
  #mayTake(runner: DurableRunner, { from, seq }: MessageFrame): boolean {
    if (!this.#isOpen || seq !== runner.nextFrom(from) || runner.awaitsStore) return false;
    if (runner.prior || runner.replaying || !isReplayable(runner)) return false;
    const { end, snapshots } = runner.history!;
    return end - (snapshots.at(-1)?.position ?? 0) < runner.host.settings.recovery.historyLimit;
  }

  #placeHeld(): void {
    const held = this.#held;
    this.#held = [];
    for (const heard of held) if (this.#rounds && !this.#place(...heard)) this.#held.push(heard);
  }

  /** Takes in the frames that the log has caught up with, and gives how many are left. The first `forged` of those are refused. */
  catchUp(forged = 0): number {
    const { log, peers, session } = this.replica;
    for (const [index, [frame, from]] of this.#ahead.splice(0).entries()) {
      try {
        if (log.opening && frame.term <= log.term) this.hear(frame, from);
        else if (index >= forged || !log.opening) this.#ahead.push([frame, from]);
        else throw new Error(`the session ${session.id} has no such term`);
      } catch (error) {
        peers.refuse(frame, from, error);
      }
    }
    this.#placeHeld();
    return this.#ahead.length;
  }

  // Commits.

  /** Says whether it has seen to a commit in good time. */
  commitSoon(): boolean {
    if (!this.#rounds) return false;
    this.#timer ??= setTimeout(() => ((this.#isDue = true), this.replica.wake()), COMMIT_AFTER);
    return true;
  }

  nextCommit(behind: readonly DurableRunner[]): ReturnType<Speculator['nextCommit']> {
    const { runners } = this.replica;
    const rounds = this.#rounds;
    const isWanted = rounds?.isAwaited === true || this.#held.length > 0;
    if (!isWanted && !this.#isDue && this.#isOpen && !behind.some(({ journal }) => journal.isUrgent(rounds!.term))) {
      if (behind.length > 0) this.commitSoon();
      return 'later';
    }
    clearTimeout(this.#timer);
    [this.#timer, this.#isDue] = [undefined, false];
    const depends = behind.some(({ journal }) => [...journal.unstored.keys()].some((from) => !runners.has(from)));
    if (!rounds || !(depends || isWanted)) return 'alone';
    if (!rounds.lacksMember) return 'joint';
    rounds.giveUp();
    return depends ? 'later' : 'alone';
  }

  async commitJointly(contents: Contents, owns: readonly string[], onCommit: () => void): Promise<boolean> {
    const committed = this.#rounds!.commit(contents, owns, onCommit);
    this.#placeHeld();
    const isDone = await committed;
    this.#placeHeld();
    // The reason is most likely in the log.
    if (!isDone && this.commitSoon()) this.replica.reader.isStale = true;
    if (this.#held.length > 0 && isDone) this.replica.wake();
    return isDone;
  }

  review(): void {
    this.#rounds?.review();
  }

  // The log.

  /** Has the record applied. */
  apply(record: LogRecord, apply: () => boolean): boolean {
    const { log, runners } = this.replica;
    const isVoiding = (record.type === 'rollback' || record.type === 'park') && !log.ending;
    const losers = isVoiding ? [...runners.values()].filter((runner) => runner.disownUnstored()) : [];
    const counts = apply();
    if (record.type === 'park' && losers.length > 0) this.#rollBack(record);
    for (const runner of losers) runner.disowned = undefined;
    if (record.type === 'open' || log.ending || (this.#rounds?.term ?? -1) !== log.term) this.#regroup();
    return counts;
  }

  /** A role that is parked has no rollback, and what it had not stored is lost all the same. */
  #rollBack({ role, error }: Extract<LogRecord, { type: 'park' }>): void {
    const { supervisor, settings } = this.replica.session;
    const setback = {
      role,
      error: reviveError(error),
      cause: 'crash',
      strategy: settings.recovery.strategy,
      attempt: 0,
    } as const;
    supervisor.rollBack({ type: 'rollback', ...setback, cuts: new Map(), describe: () => [] }, false);
  }

  #regroup(): void {
    const { replica } = this;
    const { log, peers, session } = replica;
    // The messages of the last term are no longer taken early, and their senders may take it that they have come.
    if (this.#rounds && !log.ending) replica.refresh();
    this.#leaveGroup();
    const canGoBack = session.settings.recovery.strategy !== 'none' && failureModelOf(session.definition) === 'none';
    // A step that has met its deadline might miss it, if it had to be taken again.
    const isTimed = [...machinesOf(session.definition).values()].some(({ timed }) => timed);
    const members = canGoBack && !isTimed && !log.ending ? groupOf(log) : [];
    if (members.includes(peers.self)) this.#rounds = new Rounds(replica, members);
  }

  #leaveGroup(): void {
    this.#rounds?.giveUp();
    this.#rounds?.review();
    this.#rounds = undefined;
    this.#held = [];
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#leaveGroup();
    for (const [frame, from] of this.#ahead.splice(0)) decline(this.replica.peers, frame, from);
  }
}
