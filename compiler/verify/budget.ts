import type { Span } from '../diagnostics.js';
import { LimitExceeded, LIMITS } from '../limits.js';
import type { Meter } from '../project/determinise.js';

/** A fresh allowance for one search. Running out is an error of its own, and never a pass. */
export function searchBudget(span: Span, subject: string, help: string, most: number = LIMITS.search): Meter {
  let left = Math.min(most, LIMITS.search);
  return (steps) => {
    if ((left -= steps) < 0) throw new LimitExceeded(span, 'search', subject, 'steps', help);
  };
}
