import type { CompiledProtocol } from '../format/protocol.js';
import { clip, Malformed, normalised, type Entry } from './entry.js';
import { isViolation, type Finding, type LogStep, type LogViolation } from './findings.js';
import { ValueChecker, type ValueOptions } from './value-checker.js';
import { LogReader } from './log-reader.js';
import { SessionTable, type Ending } from './session-table.js';
import { ProtocolContext } from './protocol-context.js';
import { Session } from './session.js';

export interface TraceOptions extends ValueOptions {
  /** Report each role that has not reached its end when the log is over, and a log with no session. */
  readonly complete?: boolean;
  readonly onViolation?: (violation: LogViolation) => void;
  /** Told once of each thing that was not checked. */
  readonly onNote?: (note: string) => void;
  readonly onStep?: (step: LogStep) => void;
  /** Told of each well-formed line, before it is checked. */
  readonly onEntry?: (entry: Entry) => void;
}

export interface TraceSummary {
  /** Whether the log has no violation. */
  readonly ok: boolean;
  /** How many sessions were checked. */
  readonly sessions: number;
  /** How many lines were read. */
  readonly lines: number;
  /** How many violations were found. */
  readonly violationCount: number;
  /** What could not be checked, such as an assertion whose payload the log leaves out. */
  readonly notes: readonly string[];
}

/** After how many entries of other sessions a session is freed, if assumptions can end it. */
const IDLE_ENTRIES = { sure: 500, doubtful: 50_000 };
const SESSIONS_REMEMBERED = 20_000;
const MOST_NOTES = 50;

