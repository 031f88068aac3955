import type { LogRecord, OpenRecord, Settled } from '../wire/frames.js';
import { decode } from '../wire/values.js';

export type Ending = Extract<LogRecord, { type: 'end' }> | { readonly status: 'completed' };

/** What a session's log says so far. Every process that reads the same records comes to the same state. */
export class SessionLog {
  readonly records: LogRecord[] = [];
  opening: OpenRecord | undefined;
  /** The process that started the session, and waits for its end. */
  starter = '';
  readonly holders: Map<string, string> = new Map();
  /** Roles whose rollback has yet to be worked out. Until then, no role commits. */
  readonly crashed: Set<string> = new Set();
  readonly lost: Set<string> = new Set();
  readonly settled: Map<string, Settled> = new Map();
  rollbacks = 0;
  readonly floors: Map<string, number> = new Map();
  ending: Ending | undefined;
  /** The roles whose effects have to be taken back if the session fails, and those of them whose `undo` keeps failing. */
  readonly owing: Set<string> = new Set();
  readonly failing: Set<string> = new Set();
  /** For each process that has had a part in the session, the roles that it has held. */
  readonly #parts = new Map<string, Set<string>>();

  static of(records: readonly string[]): SessionLog {
    const log = new SessionLog();
    for (const text of records) log.add(decode(text));
    return log;
  }

  get length(): number {
    return this.records.length;
  }

  get processes(): Set<string> {
    return new Set([this.starter, ...this.holders.values()]);
  }

  hasHeld(process: string, role: string): boolean {
    return this.#parts.get(process)?.has(role) === true;
  }

  hasPart(process: string): boolean {
    return this.#parts.has(process);
  }

  /** The role will do nothing more, unless a rollback brings it back. */
  isOut(role: string): boolean {
    return this.lost.has(role) || this.hasFinished(role);
  }

  hasFinished(role: string): boolean {
    return this.settled.get(role)?.type === 'finished';
  }

  vacancies(isGone: (process: string) => boolean): string[] {
    const isNeeded = (role: string): boolean => (this.ending ? this.owing.has(role) : !this.isOut(role));
    return [...this.holders].filter(([role, holder]) => isNeeded(role) && isGone(holder)).map(([role]) => role);
  }

  /** Whether all that the settled roles have sent to this one is among what has `arrived`. */
  hasAllMail(role: string, arrived: ReadonlyMap<string, number>): boolean {
    return [...this.settled.values()].every(
      ({ role: sender, sent }) => (sent.find(([to]) => to === role)?.[1] ?? 0) === (arrived.get(sender) ?? 0),
    );
  }

  /** Says whether the record counts. After the end, only those do that concern the undoing of effects. */
  add(record: LogRecord): boolean {
    this.records.push(record);
    if (this.ending) return this.#enterAfterEnd(record);
    if ('role' in record && this.lost.has(record.role)) return false;
    this.#enter(record);
    if (this.ending || !this.#isComplete()) return true;
    this.ending = { status: 'completed' };
    this.owing.clear();
    return true;
  }

  #enterAfterEnd(record: LogRecord): boolean {
    if (record.type === 'takeover') this.#assign(record.role, record.process);
    else if (record.type === 'adopt') this.#enter(record);
    else if (record.type !== 'compensated') return false;
    else if (record.failing) this.failing.add(record.role);
    else this.owing.delete(record.role);
    return true;
  }

  #enter(record: LogRecord): void {
    switch (record.type) {
      case 'open':
        this.opening = record;
        this.#partOf((this.starter = record.owner));
        for (const [role, process] of record.cast) this.#assign(role, process);
        break;
      case 'adopt':
        this.#partOf((this.starter = record.process));
        break;
      case 'takeover':
      case 'crash':
        if (record.type === 'takeover') this.#assign(record.role, record.process);
        this.crashed.add(record.role);
        this.settled.delete(record.role);
        break;
      case 'rollback':
        this.crashed.delete(record.role);
        this.rollbacks++;
        for (const { role, position } of record.resets) {
          this.settled.delete(role);
          if (this.floors.has(role)) this.floors.set(role, Math.min(this.floors.get(role)!, position));
        }
        break;
      case 'lost':
        if (!this.isOut(record.role)) this.settled.delete(record.role);
        this.lost.add(record.role);
        this.crashed.delete(record.role);
        break;
      case 'finished':
      case 'rests':
        this.settled.set(record.role, record);
        break;
      case 'owes':
        this.owing.add(record.role);
        break;
      case 'floors':
        for (const [role, floor] of record.positions)
          this.floors.set(role, Math.max(this.floors.get(role) ?? 0, floor));
        break;
      case 'end':
        this.ending = record;
    }
  }

  #assign(role: string, process: string): void {
    this.holders.set(role, process);
    this.#partOf(process).add(role);
  }

  #partOf(process: string): Set<string> {
    if (!this.#parts.has(process)) this.#parts.set(process, new Set());
    return this.#parts.get(process)!;
  }

  #isComplete(): boolean {
    if (!this.opening || this.settled.size + this.lost.size < this.holders.size) return false;
    return [...this.holders.keys()].every((role) => {
      const rest = this.settled.get(role);
      return this.isOut(role) || (rest !== undefined && this.hasAllMail(role, new Map(rest.arrived)));
    });
  }
}
