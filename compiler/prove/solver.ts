import type { Term } from './encode/smt.js';

/** The value of a term of the query, with a condition as 0 or 1. */
export type Model = (term: Term) => number;

export type Answer =
  | { readonly kind: 'unsat' }
  | { readonly kind: 'sat'; readonly model: Model }
  | { readonly kind: 'unknown'; readonly timedOut: boolean };

export interface Solver {
  /** Loads the solver, if that is still to do. It takes time that no query should be charged for. */
  start(): Promise<void>;
  /** Decides a script of SMT-LIB. The model has the values of `terms`. */
  check(script: string, terms: readonly Term[], milliseconds: number): Promise<Answer>;
  /** Ends the solver's threads, which would keep the process alive. */
  close(): Promise<void>;
}
