/** Times are whole microseconds, so that sums and comparisons are exact. */
export const MICROSECONDS_PER_SECOND = 1_000_000;

/** When a role may take one action, in terms of its own clocks. */
export interface Timing {
  /** Alternatives, each a list of ranges that must all hold. Absent means at any time. */
  readonly allowed?: readonly (readonly ClockRange[])[];
  /** Clocks that restart from 0 with the action. */
  readonly resets?: readonly string[];
}

export interface ClockRange {
  readonly clock: string;
  readonly min?: Bound;
  readonly max?: Bound;
}

export interface Bound {
  readonly microseconds: number;
  readonly strict?: true;
}
