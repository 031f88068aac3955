import type { Envelope } from '../envelope.js';
import type { LevelChange } from '../entries.js';
import { runningLevel } from '../levels.js';
import type { Edge, LinkedRegion, Machine } from '../machine.js';
import { type Offer, regionFor } from '../offers.js';
import { Participant } from '../participant.js';
import { Violation, type Fault } from '../violation.js';
import type { Entry } from './entry.js';
import type { Finding, LogViolation } from './findings.js';
import type { ValueChecker } from './value-checker.js';
import { NOT_LOGGED, samePayload } from './payloads.js';
import { TimeEstimator } from './time-estimator.js';

/** What all roles of a session share, however its log is read. */
export interface SessionContext {
  readonly id: string;
  readonly valueChecker: ValueChecker;
  readonly wantsSteps: boolean;
  /** In the order of their crashes. */
  readonly crashed: readonly string[];
  crash(role: string): void;
}

export interface LoggedMessage extends Envelope {
  /** The line that sends it. No two messages for one role have the same. */
  sent: Entry;
  /** Whether its sender's checks passed. Undefined where there were none. */
  passed: boolean | undefined;
  /** Its receive is logged, but it came early and waits for its turn. */
  held?: true;
}

/** When something happened, or by when. */
export type Moment = Pick<Entry, 'line' | 'time'>;

export function loggedMessage(envelope: Envelope, sent: Entry, passed: boolean | undefined): LoggedMessage {
  const message = envelope as LoggedMessage;
  message.sent = sent;
  message.passed = passed;
  return message;
}

/** One role of a logged session. It can be cloned, to follow several candidate runs of an ambiguous log. */
export class TracedParticipant extends Participant {
  /** Since they were last collected. */
  findings: Finding[] | undefined;
  /** The levels of a `try` that the role has left since they were last collected, and how. */
  exits: (readonly [LevelChange['kind'], level: LinkedRegion])[] | undefined;
  /** The latest interrupt's other receivers, each of whom may have a line of their own. */
  copies: readonly Envelope[] | undefined;
  /** The latest message that had to be received before a line, and that line. */
  needed: LoggedMessage | undefined;
  neededBy = 0;
  logsReceives = false;
  /** By sender and label: messages that have left the mailbox, but whose receive the log may still mention. */
  #excused: Map<string, number> | undefined;
  #estimator: TimeEstimator | undefined;

  constructor(
    machine: Machine,
    readonly session: SessionContext,
  ) {
    super(machine);
    if (machine.timed) this.#estimator = new TimeEstimator();
  }

  clone(): TracedParticipant {
    const { copies, needed, neededBy, logsReceives } = this;
    const clone = Object.assign(new TracedParticipant(this.machine, this.session), {
      copies,
      needed,
      neededBy,
      logsReceives,
    });
    clone.monitor.restore(this.monitor.snapshot());
    for (const envelope of this.mailbox.list()) clone.mailbox.push(regionFor(this.monitor, envelope), { ...envelope });
    clone.findings = this.findings?.slice();
    clone.exits = this.exits?.slice();
    clone.#excused = this.#excused && new Map(this.#excused);
    clone.#estimator = this.#estimator?.clone();
    return clone;
  }

  /** Equal for clones that have come to the same place. */
  get key(): string {
    const { mailbox, monitor } = this;
    const mark = (head: Envelope): string =>
      `${(head as LoggedMessage).sent.line}/${head.lane}/${head.instance.join()}`;
    const channels = mailbox.channels().flatMap(({ head, size }) => (head ? [`${mark(head)}+${size}`] : []));
    const place = monitor.position?.snapshot() ?? monitor.at(this.machine.root)!.index;
    const turns = this.machine.races && [monitor.turns, mailbox.list().map(({ turn }) => turn)];
    return JSON.stringify([place, channels.sort(), mailbox.interrupts.map(mark), [...(monitor.resets ?? [])], turns]);
  }

  get hasCrashed(): boolean {
    return this.session.crashed.length > 0 && this.session.crashed.includes(this.name);
  }

  /** No later line can be about something that this role has already done. */
  get isSettled(): boolean {
    return this.mailbox.size === 0 && !this.#excused?.size && !this.copies?.length;
  }

  /** The edge by which the role can do what a `send` line says, be it a message, a connection or an interrupt. */
  outgoing({ to, label }: Entry): Edge | undefined {
    const { monitor } = this;
    const edge = to === '' ? undefined : (monitor.find('send', to, label) ?? monitor.find('connect', to, label));
    return edge ?? (monitor.position && monitor.find('send', '', label));
  }

  sendLogged(edge: Edge, entry: Entry): LoggedMessage {
    const payload = entry.payload ?? NOT_LOGGED;
    const passed = this.#check(edge, payload, entry.line);
    const time = this.#time(edge, entry, entry.time);
    this.#record(edge, payload, entry, false);
    this.copies = undefined;
    return loggedMessage(this.send(edge, payload, time, 0), entry, passed);
  }

  interruptLogged(edge: Edge, entry: Entry): LoggedMessage[] {
    const payload = entry.payload ?? NOT_LOGGED;
    const passed = this.#check(edge, payload, entry.line);
    const time = edge.transition.timing ? this.#time(edge, entry, entry.time) : 0;
    this.#record(edge, payload, entry, false);
    const messages = this.interrupt(edge, payload, time, 0).map((copy) => loggedMessage(copy, entry, passed));
    this.copies = entry.to === '' ? undefined : messages.filter(({ to }) => to !== entry.to);
    return messages;
  }

