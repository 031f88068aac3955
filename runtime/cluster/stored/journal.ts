import type { MonitorSnapshot } from '../../../monitor/monitor.js';
import { regionFor } from '../../../monitor/offers.js';
import { nextEdges, stepOf, type Step } from '../../../monitor/violation.js';
import { isFact } from '../../sessions/link.js';
import type { Counts, LogRecord, MessageFrame } from '../wire/frames.js';
import { decode, encode, encodeWithin } from '../../core/values.js';
import type { ClusterRunner, Outgoing } from '../session/cluster-runner.js';
import type { SessionLog } from '../session/log.js';
import { digested, LEAST_SIZE_TO_DIGEST } from './digest.js';
import type { Draft } from './draft.js';
import { OutsideRows, type OutsideState } from './outside-rows.js';
import { historyIn, storedEntry, type HistoryRow } from './stored-entries.js';
import { HISTORY, messageId, STATE } from './unit.js';

/** The row `state/ROLE`. */
export interface StateRow extends OutsideState {
  /** How many rollbacks the rows of the role take into account. */
  readonly epoch: number;
  readonly base: number;
  readonly floor: number;
  readonly monitor: MonitorSnapshot;
  /** For those who do not have the protocol. */
  readonly waiting: readonly Step[];
  readonly sent: Counts;
  readonly arrived: Counts;
  /** Why the role cannot be run again. */
  readonly pinned: string | null;
}

/**
 * Knows what the store holds of one role, and works out what brings it up to date. A message is in the inbox from its
 * sender's commit until the commit in which its receiver has taken it, so a mailbox is never lost.
 */
export class Journal {
  /** The history below this position is stored. */
  written = 0;
  /** The messages that have arrived here and are in the store's inbox. */
  readonly inbox: Set<MessageFrame> = new Set();
  /** The ids of the commands that have been obeyed here, and are in the store's inbox. */
  readonly commands: Set<string> = new Set();
  /** By sender, the number of the first message that has come ahead of its commit and is not known to be stored. */
  readonly unstored: Map<string, number> = new Map();
  /** These two wait for the role's next commit. */
  readonly outbox: Outgoing[] = [];
  records: LogRecord[] = [];
  /** Characters that have been put into the outbox since the last commit was put together. */
  outboxSize = 0;
  /** Those who wait for that commit. */
  readonly waiting: (() => void)[] = [];
  readonly outside: OutsideRows;
  #historyRows: { readonly number: number; readonly end: number }[] = [];
  #lastSnapshot = -1;
  #outdated = true;
  /** The row `state/ROLE`, if it is known what the store has. Between two effects it seldom changes. */
  #storedState: string | undefined;

  constructor(readonly runner: ClusterRunner) {
    this.outside = new OutsideRows(runner);
  }

  get isBehind(): boolean {
    const hasNews = this.outbox.length > 0 || this.records.length > 0 || this.runner.mailbox.size !== this.inbox.size;
    const isAwaited = this.waiting.length > 0 || this.commands.size > 0 || this.unstored.size > 0;
    return hasNews || this.#outdated || this.#hasGrown || isAwaited || this.outside.isBehind;
  }

  /** Something waits for its next commit. A message that has left in this term does not. */
  isUrgent(term: number): boolean {
    const isAwaited = this.waiting.length + this.records.length + this.commands.size > 0;
    return isAwaited || this.outbox.some(({ leftIn }) => leftIn !== term) || this.outside.isBehind;
  }

  get #hasGrown(): boolean {
    const { history } = this.runner;
    return !!history && (history.end > this.written || (history.snapshots.at(-1)?.position ?? -1) > this.#lastSnapshot);
  }

  enqueue(message: Outgoing): void {
    this.outbox.push(message);
    this.outboxSize += message.text.length;
  }

  /** The store has this sender's messages up to this number. */
  confirm(from: string, seq: number): void {
    if (seq < (this.unstored.get(from) ?? Infinity)) return;
    if (seq + 1 < this.runner.nextFrom(from)) this.unstored.set(from, seq + 1);
    else this.unstored.delete(from);
  }

