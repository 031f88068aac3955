import { StoreRefusal } from '../durability/refusal.js';
import type { Change, Commit, Glimpse, Outcome, Peek, Query, Stored, Verdict } from '../durability/store.js';
import { forEachText } from '../durability/trip.js';
import { verdictOn, type Facts } from '../durability/verdict.js';
import { addNotice } from './notices.js';
import { CLEAR, COMMITS, EDITS, REMOVE, type Reads } from './sql.js';
import { limitOf, type Statements } from './statements.js';

/** Neither driver can read much more into a string, though node:sqlite would write it. */
const MOST_BYTES_IN_A_TEXT = 536_000_000;

/** Reads and writes units. Each public method must run in a transaction. */
export class Units {
  readonly #facts: Facts;

  constructor(
    readonly sql: Statements,
    readonly reads: Reads,
  ) {
    this.#facts = {
      barrierOf: (unit) => sql.value(reads.barrier, unit),
      lengthOf: (unit) => sql.value(COMMITS.length, unit)!,
      countMessages: (unit, prefix) => sql.value(COMMITS.countMessages, { unit, prefix })!,
      ownerOf: (unit, part) => sql.value(COMMITS.owner, unit, part),
      hasLease: (process) => sql.all(COMMITS.latestTrip, process).length > 0,
      isTaken: ({ kind, name }) => sql.all(reads.find, kind, name).length > 0,
    };
  }

  read(unit: string, { since, rows, inbox }: Query): Stored | undefined {
    if (this.#facts.barrierOf(unit) === undefined) return undefined;
    return {
      log: this.#logOf(unit, since),
      rows: rows ? this.#rowsOf(unit, rows) : new Map<string, string>(),
      inbox: inbox ? this.sql.map(this.reads.inbox, { unit, limit: limitOf(inbox) }) : new Map<string, string>(),
    };
  }

  peek({ unit, prefix, messages }: Peek): Glimpse | undefined {
    const [found] = this.sql.all<{ backlog: number; owner: string | null; leased: number }>(this.reads.glimpse, {
      unit,
    });
    if (!found) return undefined;
    const { backlog, owner, leased } = found;
    const limit = Math.min(messages, backlog);
    return {
      rows: this.#rowsOf(unit, { prefix }),
      inbox: limit > 0 ? this.sql.map(this.reads.inbox, { unit, limit }) : new Map<string, string>(),
      backlog,
      owner: owner === null ? undefined : { process: owner, hasLease: leased === 1 },
    };
  }

  withMail(process: string, units: readonly string[]): string[] | 'fenced' {
    return this.#facts.hasLease(process) ? this.sql.column(this.reads.withMail, JSON.stringify(units)) : 'fenced';
  }

  commit(process: string, serial: number, commits: readonly Commit[]): Outcome[] | 'fenced' {
    const [latest] = this.sql.all<{ serial: number; verdicts: string }>(COMMITS.latestTrip, process);
    if (!latest) return 'fenced';
    const isNew = serial > latest.serial;
    const verdicts = isNew
      ? commits.map((commit) => this.#make(commit, process))
      : (JSON.parse(latest.verdicts) as Verdict[]);
    if (isNew) this.sql.run(COMMITS.recordTrip, serial, JSON.stringify(verdicts), process);
    return commits.map((commit, index) => ({
      verdict: verdicts[index]!,
      logs: commit.map(({ unit, seen }) => this.#logOf(unit, seen)),
    }));
  }

  #logOf(unit: string, since: number | undefined): string[] {
    return since === undefined ? [] : this.sql.column(this.reads.log, unit, since);
  }

  #rowsOf(unit: string, rows: NonNullable<Query['rows']>): Map<string, string> {
    if ('keys' in rows) return this.sql.map(this.reads.rowsByKeys, unit, JSON.stringify(rows.keys));
    const { prefix, after = null } = rows;
    return this.sql.map(this.reads.rowsByPrefix, { unit, prefix, after, limit: limitOf(rows) });
  }

  #make(commit: Commit, writer: string): Verdict {
    const verdict = verdictOn(commit, writer, this.#facts);
    if (verdict === 'done') for (const change of commit) this.#apply(change);
    return verdict;
  }

  #apply(change: Change): void {
    const { sql } = this;
    const { unit, create, status, clear, notify, remove, append = [], barrier, timers } = change;
    if (notify) addNotice(sql, unit);
    if (remove) return REMOVE.forEach((text) => sql.run(text, unit));
    forEachText(change, checkSize);
    if (create) {
      const { kind, name, type = '', created = 0 } = create;
      sql.run(COMMITS.create, unit, kind, name, type, status ?? '', created);
    } else if (status !== undefined) sql.run(COMMITS.setStatus, { unit, status });
    if (clear) for (const text of CLEAR) sql.run(text, unit);
    if (append.length > 0) {
      let length = this.#facts.lengthOf(unit);
      for (const record of append) sql.run(COMMITS.append, unit, length++, record);
      sql.run(COMMITS.grow, length, barrier ? length : null, unit);
    }
    for (const table of ['rows', 'inbox', 'owners'] as const) {
      for (const key of change[table]?.drop ?? []) sql.run(EDITS[table].drop, unit, key);
      for (const [key, value] of change[table]?.put ?? []) sql.run(EDITS[table].put, key, value, unit);
    }
    for (const name of timers?.drop ?? []) sql.run(EDITS.timers.drop, unit, name);
    for (const [name, { due, queue }] of timers?.put ?? []) sql.run(EDITS.timers.put, name, due, queue, unit);
  }
}

function checkSize(text: string): void {
  if (text.length * 3 > MOST_BYTES_IN_A_TEXT && Buffer.byteLength(text) > MOST_BYTES_IN_A_TEXT)
    throw new StoreRefusal(`A SQLite store takes no text of more than ${MOST_BYTES_IN_A_TEXT / 1e6} MB.`);
}
