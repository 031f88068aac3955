import type { LogRecord, OpenRecord, ParkRecord, Settled } from '../wire/frames.js';
import { decode } from '../../core/values.js';

export type Ending = Extract<LogRecord, { type: 'end' }> | { readonly status: 'completed' };

/** Whoever has not seen one of these may not commit. So nobody can send to a role without knowing who has it. */
const BARRIERS = new Set<LogRecord['type']>([
  'crash',
  'takeover',
  'rollback',
  'lost',
  'release',
  'claim',
  'park',
  'resume',
  'closed',
]);

export const isBarrier = ({ type }: LogRecord): boolean => BARRIERS.has(type);

/** What a session's log says so far. Every process that reads the same records comes to the same state. */
export class SessionLog {
  readonly records: LogRecord[] = [];
  opening: OpenRecord | undefined;
  /** The process that started the session, and waits for its end. */
  starter = '';
  /** The process that has each role, or that last did. */
  readonly holders: Map<string, string> = new Map();
  /** The roles that no process has, and those of them that have something to do. */
  readonly released: Set<string> = new Set();
  readonly woken: Set<string> = new Set();
  readonly parked: Map<string, ParkRecord> = new Map();
  /** The roles whose next replay may differ from their history. */
  readonly excused: Set<string> = new Set();
  /** For each role, how many processes it has lost without having got anywhere since. */
  readonly deaths: Map<string, number> = new Map();
  /** The roles that only the starter could play, as far as is known. */
  readonly unregistered: Set<string> = new Set();
  readonly watchers: Set<string> = new Set();
  /** Those of the processes that have had a role which speculate. */
  readonly speculating: Set<string> = new Set();
  /** Its length at its last barrier. */
  term = 0;
  /** Roles whose rollback has yet to be worked out. Until then, no role commits. */
  readonly crashed: Set<string> = new Set();
  readonly lost: Set<string> = new Set();
  readonly settled: Map<string, Settled> = new Map();
  /** How many rollbacks crashes have caused, and how often a role was taken from a process that was lost. */
  rollbacks = 0;
  takeovers = 0;
  readonly floors: Map<string, number> = new Map();
  ending: Ending | undefined;
  /** The roles whose effects have to be taken back if the session fails, and those of them whose `undo` keeps failing. */
  readonly owing: Set<string> = new Set();
  readonly failing: Set<string> = new Set();
  /** When the session was closed, in milliseconds since 1970. */
  closed: number | undefined;
  readonly #versions = new Map<string, string>();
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

  /** Those who are told of new records. */
  get processes(): Set<string> {
    const processes = new Set<string>().add(this.starter);
    for (const [role, holder] of this.holders) if (!this.released.has(role)) processes.add(holder);
    for (const watcher of this.watchers) processes.add(watcher);
    return processes;
  }

  /** The session has ended, and no effect is left to take back. */
  get isFinal(): boolean {
    return this.ending !== undefined && this.owing.size === 0;
  }

  /** Whether the session is sure to be complete if these are its next records. */
  isCompletedBy(records: readonly LogRecord[]): boolean {
    if (this.ending || records.length === 0 || !records.every((record) => record.type === 'finished')) return false;
    const finishing = new Set(records.map((record) => (record as Settled).role));
    return [...this.holders.keys()].every((role) => finishing.has(role) || this.isOut(role));
  }

  /** Whether the process is told of new records, even once it has no role. */
  isFollowedBy(process: string): boolean {
    return process === this.starter || this.watchers.has(process);
  }

  holderOf(role: string): string | undefined {
    return this.released.has(role) ? undefined : this.holders.get(role);
  }