/** Checks a log of any length, with interleaved sessions, as its text comes in. */
export class TraceChecker {
  readonly #reader = new LogReader({
    entry: (entry, line) => this.#read(entry, line),
    note: (note) => this.#note(note),
  });
  readonly #main: ProtocolContext;
  readonly #contexts: ReadonlyMap<string, ProtocolContext>;
  readonly #table = new SessionTable(SESSIONS_REMEMBERED);
  readonly #notes = new Set<string>();
  readonly #asciiOnly: boolean;
  #entries = 0;
  #sessions = 0;
  #violations = 0;
  #hasReceives = false;
  #nextSweep = 0;
  #badTime: string | undefined;

  constructor(
    protocol: CompiledProtocol,
    private readonly options: TraceOptions = {},
  ) {
    const valueChecker = new ValueChecker(options, (note) => this.#note(note));
    const contexts = [protocol, ...protocol.subprotocols].map(
      (each) =>
        new ProtocolContext(each, valueChecker, options.onStep !== undefined, (finding) => this.#report(finding)),
    );
    this.#asciiOnly = contexts.every(({ protocol: { name, interactions } }) =>
      interactions.every(({ from, to, label }) => /^[ -~]*$/.test(name + from + to + label)),
    );
    this.#main = contexts[0]!;
    this.#contexts = new Map(contexts.map((context) => [context.protocol.name, context]));
  }

  get lines(): number {
    return this.#reader.lines;
  }

  /** Takes the next piece of the log, which may end in the middle of a line. */
  write(text: string): void {
    this.#reader.write(text);
  }

  finish(): TraceSummary {
    this.#reader.end();
    for (const session of this.#table.open()) session.end(this.options.complete === true);
    if (this.#badTime) this.#note(this.#badTime);
    if (this.#sessions === 0) this.#noSession();
    const [sessions, violationCount] = [this.#sessions, this.#violations];
    return { ok: violationCount === 0, sessions, lines: this.lines, violationCount, notes: [...this.#notes] };
  }

  /** Where every session must end, a log without any means that the logging is broken. */
  #noSession(): void {
    const message = `the log has no session of ${this.#main.protocol.name}`;
    if (!this.options.complete) return this.#note(message);
    this.#report({ line: Math.max(this.lines, 1), session: '', role: '', code: 'unfinished', message });
  }

  #read(parsed: Entry | Malformed | undefined, line: number): void {
    this.#entries++;
    if (parsed instanceof Malformed) return this.#malformed(parsed, line);
    if (!parsed) return;
    const entry = this.#asciiOnly ? parsed : normalised(parsed);
    this.options.onEntry?.(entry);
    const known = this.#table.get(entry.session);
    let session: Session | undefined;
    if (entry.action === 'start') session = this.#start(entry, typeof known === 'object' ? known : undefined);
    else if (typeof known === 'string') this.#afterEnd(entry, known);
    else session = known ?? this.#create(entry.session, this.#main);
    if (session) this.#follow(session, entry);
    if (this.#entries >= this.#nextSweep) this.#sweep();
  }

  #follow(session: Session, entry: Entry): void {
    const { timed, wantsSteps } = session.context;
    // Without clocks, a look at the first time is enough to tell the user of a format that would not do.
    if (entry.timestamp !== undefined && (timed || wantsSteps || session.lastLine === 0)) {
      const time = session.stopwatch.read(entry.timestamp);
      if (typeof time === 'number') entry.time = time;
      else if (timed) return this.#malformed(new Malformed(time.reason, session.id), entry.line);
      else this.#badTime ??= `${session.context.protocol.name} has no clocks, but on line ${entry.line} ${time.reason}`;
    }
    session.lastLine = entry.line;
    session.lastEntry = this.#entries;
    if (entry.action === 'start') return;

    if (timed && entry.time === undefined) this.#note('lines without a "time" were taken to be on time');
    this.#hasReceives ||= entry.action === 'receive';
    if (!session.follow(entry)) this.#table.free(session.id, session, 'closed');
    else if (session.isOver) this.#table.free(session.id, session, 'ended');
  }

  #start({ session: id, protocol }: Entry, earlier: Session | undefined): Session | undefined {
    const complete = this.options.complete === true;
    if (earlier && !earlier.tryToEnd(complete)) {
      // Each process of a session may log its start. Where sessions have no names, a start begins a new one.
      if (id !== '') return earlier;
      earlier.end(complete);
    }
    const context = protocol === '' ? this.#main : this.#contexts.get(protocol);
    if (earlier || !context) this.#table.free(id, earlier, 'closed');
    if (!context) this.#note(`sessions of ${clip(protocol)} were passed over`);
    return context && this.#create(id, context);
  }

  #afterEnd({ session: id, action, from, to, label, line }: Entry, ending: Ending): void {
    if (ending === 'closed' || (action !== 'send' && (action !== 'receive' || ending === 'assumed'))) return;
    const [role, happened, code] =
      action === 'send'
        ? ([from, `sent ${clip(label)}()${to && ` to ${clip(to)}`}`, 'unexpected-message'] as const)
        : ([to, `received ${clip(label)}() from ${clip(from)}`, 'not-sent'] as const);
    const message = `${clip(role)} ${happened} after the end of ${id === '' ? 'the session' : `session ${clip(id)}`}`;
    this.#report({ line, session: id, role: clip(role), code, message });
    this.#table.free(id, undefined, 'closed');
  }

  #create(id: string, context: ProtocolContext): Session {
    const session = new Session(id, context);
    this.#table.add(session);
    this.#sessions++;
    return session;
  }

  /** Frees the sessions whose last steps the log leaves out. */
  #sweep(): void {
    for (const session of this.#table.open()) {
      const idle = this.#entries - session.lastEntry;
      if (idle < IDLE_ENTRIES.sure || (idle < IDLE_ENTRIES.doubtful && session.mayGoOn(this.#hasReceives))) continue;
      if (session.tryToEnd(this.options.complete === true)) {
        this.#table.free(session.id, session, session.context.openEnded ? 'closed' : 'assumed');
      }
    }
    this.#nextSweep = this.#entries + Math.max(IDLE_ENTRIES.sure, this.#table.open().length);
  }

  /** The rest of the line's session is passed over, since it would only show what the lost line leads to. */
  #malformed({ reason, session: id }: Malformed, line: number): void {
    if (id !== undefined) {
      const known = this.#table.get(id);
      const session = typeof known === 'object' ? known : undefined;
      session?.end(false);
      this.#table.free(id, session, 'closed');
    }
    this.#report({ line, session: id ?? '', role: '', code: 'malformed-line', message: reason });
  }

  #report(finding: Finding): void {
    if (!isViolation(finding)) return this.options.onStep?.(finding);
    this.#violations++;
    this.options.onViolation?.(finding);
  }

  #note(note: string): void {
    if (this.#notes.has(note) || this.#notes.size >= MOST_NOTES) return;
    this.#notes.add(note);
    this.options.onNote?.(note);
  }
}
