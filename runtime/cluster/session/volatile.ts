import type { Machine } from '../../../monitor/machine.js';
import { SessionError } from '../../core/errors.js';
import type { Player } from '../../roles/behaviour.js';
import { processLost, roleLost } from '../../sessions/losses.js';
import { LEAST_BETWEEN_RELEASES, release } from '../../sessions/release.js';
import type { LogFrame, LogRecord, MessageFrame } from '../wire/frames.js';
import { decode, encode } from '../../core/values.js';
import { announceLast } from './announce.js';
import { ClusterRunner, type Outgoing } from './cluster-runner.js';
import { Replica } from './replica.js';

const RECORDS_OF_A_ROLE = new Set(['finished', 'rests', 'lost', 'accepted', 'owes', 'undone', 'compensated']);

/**
 * A session without a store. Its starter puts the records in order. No process has the history of another, so a role
 * that crashes is replayed alone, and one that loses its process is gone.
 */
export class VolatileReplica extends Replica {
  /** Messages that overtook the opening. */
  readonly #held: [MessageFrame, string][] = [];
  /** Effects that wait until the log says that their role owes an `undo`. */
  readonly #waiting: [role: string, resume: () => void][] = [];

  protected newRunner(machine: Machine, player: Player): ClusterRunner {
    return new ClusterRunner(this.session, machine, player);
  }

  record(records: LogRecord[]): void {
    const { inviter, key, session } = this;
    for (const record of records) {
      if (!session.isOwn) {
        this.peers.send(inviter, { type: 'propose', key, record });
        continue;
      }
      // A copy, as the others get one. Not now, as a role may be in the middle of a step.
      const text = encode(record);
      session.queue.soon(() => this.#append(decode(text), text));
    }
  }

  #append(record: LogRecord, text = encode(record)): void {
    if (this.isOver) return;
    this.apply(record);
    announceLast(this.peers, this.key, this.log, text);
    this.#afterRecord();
  }

  #afterRecord(): void {
    this.withdrawInvitations();
    if (this.log.ending) this.conclude();
    for (const waiter of this.#waiting.splice(0)) {
      if (this.log.ending ?? this.log.owing.has(waiter[0])) waiter[1]();
      else this.#waiting.push(waiter);
    }
    if (this.log.ending) return;
    for (const [message, from] of this.#held.splice(0)) this.#hearMessage(message, from);
  }

  recover(runner: ClusterRunner): void {
    runner.halt();
    this.session.queue.soon(() => this.replayAlone(runner));
  }

  recorded({ history, name, replaying }: ClusterRunner): void {
    if (!this.isOver && history && !replaying && history.end - history.floor >= LEAST_BETWEEN_RELEASES)
      release(this.session, new Map([[name, history.end]]));
  }

  committed({ name, effectState }: ClusterRunner): Promise<void> | undefined {
    if (!effectState?.owed?.byKey.size || this.log.owing.has(name)) return undefined;
    return new Promise((resume) => this.#waiting.push([name, resume]));
  }

  protected dispatch(runner: ClusterRunner, { to, text }: Outgoing): void {
    this.peers.send(this.log.holders.get(to)!, text);
    this.recorded(runner);
  }

  protected hearOfLog(frame: LogFrame, from: string): void {
    const { log, session } = this;
    if (frame.type === 'message') return this.#hearMessage(frame, from);
    if (frame.type === 'record') {
      if (from !== this.inviter || frame.index !== log.length)
        throw new Error(`it is not the next record of the starter of the session ${session.id}`);
      this.apply(frame.record);
      this.#afterRecord();
    } else if (frame.type === 'propose') {
      const { record } = frame;
      const isOwn = RECORDS_OF_A_ROLE.has(record.type) && 'role' in record && log.hasHeld(from, record.role);
      const mayEnd = record.type === 'end' && (log.hasPart(from) || this.invited.has(from));
      if (!session.isOwn || !(isOwn || mayEnd)) throw new Error(`it may not say this of the session ${session.id}`);
      this.#append(record);
    }
  }

  #hearMessage(message: MessageFrame, process: string): void {
    const { from, to, seq } = message;
    if (!this.log.opening) return void this.#held.push([message, process]);
    const runner = this.runners.get(to);
    if (runner && this.log.hasHeld(process, from) && seq === runner.nextFrom(from)) this.deliver(runner, message);
    else
      this.peers.refuse(
        message,
        process,
        `it is not the next message of ${from} to ${to} in the session ${this.session.id}`,
      );
  }

  watch(): void {
    const { log, peers, session } = this;
    if (this.saga) {
      this.saga.review();
      const isStranded = log.vacancies((process) => peers.isGone(process)).length === log.owing.size;
      return isStranded || peers.isGone(this.inviter) ? this.leave() : undefined;
    }
    const [role] = log.vacancies((process) => peers.isGone(process));
    const lost = role === undefined ? undefined : roleLost(role, processLost(role));
    if (session.isOwn) return lost && this.fail(lost);
    if (!peers.isGone(this.inviter)) return;
    const error =
      lost ?? new SessionError('session-failed', `The process that started the session ${session.id} was lost.`);
    // It may only have been cut off.
    this.fail(error);
    this.leave('failed', error);
  }

  drain(): Promise<void> {
    return new Promise(setImmediate);
  }
}
