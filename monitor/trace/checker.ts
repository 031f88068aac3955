import type { CompiledProtocol } from '../format/protocol.js';
import { clip, Malformed, normalised, parseEntry, type Entry } from './entry.js';
import { isViolation, type Finding, type LogStep, type LogViolation } from './findings.js';
import { Judge, type JudgeOptions } from './judge.js';
import { Lines } from './lines.js';
import { Recent } from './recent.js';
import { Script, Session } from './session.js';

export interface TraceOptions extends JudgeOptions {
  /** Report each role that has not reached its end when the log is over. */
  readonly complete?: boolean;
  readonly onViolation?: (violation: LogViolation) => void;
  /** Told once of each thing that was not checked. */
  readonly onNote?: (note: string) => void;
  readonly onStep?: (step: LogStep) => void;
  /** Told of each well-formed line, before it is judged. */
  readonly onEntry?: (entry: Entry) => void;
}

export interface TraceSummary {
  readonly ok: boolean;
  /** How many were checked. */
  readonly sessions: number;
  readonly lines: number;
  readonly violationCount: number;
  readonly notes: readonly string[];
}

/**
 * What a line means for a session that was freed: it is wrong (`ended`), it is wrong unless it is a receive that was
 * assumed (`assumed`), or there is no telling (`closed`).
 */
type Fate = 'ended' | 'assumed' | 'closed';

/** After how many lines of other sessions a session is freed, if assumptions can end it. */
const IDLE_LINES = { sure: 500, doubtful: 50_000 };
const SESSIONS_REMEMBERED = 50_000;
const MOST_NOTES = 50;

/** Checks a log of any length, with interleaved sessions, as its text comes in. */
export class TraceChecker {
  readonly #lines = new Lines((text, line) => this.#read(text, line));
  readonly #main: Script;
  readonly #scripts: ReadonlyMap<string, Script>;
  readonly #open = new Map<string, Session>();
  readonly #freed = new Recent<Fate>(SESSIONS_REMEMBERED);
  readonly #notes = new Set<string>();
  readonly #asciiOnly: boolean;
  #sessions = 0;
  #violations = 0;
  #hasReceives = false;
  #nextSweep = 2 * IDLE_LINES.sure;

  constructor(
    protocol: CompiledProtocol,
    private readonly options: TraceOptions = {},
  ) {
    const judge = new Judge(options, (note) => this.#note(note));
    const scripts = [protocol, ...protocol.subprotocols].map(
      (each) => new Script(each, judge, options.onStep !== undefined, (finding) => this.#report(finding)),
    );
    this.#asciiOnly = scripts.every(({ protocol: { name, interactions } }) =>
      interactions.every(({ from, to, label }) => /^[ -~]*$/.test(name + from + to + label)),
    );
    this.#main = scripts[0]!;
    this.#scripts = new Map(scripts.map((script) => [script.protocol.name, script]));
  }

  get lines(): number {
    return this.#lines.count;
  }

  /** Takes the next piece of the log, which may end in the middle of a line. */
  write(text: string): void {
    this.#lines.write(text);
  }

  finish(): TraceSummary {
    this.#lines.end();
    for (const session of this.#open.values()) session.end(this.options.complete === true);
    this.#open.clear();
    if (this.#sessions === 0) this.#note(`the log has no session of ${this.#main.protocol.name}`);
    const [sessions, violationCount] = [this.#sessions, this.#violations];
    return { ok: violationCount === 0, sessions, lines: this.lines, violationCount, notes: [...this.#notes] };
  }

  #read(text: string | undefined, line: number): void {
    const parsed = parseEntry(text, line);
    if (parsed instanceof Malformed) return this.#malformed(parsed, line);
    if (!parsed) return;
    const entry = this.#asciiOnly ? parsed : normalised(parsed);
    this.options.onEntry?.(entry);
    const session =
      entry.action === 'start' ? this.#start(entry) : (this.#open.get(entry.session) ?? this.#begin(entry));
    if (session) this.#follow(session, entry);
    if (line >= this.#nextSweep) this.#sweep(line);
  }

  #follow(session: Session, entry: Entry): void {
    session.lastLine = entry.line;
    const time = entry.timestamp === undefined ? undefined : session.stopwatch.read(entry.timestamp);
    if (!(time instanceof Malformed)) entry.time = time;
    else if (session.script.timed) return this.#malformed(new Malformed(time.reason, session.id), entry.line);
    else if (!this.#notes.has(UNUSED_TIMES)) this.#note(UNUSED_TIMES);
    if (entry.action === 'start') return;

    if (time === undefined && session.script.timed) this.#note('lines without a "time" were taken to be on time');
    this.#hasReceives ||= entry.action === 'receive';
    if (!session.follow(entry)) this.#free(session.id, 'closed');
    else if (session.isOver) this.#free(session.id, 'ended');
  }

  #start({ session: id, protocol }: Entry): Session | undefined {
    const earlier = this.#open.get(id);
    const complete = this.options.complete === true;
    if (earlier && !earlier.tryToEnd(complete)) {
      // Each process of a session may log its start. Without a name, there is no such telling, and a new one begins.
      if (id !== '') return earlier;
      earlier.end(complete);
    }
    const script = protocol === '' ? this.#main : this.#scripts.get(protocol);
    if (script) return this.#create(id, script);
    this.#note(`sessions of ${clip(protocol)} were passed over`);
    this.#free(id, 'closed');
    return undefined;
  }

  /** The session for a line that belongs to no open one, unless that session is over. */
  #begin(entry: Entry): Session | undefined {
    const { session: id, action, from, to, label, line } = entry;
    const fate = this.#freed.get(id);
    if (!fate) return this.#create(id, this.#main);
    if (fate === 'closed' || (action !== 'send' && (action !== 'receive' || fate === 'assumed'))) return undefined;
    const [role, deed, code] =
      action === 'send'
        ? ([from, `sent ${clip(label)}()${to && ` to ${clip(to)}`}`, 'unexpected-message'] as const)
        : ([to, `received ${clip(label)}() from ${clip(from)}`, 'not-sent'] as const);
    const message = `${clip(role)} ${deed} after the end of ${id === '' ? 'the session' : `session ${clip(id)}`}`;
    this.#report({ line, session: id, role: clip(role), code, message });
    this.#free(id, 'closed');
    return undefined;
  }

  #create(id: string, script: Script): Session {
    const session = new Session(id, script);
    this.#open.set(id, session);
    this.#sessions++;
    return session;
  }

  #free(id: string, fate: Fate): void {
    this.#open.delete(id);
    this.#freed.set(id, fate);
  }

  /** Frees the sessions whose last steps the log leaves out. */
  #sweep(line: number): void {
    for (const session of this.#open.values()) {
      const idle = line - session.lastLine;
      if (idle < IDLE_LINES.sure || (idle < IDLE_LINES.doubtful && session.mayGoOn(this.#hasReceives))) continue;
      if (session.tryToEnd(this.options.complete === true)) {
        this.#free(session.id, session.script.openEnded ? 'closed' : 'assumed');
      }
    }
    this.#nextSweep = line + Math.max(2 * IDLE_LINES.sure, this.#open.size);
  }

  /** The rest of the line's session is passed over, since it would only show what the lost line leads to. */
  #malformed({ reason, session }: Malformed, line: number): void {
    if (session !== undefined) this.#open.get(session)?.end(false);
    this.#report({ line, session: session ?? '', role: '', code: 'malformed-line', message: reason });
    if (session !== undefined) this.#free(session, 'closed');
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

const UNUSED_TIMES = 'some times are unreadable or ambiguous, which does not matter to a protocol without clocks';
