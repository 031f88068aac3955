import type { TraceSummary } from '../../../monitor/trace/checker.js';
import type { Entry } from '../../../monitor/trace/entry.js';
import type { LogViolation } from '../../../monitor/trace/findings.js';
import { ensure } from '../../collections.js';
import type { GlobalProtocol } from '../../resolve/global.js';
import { chartOfLog, logLine, type LogLine } from './chart/log.js';
import type { Recording, Run } from './data.js';

/** What a page holds of a log, whatever its length. */
const MOST = { sessions: 20, violations: 50, linesBefore: 1000, linesAfter: 100 };
/** Of all the sessions that may yet turn out to have a violation. */
const MOST_LINES_IN_MEMORY = 200_000;

interface Draft {
  lines: LogLine[];
  /** Whether lines were, or may have been, left out at each end. */
  cutBefore: boolean;
  cutAfter: boolean;
  /** How many more lines to keep. */
  room: number;
  readonly violations: LogViolation[];
  /** It is a session of another protocol, such as a child. */
  readonly foreign: boolean;
}

/** Keeps the part of a log that is worth showing: the lines that lead up to violations, and the first sessions. */
export class Recorder {
  readonly #drafts = new Map<string, Draft>();
  /** In the order of their first violation. */
  readonly #violated = new Set<string>();
  #held = 0;
  #hasForgotten = false;

  constructor(
    private readonly global: GlobalProtocol,
    private readonly onlySession?: string,
  ) {}

  add(entry: Entry): void {
    if (this.#held > MOST_LINES_IN_MEMORY) this.#forget();
    const draft = this.#draftOf(entry.session, entry);
    if (!draft || draft.foreign || entry.action === 'start') return;
    if (draft.room-- > 0) draft.lines.push(logLine(entry));
    else draft.cutAfter = true;
    if (draft.violations.length === 0 && draft.lines.length >= 2 * MOST.linesBefore) trim(draft);
    this.#held++;
  }

  mark(violation: LogViolation): void {
    const { session } = violation;
    const draft =
      this.#violated.has(session) || this.#violated.size < MOST.sessions ? this.#draftOf(session) : undefined;
    if (!draft || draft.violations.length >= MOST.violations) return;
    if (draft.violations.length === 0) trim(draft);
    if (!draft.cutAfter) draft.room = MOST.linesAfter;
    draft.violations.push(violation);
    this.#violated.add(session);
  }

  finish(log: string, { sessions, violationCount: violations, notes }: TraceSummary): Recording {
    const clean = [...this.#drafts].filter(([, { foreign }]) => !foreign).map(([session]) => session);
    const shown = [...new Set([...this.#violated, ...clean])].slice(0, MOST.sessions);
    return { log, sessions, violations, notes, runs: shown.map((session) => this.#runOf(session)) };
  }

  #runOf(session: string): Run {
    const draft = this.#drafts.get(session)!;
    if (draft.violations.length === 0) trim(draft);
    const gap = (text: string): Run['items'] => [{ kind: 'gap', text, arrows: [] }];
    const items = [
      ...(draft.cutBefore ? gap('earlier lines are left out') : []),
      ...chartOfLog(this.global, draft.lines, draft.violations),
      ...(draft.cutAfter ? gap('later lines are left out') : []),
    ];
    return { session, items, violations: draft.violations };
  }

  #draftOf(session: string, first?: Entry): Draft | undefined {
    if (session !== (this.onlySession ?? session)) return undefined;
    return ensure(this.#drafts, session, () => {
      const starts = first?.action === 'start';
      const foreign = starts && first.protocol !== '' && first.protocol !== this.global.name;
      this.#held++;
      return {
        lines: [],
        cutBefore: this.#hasForgotten && !starts,
        cutAfter: false,
        room: Infinity,
        violations: [],
        foreign,
      };
    });
  }

  /** Lets go of the sessions that began longest ago, but for those that the page will show. */
  #forget(): void {
    const candidates = [...this.#drafts].slice(MOST.sessions).filter(([session]) => !this.#violated.has(session));
    this.#held = 0;
    for (const [session, { lines }] of candidates.reverse()) {
      if (this.#held < MOST_LINES_IN_MEMORY / 2) this.#held += lines.length + 1;
      else this.#hasForgotten = this.#drafts.delete(session);
    }
  }
}

function trim(draft: Draft): void {
  draft.cutBefore ||= draft.lines.length > MOST.linesBefore;
  draft.lines = draft.lines.slice(-MOST.linesBefore);
}
