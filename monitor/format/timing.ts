/** Times are whole microseconds, so that sums and comparisons are exact. */
export const MICROSECONDS_PER_SECOND = 1_000_000;

/** When a role may take one action, in terms of its own clocks. */
export interface Timing {
  /** Alternatives, each a list of ranges that must all hold. Absent means at any time. */
  readonly allowed?: readonly (readonly ClockRange[])[];
  /** Clocks that restart from 0 with the action. */
  readonly resets?: readonly string[];
  /** The action is due so many microseconds after the role's previous step. */
  readonly within?: number;
  /** For the timeout of a race: it comes so many microseconds after the role's previous step. */
  readonly after?: number;
}

/** The clock that `within` and `after` read. No protocol can name it, and it reads well in a sentence. */
export const STEP_CLOCK = 'the time since its previous step';

export const countsFromStep = (timing: Timing | undefined): boolean => (timing?.within ?? timing?.after) !== undefined;

/** `allowed`, with `within` and `after` as ranges of `clock`. */
export function allowedBy(timing: Timing | undefined, clock: string = STEP_CLOCK): Timing['allowed'] {
  if (!countsFromStep(timing)) return timing?.allowed;
  const { allowed = [[]], within, after } = timing!;
  const range = {
    clock,
    ...(after !== undefined && { min: { microseconds: after } }),
    ...(within !== undefined && { max: { microseconds: within } }),
  };
  return allowed.map((ranges) => [...ranges, range]);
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
