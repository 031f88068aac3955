import type { Channel } from '../../monitor/mailbox.js';

/** The senders that wait for room in one role's channels. */
export class BlockedSenders {
  readonly #byChannel = new Map<Channel, (() => void)[]>();

  wait(channel: Channel): Promise<void> {
    const senders = this.#byChannel.get(channel) ?? [];
    this.#byChannel.set(channel, senders);
    return new Promise((resolve) => senders.push(resolve));
  }

  /** Lets those go on whose channel has room. Gives the number of channels that are still full. */
  resume(capacity: number): number {
    for (const [channel, senders] of this.#byChannel) {
      if (channel.size >= capacity) continue;
      this.#byChannel.delete(channel);
      for (const resume of senders) resume();
    }
    return this.#byChannel.size;
  }
}
