import { SessionError } from '../../core/errors.js';
import type { RoleRunner } from '../../roles/runner.js';
import { roleLost } from '../../sessions/losses.js';
import type { MessageFrame, LogRecord, SessionFrame } from '../wire/frames.js';
import { decode, encode } from '../wire/values.js';
import { processLost } from './crashes.js';
import { Replica } from './replica.js';
import type { Outgoing, Station } from './runner.js';

const ENTRIES_BETWEEN_RELEASES = 512;

/**
 * A session without a store. Its starter puts the records in order. No process has the history of another, so a role
 * that crashes is replayed alone, and one that loses its process is gone.
 */
export class VolatileReplica extends Replica {
  /** Letters that overtook the opening. */
  readonly #held: [MessageFrame, string][] = [];

  record(records: LogRecord[]): void {
    const { inviter, key, handle } = this.terms;
    for (const record of records) {
      if (!handle.isOwn) {
        this.member.send(inviter, { type: 'propose', key, record });
        continue;
      }
      // A copy, as the others get one. Not now, as a role may be in the middle of a step.
      const copy = decode<LogRecord>(encode(record));
      queueMicrotask(() => this.#append(copy));
    }
  }

  #append(record: LogRecord): void {
    if (this.isOver) return;
    const index = this.ledger.length;
    this.apply(record);
    this.announce(index);
    this.#afterRecord();
  }

  #afterRecord(): void {
    this.withdrawInvitations();
    if (this.ledger.ending) return this.conclude();
    for (const [letter, from] of this.#held.splice(0))
      this.member.guard(letter, from, () => this.#hearLetter(letter, from));
  }

  recover(station: Station): void {
    queueMicrotask(() => this.crashes.replayAlone(station));
  }

  recorded(runner: RoleRunner): void {
    const { history, name } = runner;
    if (!history || runner.replaying || history.end - history.floor < ENTRIES_BETWEEN_RELEASES) return;
    history.release(history.end, this.settings.recovery.historyLimit);
    this.emit({ type: 'stable', positions: new Map([[name, history.end]]) });
  }

  protected dispatch({ runner }: Station, { to, text }: Outgoing): void {
    this.member.send(this.ledger.holders.get(to)!, text);
    this.recorded(runner);
  }

  protected hearOfLog(frame: SessionFrame, from: string): void {
    const { ledger, terms } = this;
    if (frame.type === 'message') return this.#hearLetter(frame, from);
    if (frame.type === 'record') {
      if (from !== terms.inviter || frame.index !== ledger.length)
        throw new Error(`it is not the next record of the starter of the session ${this.id}`);
      this.apply(frame.record);
      this.#afterRecord();
    } else if (frame.type === 'propose') {
      const { record } = frame;
      const isOwn =
        ['finished', 'rests', 'lost'].includes(record.type) && 'role' in record && ledger.hasHeld(from, record.role);
      const mayEnd = record.type === 'end' && (ledger.hasPart(from) || this.invited.has(from));
      if (!terms.handle.isOwn || !(isOwn || mayEnd)) throw new Error(`it may not say this of the session ${this.id}`);
      this.#append(record);
    }
  }

  #hearLetter(letter: MessageFrame, from: string): void {
    if (!this.ledger.opening) return void this.#held.push([letter, from]);
    const station = this.stations.get(letter.to);
    if (
      !station ||
      !this.ledger.hasHeld(from, letter.from) ||
      letter.seq !== (station.arrived.get(letter.from) ?? 0) + 1
    )
      throw new Error(`it is not the next message of ${letter.from} to ${letter.to} in the session ${this.id}`);
    this.deliver(station, letter);
  }

  watch(): void {
    const { ledger, member, terms } = this;
    const [role] = ledger.vacancies((process) => member.isGone(process));
    const lost = role === undefined ? undefined : roleLost(role, processLost(role));
    if (terms.handle.isOwn) return lost && this.end('failed', lost);
    if (!member.isGone(terms.inviter)) return;
    const error =
      lost ?? new SessionError('session-failed', `The process that started the session ${this.id} was lost.`);
    // It may only have been cut off.
    this.end('failed', error);
    this.leave('failed', error);
  }

  drain(): Promise<void> {
    return new Promise(setImmediate);
  }
}
