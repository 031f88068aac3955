import type { Past } from './entries.js';

interface FromSender {
  /** The position of each message at its receiver and at its sender, the latest send first. */
  readonly messages: { readonly taken: number; readonly sent: number }[];
  /** How many of them have been given out. */
  given: number;
}

/**
 * Finds where a role took the messages of its senders. Every trimming of a history asks this about the last few, so a
 * past that is in order is read from its end, and only as far as needed.
 */
export class Receives {
  readonly #past: Past;
  readonly #bySender = new Map<string, FromSender>();
  /** The entries from here on have been read. */
  #read: number;

  constructor(past: Past) {
    this.#past = past;
    this.#read = past.end;
    if (past.isInOrder) return;
    while (this.#readOne());
    for (const { messages } of this.#bySender.values()) messages.sort((a, b) => b.sent - a.sent);
  }

  /** The position of a message that was sent at `sent` or later, if one is left. Each is given once, the latest first. */
  nextSince(sender: string, sent: number): number | undefined {
    const from = this.#of(sender);
    while (from.given === from.messages.length) if (!this.#readOne()) return undefined;
    const message = from.messages[from.given]!;
    if (message.sent < sent) return undefined;
    from.given++;
    return message.taken;
  }

  /** Says whether there was an entry left to read. */
  #readOne(): boolean {
    if (this.#read <= this.#past.floor) return false;
    const entry = this.#past.at(--this.#read)!;
    if (entry.kind === 'receive')
      this.#of(entry.envelope.from).messages.push({ taken: this.#read, sent: entry.envelope.position });
    return true;
  }

  #of(sender: string): FromSender {
    let from = this.#bySender.get(sender);
    if (!from) this.#bySender.set(sender, (from = { messages: [], given: 0 }));
    return from;
  }
}
