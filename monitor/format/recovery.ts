/**
 * The recovery table in compact form: the order of the protocol's interactions, from which any row follows. A table
 * has a row for each end of each message, and a row can list every role, so rows are derived when they are wanted.
 */
export interface RecoveryGraph {
  /**
   * The protocol carries on without a role that is gone. Nothing is rolled back there: the failed role replays alone.
   * Such a graph has no steps.
   */
  readonly alone?: true;
  readonly steps: readonly RecoveryStep[];
  /** Ids of the interactions that are `retained`, ascending. */
  readonly retained: readonly number[];
}

/** A number is the id of an interaction. */
export type RecoveryStep = number | 'checkpoint' | ChoiceStep | LoopStep | ContinueStep | ParallelStep | ScopeStep;

interface ChoiceStep {
  readonly choice: readonly (readonly RecoveryStep[])[];
}

/** Its head is a checkpoint. */
export interface LoopStep {
  readonly loop: readonly RecoveryStep[];
}

interface ContinueStep {
  /** Which of the loops around it: 0 is the innermost. */
  readonly continue: number;
}

export interface ParallelStep {
  readonly par: readonly (readonly RecoveryStep[])[];
}

export interface ScopeStep {
  readonly scope: readonly RecoveryStep[];
  /** For each interrupt, its interactions: one send with a copy for each receiver. */
  readonly interrupts: readonly (readonly number[])[];
}
