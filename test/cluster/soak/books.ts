export const ACCOUNTS = 20;
export const OPENING_BALANCE = 1000;

export interface Booking {
  /** The idempotency key of the effect, which starts with the id of its session. */
  readonly key: string;
  readonly account: number;
  readonly amount: number;
  /** Of the code that asks for it. */
  readonly version: number;
  /** Drawn at random by the run that has led to it. */
  readonly stamp: number;
}

/** The bank's books. They stand for a service outside the sessions, and live in the one process that no fault hits. */
export class Books {
  readonly balances = Array<number>(ACCOUNTS).fill(OPENING_BALANCE);
  /** By session and key. */
  readonly #bookings = new Map<string, Map<string, Booking & { covered: boolean }>>();

  constructor(readonly complain: (problem: string) => void) {}

  /** Says whether the account covers the booking. One is made for each key, and a repeat gets the same answer. */
  book(booking: Booking) {
    const { key, account, amount, version, stamp } = booking;
    const session = key.split('/')[0]!;
    const bookings = this.#bookings.get(session) ?? new Map<string, Booking & { covered: boolean }>();
    this.#bookings.set(session, bookings);
    const first = bookings.get(key);
    if (
      first &&
      (first.account !== account || first.amount !== amount || first.version !== version || first.stamp !== stamp)
    )
      this.complain(`A key was used for two bookings: ${JSON.stringify([first, booking])}`);
    if (first) return first.covered;
    const covered = this.balances[account]! + amount >= 0;
    if (covered) this.balances[account]! += amount;
    bookings.set(key, { ...booking, covered });
    return covered;
  }

  /** The sessions that have asked for a booking. */
  get sessions() {
    return [...this.#bookings.keys()];
  }

  /** What a session has moved, in order, each as `[account, amount, version, stamp]`. */
  movedBy(session: string) {
    const bookings = [...(this.#bookings.get(session)?.values() ?? [])];
    return bookings
      .filter(({ covered }) => covered)
      .map(({ account, amount, version, stamp }) => [account, amount, version, stamp]);
  }
}
