import type { Entry, Snapshot } from '../../../monitor/history.js';
import { regionFor } from '../../../monitor/offers.js';
import { plainEntry } from '../../../monitor/records.js';
import type { MonitorSnapshot } from '../../../monitor/monitor.js';
import { nextEdges, stepOf, type Step } from '../../../monitor/violation.js';
import type { Cue } from '../../roles/request.js';
import type { Counts, MessageFrame } from '../wire/frames.js';
import { decode, encode, encodeWithin } from '../wire/values.js';
import type { Station } from './runner.js';

export const STATE = 'state/';
export const MAIL = 'mail/';
const HISTORY = 'history/';

const mailKey = (to: string, from: string, seq: number): string => `${MAIL}${to}/${from}/${seq}`;

/** The row `state/ROLE`. */
export interface RoleState {
  /** How many rollbacks the rows of the role take into account. */
  readonly epoch: number;
  readonly base: number;
  readonly floor: number;
  readonly monitor: MonitorSnapshot;
  /** For those who do not have the protocol. */
  readonly waiting: readonly Step[];
  readonly sent: Counts;
  readonly arrived: Counts;
  readonly cues: Cue[];
  readonly pinned: string | null;
}

/** A row `history/ROLE/N`. It replaces whatever earlier rows have from the position `from` on. */
interface Chunk {
  readonly from: number;
  readonly entries: Entry[];
  readonly snapshots: Snapshot[];
}

/** The rows of a commit. `made` is to be called if the store took them. */
export interface Draft {
  readonly put: [string, string][];
  readonly drop: string[];
  made(): void;
}

/** The letters among some rows, by receiver, in the order in which each sender sent them. */
export function mailIn(rows: ReadonlyMap<string, string>): Map<string, MessageFrame[]> {
  const letters = [...rows].filter(([key]) => key.startsWith(MAIL)).map(([, text]) => decode<MessageFrame>(text));
  const mail = new Map<string, MessageFrame[]>();
  for (const letter of letters.sort((a, b) => a.seq - b.seq)) {
    if (!mail.get(letter.to)?.push(letter)) mail.set(letter.to, [letter]);
  }
  return mail;
}

/**
 * Knows what the store holds of one role, and works out the rows that bring it up to date. A message has a row from its
 * sender's commit until the commit in which its receiver has taken it, so a mailbox is never lost.
 */
export class Journal {
  /** The history below this position is stored. */
  written = 0;
  /** The letters that have arrived here and have a row. */
  readonly mail: Set<MessageFrame> = new Set();
  #chunks: { readonly number: number; readonly end: number }[] = [];
  #lastSnapshot = -1;
  #outdated = true;

  constructor(readonly station: Station) {}

