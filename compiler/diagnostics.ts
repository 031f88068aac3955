import { append } from './collections.js';

/** A stretch of source text. Lines and columns start at 1, and the end is exclusive. */
export interface Span {
  /** The path of the file that holds the text. */
  readonly file: string;
  /** The line on which the text starts. */
  readonly line: number;
  /** The column of its first character. */
  readonly column: number;
  /** The line on which the text ends. */
  readonly endLine: number;
  /** The column just after its last character. */
  readonly endColumn: number;
}

/** Whether the second span starts inside the first. */
export const contains = (span: Span, { file, line, column }: Span): boolean =>
  span.file === file &&
  (line - span.line || column - span.column) >= 0 &&
  (line - span.endLine || column - span.endColumn) < 0;

/** An error or a warning of the compiler, with the text that it is about. */
export interface Diagnostic extends Span {
  /** An error refuses the protocol, and a warning does not. */
  readonly severity: 'error' | 'warning';
  /** Stable, in kebab case. */
  readonly code: string;
  /** What is wrong. */
  readonly message: string;
  /** How to mend it. */
  readonly help: string;
  /** Other places that explain it. */
  readonly related?: readonly {
    /** What that place has to do with it. */
    readonly message: string;
    /** Where that place is. */
    readonly span: Span;
  }[];
  /** A run or a timing that goes wrong, one step to a line. */
  readonly run?: readonly string[];
}

export type Details = Pick<Diagnostic, 'help' | 'related' | 'run'>;

/** How many errors, and how many warnings, a collector lists. */
export const MOST_DIAGNOSTICS = 1_000;

/** Collects the findings of all stages, so that one run reports every error. */
export class Diagnostics {
  // Expansion visits one statement many times, and its fault is reported once.
  readonly #found = new Map<string, Diagnostic>();
  readonly #listed = { error: 0, warning: 0 };
  readonly #allowed = new Map<string, Span[]>();
  #errors = 0;

  /** Counts repeats too, so a stage can tell by comparison whether it failed. */
  get errorCount(): number {
    return this.#errors;
  }

  error(code: string, span: Span, message: string, details: Details): void {
    this.#errors++;
    this.#add({ severity: 'error', code, message, ...span, ...details });
  }

  warning(code: string, span: Span, message: string, details: Details): void {
    if (!this.allows(code, span)) this.#add({ severity: 'warning', code, message, ...span, ...details });
  }

  allows(code: string, span: Span): boolean {
    return this.#allowed.get(code)?.some((allowed) => contains(allowed, span)) ?? false;
  }

  /** Silences later warnings of this code that start in the span. */
  allow(code: string, span: Span): void {
    append(this.#allowed, code, span);
  }

  /** In source order. */
  list(): Diagnostic[] {
    return [...this.#found.values()].sort(
      (a, b) => Number(a.file > b.file) - Number(a.file < b.file) || a.line - b.line || a.column - b.column,
    );
  }

  #add(diagnostic: Diagnostic): void {
    const { severity, code, file, line, column, message } = diagnostic;
    const key = [code, file, line, column, message].join('\n');
    if (this.#found.has(key)) return;
    const surplus = ++this.#listed[severity] - MOST_DIAGNOSTICS;
    if (surplus <= 0) this.#found.set(key, diagnostic);
    if (surplus !== 1) return;
    const notice = `the limit of ${MOST_DIAGNOSTICS.toLocaleString('en-US')} ${severity}s is reached, and no more are listed`;
    this.#found.set(key, { ...diagnostic, code: 'limit-exceeded', message: notice, help: 'mend the others first' });
  }
}