  /** After the role's history was cut. */
  cut(position: number): void {
    const { history, sent } = this.runner;
    this.written = Math.min(this.written, position);
    this.#lastSnapshot =
      history!.snapshots.findLast((snapshot) => snapshot.position <= this.#lastSnapshot)?.position ?? -1;
    this.#outdated = true;
    this.records = this.records.filter(isFact);
    while ((this.outbox.at(-1)?.position ?? -1) >= position) {
      const { to, seq } = this.outbox.pop()!;
      sent.set(to, seq - 1);
    }
  }

  /** `seen` is the length of the log. `send` is called for each message once it is committed. */
  addTo(draft: Draft, seen: number, send: (message: Outgoing) => void): void {
    const [messages, records] = [this.outbox.length, new Set(this.records)];
    const arrived = this.unstored.size > 0 ? [...this.runner.arrived] : [];
    this.#addState(draft);
    draft.records.push(...this.records);
    this.outboxSize = 0;
    this.#addInbox(draft);
    this.addCompensations(draft);
    if (this.runner.history && (this.#outdated || this.#hasGrown)) this.#addHistory(draft, seen);
    draft.onCommit.push(() => {
      this.#outdated = false;
      for (const [from, seq] of arrived) this.confirm(from, seq);
      this.records = this.records.filter((record) => !records.has(record));
      for (const message of this.outbox.splice(0, messages)) send(message);
    });
  }

  addCompensations({ rows, onCommit }: Draft): void {
    onCommit.push(this.outside.addCompensations(rows, (value) => this.#encode(value)));
  }

  #addState({ rows, onCommit }: Draft): void {
    const text = this.#encode(this.#state());
    if (text === this.#storedState) return;
    this.#storedState = undefined;
    rows.put.push([STATE + this.runner.name, text]);
    onCommit.push(() => (this.#storedState = text));
  }

  #addInbox({ inbox, onCommit }: Draft): void {
    const { name, mailbox } = this.runner;
    if (mailbox.size + this.inbox.size + this.outbox.length + this.commands.size === 0) return;
    const waiting = new Set(mailbox.list() as MessageFrame[]);
    const taken = [...this.inbox].filter((message) => !waiting.has(message));
    const returned = [...waiting].filter((message) => !this.inbox.has(message));
    for (const { to, seq, text } of this.outbox) inbox.put.push([messageId(to, name, seq), text]);
    for (const message of returned) inbox.put.push([messageId(name, message.from, message.seq), encode(message)]);
    for (const { from, seq } of taken) inbox.drop.push(messageId(name, from, seq));
    const obeyed = [...this.commands];
    for (const id of obeyed) inbox.drop.push(id);
    onCommit.push(() => {
      for (const id of obeyed) this.commands.delete(id);
      for (const message of taken) this.inbox.delete(message);
      for (const message of returned) this.inbox.add(message);
    });
  }

  #addHistory({ rows, onCommit }: Draft, seen: number): void {
    const { name, machine } = this.runner;
    const history = this.runner.history!;
    const { base, end } = history;
    const large = new Set(
      this.outbox.filter(({ text }) => text.length >= LEAST_SIZE_TO_DIGEST).map(({ position }) => position),
    );
    const entries = history
      .since(this.written)
      .map(storedEntry)
      .map((entry) =>
        entry.kind === 'send' && large.has(entry.envelope.position)
          ? { ...entry, envelope: digested(machine, entry.envelope) }
          : entry,
      );
    const snapshots = history.snapshots.filter(({ position }) => position > this.#lastSnapshot);
    const lastSnapshot = history.snapshots.at(-1)?.position ?? -1;
    const number = (this.#historyRows.at(-1)?.number ?? 0) + 1;
    const freed = this.#historyRows.filter((row) => row.end < base);
    rows.put.push([
      `${HISTORY}${name}/${number}`,
      this.#encode({ at: Date.now(), seen, from: this.written, entries, snapshots } satisfies HistoryRow),
    ]);
    for (const row of freed) rows.drop.push(`${HISTORY}${name}/${row.number}`);
    onCommit.push(() => {
      if (freed.length > 0) this.#historyRows = this.#historyRows.filter((row) => row.end >= base);
      this.#historyRows.push({ number, end });
      this.written = end;
      this.#lastSnapshot = lastSnapshot;
    });
  }

  #state(): StateRow {
    const { runner } = this;
    const monitor = runner.standingMonitor();
    return {
      epoch: runner.host.epochs.current,
      base: runner.history?.base ?? 0,
      floor: runner.history?.floor ?? 0,
      monitor: monitor.snapshot(),
      waiting: nextEdges(monitor).map(stepOf),
      sent: [...runner.sent],
      arrived: [...runner.arrived],
      ...this.outside.state,
      pinned: runner.unrecoverable ?? null,
    };
  }

  #encode(value: unknown): string {
    return encodeWithin(value, Infinity, () => `What ${this.runner.name} has saved, or got from an effect,`);
  }

  /** Brings a new runner to where the store has it, without running it. Gives the messages that have yet to arrive. */
  load(rows: ReadonlyMap<string, string>, messages: readonly MessageFrame[], log: SessionLog): MessageFrame[] {
    const { runner } = this;
    const { epochs } = runner.host;
    const text = rows.get(STATE + runner.name);
    if (text === undefined) return [...messages];
    const state = decode<StateRow>(text);
    runner.sent = new Map(state.sent);
    runner.arrived = new Map(state.arrived);
    this.outside.load(rows, state);
    runner.unrecoverable = state.pinned ?? undefined;
    runner.monitor.restore(state.monitor);
    if (runner.history) this.#loadHistory(rows, state);
    for (const message of messages) {
      if (message.seq >= runner.nextFrom(message.from)) continue;
      this.inbox.add(message);
      if (!epochs.isWithdrawn(message)) runner.mailbox.push(regionFor(runner.monitor, message), message);
    }
    // The role has not committed since these rollbacks.
    const cut = Math.min(...epochs.rollbacks.slice(state.epoch).map((cuts) => cuts.get(runner.name) ?? Infinity));
    if (cut < Infinity)
      runner.reset(
        Math.min(cut, runner.history!.end),
        runner.host.latestSetback,
        log.revokedSince(state.epoch, runner.name),
      );
    return messages.filter((message) => !this.inbox.has(message));
  }

  #loadHistory(rows: ReadonlyMap<string, string>, { base, floor }: StateRow): void {
    const history = this.runner.history!;
    const { entries, snapshots, parts } = historyIn(rows, this.runner.name, base);
    Object.assign(history, { base, floor, entries, snapshots });
    this.#historyRows = parts;
    this.written = history.end;
    this.#lastSnapshot = history.snapshots.at(-1)?.position ?? -1;
  }
}
