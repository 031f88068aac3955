// What the actors of the soak and their oracle agree on.

export const OPENING_BALANCE = 100;
/** How often a reminder that repeats is let ring. */
export const TICKS = 3;

type Mark = [errand: string, step: string, amount: number];

export interface PurseState {
  balance: number;
  marks: Mark[];
}

export const KINDS = [
  ...['pay', 'wire', 'bounce', 'regret', 'forward', 'charge'],
  ...['remind', 'repeat', 'revoke', 'gossip', 'tell', 'purchase'],
] as const;

/** One piece of work for up to three different purses. It begins at `from`. */
export interface Errand {
  readonly id: string;
  readonly kind: (typeof KINDS)[number];
  readonly from: string;
  readonly to: string;
  readonly third: string;
  readonly amount: number;
  /** Milliseconds, for a reminder. */
  readonly delay: number;
}

export interface Ending {
  /** `done`, the code or message of an error, `refused` for a session, or `unknown` if the caller has ended first. */
  readonly how: string;
  /** The answer, which is the place of the mark `in` if there is one. */
  readonly answer?: unknown;
  /** The errand's steps at `from`, by a query that was made afterwards. */
  readonly steps?: readonly string[];
  /** The id of the process that answered that query. */
  readonly host?: number;
}

export interface Charge {
  /** The idempotency key of the effect. */
  readonly key: string;
  readonly id: string;
  readonly draw: number;
}