  get isBehind(): boolean {
    const { runner, outbox, records } = this.station;
    const { history, mailbox } = runner;
    if (this.#outdated || outbox.length > 0 || records.length > 0 || mailbox.size !== this.mail.size) return true;
    return !!history && (history.end > this.written || (history.snapshots.at(-1)?.position ?? -1) > this.#lastSnapshot);
  }

  cut(position: number): void {
    const { snapshots } = this.station.runner.history!;
    this.written = Math.min(this.written, position);
    this.#lastSnapshot = snapshots.findLast((snapshot) => snapshot.position <= this.#lastSnapshot)?.position ?? -1;
    this.#outdated = true;
  }

  draft(): Draft {
    const { runner, outbox } = this.station;
    const { name, history } = runner;
    const waiting = new Set(runner.mailbox.list() as MessageFrame[]);
    const taken = [...this.mail].filter((letter) => !waiting.has(letter));
    const returned = [...waiting].filter((letter) => !this.mail.has(letter));
    const put: Draft['put'] = [[STATE + name, this.#encode(this.#state())]];
    for (const { to, seq, text } of outbox) put.push([mailKey(to, name, seq), text]);
    for (const letter of returned) put.push([mailKey(name, letter.from, letter.seq), encode(letter)]);
    const drop = taken.map(({ from, seq }) => mailKey(name, from, seq));

    const [end, lastSnapshot] = [history?.end ?? 0, history?.snapshots.at(-1)?.position ?? -1];
    const number = (this.#chunks.at(-1)?.number ?? 0) + 1;
    const grown = history && (this.#outdated || end > this.written || lastSnapshot > this.#lastSnapshot);
    const freed = grown ? this.#chunks.filter((chunk) => chunk.end < history.base) : [];
    if (grown) {
      const entries = history.entries.slice(this.written - history.base).map(plainEntry);
      const snapshots = history.snapshots.filter(({ position }) => position > this.#lastSnapshot);
      put.push([
        `${HISTORY}${name}/${number}`,
        this.#encode({ from: this.written, entries, snapshots } satisfies Chunk),
      ]);
      for (const chunk of freed) drop.push(`${HISTORY}${name}/${chunk.number}`);
    }

    const made = (): void => {
      for (const letter of taken) this.mail.delete(letter);
      for (const letter of returned) this.mail.add(letter);
      if (freed.length > 0) this.#chunks = this.#chunks.filter((chunk) => chunk.end >= history!.base);
      if (grown) this.#chunks.push({ number, end });
      [this.written, this.#lastSnapshot, this.#outdated] = [end, lastSnapshot, false];
    };
    return { put, drop, made };
  }

  #state(): RoleState {
    const { runner, sent, arrived } = this.station;
    const monitor = runner.standingMonitor();
    return {
      epoch: runner.host.epochs.current,
      base: runner.history?.base ?? 0,
      floor: runner.history?.floor ?? 0,
      monitor: monitor.snapshot(),
      waiting: nextEdges(monitor).map(stepOf),
      sent: [...sent],
      arrived: [...arrived],
      cues: runner.cues ?? [],
      pinned: runner.pinned ?? null,
    };
  }

  #encode(value: unknown): string {
    return encodeWithin(value, Infinity, () => `What ${this.station.runner.name} has saved, or got from an effect,`);
  }

  /** Brings a new runner to where the store has it, without running it. Gives the letters that have yet to arrive. */
  load(rows: ReadonlyMap<string, string>, letters: readonly MessageFrame[]): MessageFrame[] {
    const { station } = this;
    const { runner } = station;
    const { epochs } = runner.host;
    const text = rows.get(STATE + runner.name);
    if (text === undefined) return [...letters];
    const state = decode<RoleState>(text);
    station.sent = new Map(state.sent);
    station.arrived = new Map(state.arrived);
    runner.cues = state.cues;
    runner.pinned = state.pinned ?? undefined;
    runner.monitor.restore(state.monitor);
    if (runner.history) this.#loadHistory(rows, state);
    for (const letter of letters) {
      if (letter.seq > (station.arrived.get(letter.from) ?? 0)) continue;
      this.mail.add(letter);
      if (!epochs.isWithdrawn(letter)) runner.mailbox.push(regionFor(runner.monitor, letter), letter);
    }
    // The role has not committed since these rollbacks.
    const cut = Math.min(...epochs.rollbacks.slice(state.epoch).map((cuts) => cuts.get(runner.name) ?? Infinity));
    if (cut < Infinity) station.reset(Math.min(cut, runner.history!.end));
    return letters.filter((letter) => !this.mail.has(letter));
  }

  #loadHistory(rows: ReadonlyMap<string, string>, { base, floor }: RoleState): void {
    const { name } = this.station.runner;
    const history = Object.assign(this.station.runner.history!, { base, floor });
    const prefix = `${HISTORY}${name}/`;
    const numbers = [...rows.keys()].filter((key) => key.startsWith(prefix)).map((key) => +key.slice(prefix.length));
    for (const number of numbers.sort((a, b) => a - b)) {
      const { from, entries, snapshots } = decode<Chunk>(rows.get(prefix + number)!);
      history.entries.length = Math.max(0, from - base);
      for (const entry of entries.slice(Math.max(0, base - from))) history.entries.push(entry);
      while ((history.snapshots.at(-1)?.position ?? -1) > from) history.snapshots.pop();
      for (const snapshot of snapshots) if (snapshot.position >= base) history.snapshots.push(snapshot);
      this.#chunks.push({ number, end: from + entries.length });
    }
    this.written = history.end;
    this.#lastSnapshot = history.snapshots.at(-1)?.position ?? -1;
  }
}