  /** The version of the code that may play the role, which is empty if it has none. Nothing, if any may. */
  versionOf(role: string): string | undefined {
    return this.unregistered.has(role) ? undefined : (this.#versions.get(role) ?? '');
  }

  /** The role has no process, and nobody has asked for one. */
  isAsleep(role: string): boolean {
    return this.released.has(role) && !this.woken.has(role) && !this.parked.has(role);
  }

  /** The session cannot end without a further run of the role, or of its `undo`s. */
  needs(role: string): boolean {
    return this.ending ? this.owing.has(role) : !this.isOut(role) && !this.parked.has(role);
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

  /** The roles that have something to do, and no process. */
  vacancies(isGone: (process: string) => boolean): string[] {
    const isVacant = (role: string): boolean =>
      this.released.has(role) ? this.woken.has(role) || this.ending !== undefined : isGone(this.holders.get(role)!);
    return [...this.holders.keys()].filter((role) => this.needs(role) && isVacant(role));
  }

  /** The roles that are out, and that the store still lists under a process which is gone. */
  strays(isGone: (process: string) => boolean): string[] {
    return [...this.holders.keys()].filter(
      (role) => this.isOut(role) && !this.released.has(role) && isGone(this.holders.get(role)!),
    );
  }

  /** Whether all that the settled roles have sent to this one is among what has `arrived`. */
  hasAllMail(role: string, arrived: ReadonlyMap<string, number>): boolean {
    return [...this.settled.values()].every(
      ({ role: sender, sent }) => (sent.find(([to]) => to === role)?.[1] ?? 0) === (arrived.get(sender) ?? 0),
    );
  }

  /** The position from which the actors have gone back on the role's calls, in the rollbacks from this one on. */
  revokedSince(epoch: number, role: string): number {
    const rollbacks = this.records.flatMap((record) => (record.type === 'rollback' ? record : [])).slice(epoch);
    return Math.min(...rollbacks.map(({ revoked }) => new Map(revoked).get(role) ?? Infinity));
  }

  /** Says whether the record counts. After the end, only those do that concern the undoing of effects. */
  add(record: LogRecord): boolean {
    this.records.push(record);
    if (isBarrier(record)) this.term = this.length;
    if (this.ending) return this.#enterAfterEnd(record);
    if (record.type !== 'release' && 'role' in record && this.lost.has(record.role)) return false;
    this.#enter(record);
    if (!this.ending && this.#isComplete()) {
      this.ending = { status: 'completed' };
      this.owing.clear();
    }
    if (this.ending) this.parked.clear();
    return true;
  }

  #enterAfterEnd(record: LogRecord): boolean {
    if (record.type === 'takeover') this.#assign(record.role, record.process);
    else if (record.type === 'adopt' || record.type === 'watch') this.#enter(record);
    else if (record.type === 'closed') this.closed = record.at;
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
        for (const [role, version] of record.versions ?? []) this.#versions.set(role, version);
        for (const role of record.unregistered ?? []) this.unregistered.add(role);
        for (const process of record.speculating ?? []) this.speculating.add(process);
        break;
      case 'adopt':
        this.#partOf((this.starter = record.process));
        break;
      case 'watch':
        this.watchers.add(record.process);
        this.#partOf(record.process);
        break;
      case 'takeover':
      case 'claim':
        this.#enterMove(record);
        break;
      case 'survived':
        this.deaths.delete(record.role);
        this.excused.delete(record.role);
        break;
      case 'release':
        this.released.add(record.role);
        break;
      case 'wake':
        if (this.released.has(record.role)) this.woken.add(record.role);
        if (record.version !== undefined) this.#versions.set(record.role, record.version);
        break;
      case 'park':
        this.parked.set(record.role, record);
        this.released.add(record.role);
        for (const roles of [this.woken, this.crashed, this.deaths, this.excused]) roles.delete(record.role);
        break;
      case 'resume':
        for (const role of record.rollBack ? this.parked.keys() : []) this.excused.add(role);
        this.parked.clear();
        break;
      case 'crash':
        this.#enterCrash(record.role);
        break;
      case 'rollback':
        if (!record.origin) this.crashed.delete(record.role);
        if (record.attempt > 0 || record.origin) this.rollbacks++;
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

  #enterMove({ type, role, process, version, speculates }: Extract<LogRecord, { type: 'takeover' | 'claim' }>): void {
    if (speculates) this.speculating.add(process);
    if (!this.released.has(role)) {
      this.deaths.set(role, (this.deaths.get(role) ?? 0) + 1);
      this.takeovers++;
    }
    if (version !== undefined && this.unregistered.delete(role)) this.#versions.set(role, version);
    this.#assign(role, process);
    if (type === 'takeover') this.#enterCrash(role);
  }

  #enterCrash(role: string): void {
    this.crashed.add(role);
    this.settled.delete(role);
  }

  #assign(role: string, process: string): void {
    this.released.delete(role);
    this.woken.delete(role);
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
