import type { Envelope } from '../../../monitor/envelope.js';

type Channel = Pick<Envelope, 'from' | 'to' | 'lane'>;

interface Account {
  /** Messages that were sent and not yet credited. */
  open: number;
  readonly waiting: (() => void)[];
}

const nameOf = ({ from, to, lane }: Channel): string => `${from} ${to} ${lane}`;

/** Holds a sender back while its receiver's channel is full, so that no queue on the broker grows without bound. */
export class Flow {
  readonly #accounts = new Map<string, Account>();
  readonly #owed = new Map<string, number>();

  constructor(readonly window: number) {}

  openOn(channel: Channel): number {
    return this.#accounts.get(nameOf(channel))?.open ?? 0;
  }

  /** Counts a send. Gives a promise when the sender has to wait. */
  spend(channel: Channel): Promise<void> | undefined {
    const name = nameOf(channel);
    let account = this.#accounts.get(name);
    if (!account) this.#accounts.set(name, (account = { open: 0, waiting: [] }));
    if (++account.open < this.window) return undefined;
    return new Promise((resolve) => account.waiting.push(resolve));
  }

  /** Counts a message for which the mailbox had room. Gives how many to credit now, which is mostly none. */
  earn(channel: Channel): number {
    const name = nameOf(channel);
    const owed = (this.#owed.get(name) ?? 0) + 1;
    const due = owed >= this.window / 4;
    this.#owed.set(name, due ? 0 : owed);
    return due ? owed : 0;
  }

  credit(channel: Channel, count: number): void {
    const account = this.#accounts.get(nameOf(channel));
    if (!account) return;
    account.open = Math.max(0, account.open - count);
    if (account.open < this.window) for (const resume of account.waiting.splice(0)) resume();
  }

  /** After a failure some credits will never come. One window too many does no harm. */
  forgive(): void {
    for (const { waiting } of this.#accounts.values()) for (const resume of waiting) resume();
    this.#accounts.clear();
  }
}
