import type { Details, Diagnostics, Span } from '../diagnostics.js';
import type { GlobalRole } from '../resolve/global.js';

export interface Fault extends Details {
  readonly code: string;
  readonly span: Span;
  readonly message: string;
}

/** Holds the faults of a projection until a run can be shown with them. One member of a family speaks for the rest. */
export class FaultLog {
  readonly #faults = new Map<string, Fault>();

  get codes(): Set<string> {
    return new Set([...this.#faults.values()].map(({ code }) => code));
  }

  has(role: GlobalRole, fault: Fault): boolean {
    return this.#faults.has(keyOf(role, fault));
  }

  add(role: GlobalRole, fault: Fault | undefined): void {
    if (fault && !this.has(role, fault)) this.#faults.set(keyOf(role, fault), fault);
  }

  /** The run goes with the first fault. */
  report(diagnostics: Diagnostics, run?: readonly string[]): void {
    [...this.#faults.values()].forEach(({ code, span, message, ...details }, index) => {
      diagnostics.error(code, span, message, run && index === 0 ? { ...details, run } : details);
    });
  }
}

const keyOf = ({ name, family }: GlobalRole, { code, span }: Fault): string =>
  [family?.name ?? name, code, span.file, span.line, span.column].join('\n');