  /** Takes a message as a `receive` line says. */
  receive(offer: Offer, entry: Entry): void {
    const message = offer.envelope as LoggedMessage;
    this.#compare(message, entry);
    this.#checkReceived(offer.edge!, message, entry.line);
    this.#record(offer.edge!, message.payload, entry, false);
    this.take(offer, this.#time(offer.edge!, entry, entry.time));
  }

  /** Notes that a message has arrived, as a `receive` line says, although the role cannot take it yet. */
  hold(message: LoggedMessage, entry: Entry): void {
    this.#compare(message, entry);
    message.held = true;
  }

  #compare(message: LoggedMessage, { payload, line }: Entry): void {
    if (payload === undefined) return;
    if (message.payload === NOT_LOGGED) {
      Object.assign(message, { payload, passed: undefined });
    } else if (message.passed !== false && !samePayload(message.payload, payload)) {
      const happened = `received ${message.label}() from ${message.from} with another payload than line ${message.sent.line} sent`;
      (this.findings ??= []).push(this.objection(happened, line, 'bad-payload'));
    }
  }

  /** Takes a message whose receive is not logged, at some time up to `by`. */
  assume(offer: Offer, by: Moment, mayBeLogged: boolean): void {
    const message = offer.envelope as LoggedMessage;
    const edge = offer.edge!;
    this.#checkReceived(edge, message, message.sent.line);
    this.#record(edge, message.payload, by, !message.held);
    if (mayBeLogged) this.dropped(message);
    else if (!message.held) {
      this.needed = message;
      this.neededBy = by.line;
    }
    // An unreliable message that came too late was skipped, which is no fault.
    const time = edge.transition.unreliable
      ? this.#timeFreely(edge, by)
      : this.#time(edge, by, undefined, message.sent);
    this.take(offer, time);
  }

  /** Takes an edge that moves no message: a disconnect, a spawn or a skip. */
  pass(edge: Edge, by: Moment, assumed: boolean): void {
    this.#record(edge, NOT_LOGGED, by, assumed, edge.action === 'receive');
    this.step(edge, this.#timeFreely(edge, by));
  }

  /** Has a race run out of time, at some time up to `by`. */
  timeOut(edge: Edge, by: Moment, assumed: boolean): void {
    this.#record(edge, NOT_LOGGED, by, assumed, true);
    this.step(edge, this.#time(edge, by, assumed ? undefined : by.time));
  }

  override changeLevel(change: LevelChange): void {
    const block = this.machine.regions[change.region]!.owner!;
    (this.exits ??= []).push([change.kind, runningLevel(this.monitor, block)]);
    super.changeLevel(change);
  }

  protected override dropped(envelope: Envelope): void {
    if (!(envelope as LoggedMessage).held) this.excuseLater(envelope);
  }

  excuseLater({ from, label }: Pick<Entry, 'from' | 'label'>): void {
    const key = `${from} ${label}`;
    (this.#excused ??= new Map()).set(key, (this.#excused.get(key) ?? 0) + 1);
  }

  /** Whether the line is about a message that has left the mailbox without a line. Each is excused once. */
  excuse({ from, label }: Entry): boolean {
    const key = `${from} ${label}`;
    const count = this.#excused?.get(key) ?? 0;
    if (count > 1) this.#excused!.set(key, count - 1);
    else this.#excused?.delete(key);
    return count > 0;
  }

  violation(fault: Fault, line: number): LogViolation {
    const { code, role, message } = new Violation(this.session.id, this.monitor, fault);
    return { line, session: this.session.id, role, code, message };
  }

  /** A violation that is not about the role's place in its machine. */
  objection(happened: string, line: number, code: Fault['code'] = 'unexpected-message'): LogViolation {
    const { id: session } = this.session;
    const message = `${this.name} ${happened}${session && ` (session ${session})`}`;
    return { line, session, role: this.name, code, message };
  }

  /** One fault is reported once, so the receiver checks only what the sender has not. */
  #checkReceived(edge: Edge, { passed, payload }: LoggedMessage, line: number): void {
    if (passed === undefined || (passed && !edge.plain)) this.#check(edge, payload, line);
  }

  #check(edge: Edge, payload: readonly unknown[], line: number): boolean {
    const fault = this.session.valueChecker.check(this.monitor, edge, payload);
    if (fault) (this.findings ??= []).push(this.violation(fault, line));
    return !fault;
  }

  /** The time of an action that happened `at` a known time, or else after `cause` and up to `by`. */
  #time(edge: Edge, by: Moment, at: number | undefined, cause?: Moment): number {
    if (!this.#estimator) return 0;
    const latest = by.time ?? Infinity;
    const earliest = at ?? Math.min(latest, Math.max(this.#estimator.readySince(edge), cause?.time ?? 0));
    const [time, fault] = this.#estimator.place(
      this.monitor,
      edge,
      earliest,
      latest,
      this.session.valueChecker.tolerance,
    );
    if (fault)
      (this.findings ??= []).push(this.violation(fault, (fault.code === 'too-late' && cause ? cause : by).line));
    return time;
  }

  #timeFreely(edge: Edge, by: Moment): number {
    if (!this.#estimator) return 0;
    return this.#estimator.place(
      this.monitor,
      edge,
      this.#estimator.readySince(edge),
      by.time ?? Infinity,
      Infinity,
    )[0];
  }

  #record(edge: Edge, values: readonly unknown[], { line, time }: Moment, assumed: boolean, skipped = false): void {
    if (!this.session.wantsSteps) return;
    const [session, role, payload] = [this.session.id, this.name, values === NOT_LOGGED ? undefined : values];
    (this.findings ??= []).push({
      line,
      session,
      role,
      time: assumed ? undefined : time,
      edge,
      payload,
      assumed,
      skipped,
    });
  }
}
