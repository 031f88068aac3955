import type { Envelope } from './envelope.js';
import type { LinkedRegion } from './machine.js';

/** The messages of one sender for one region, first in and first out. */
export class Channel {
  #items: (Envelope | undefined)[] = [];
  #first = 0;
  size = 0;

  constructor(readonly region: LinkedRegion) {}

  get head(): Envelope | undefined {
    return this.size > 0 ? this.#items[this.#first] : undefined;
  }

  push(envelope: Envelope): void {
    // An array that grows by `push` reserves 16 places, which an idle session should not pay for.
    if (this.#items.length === 0) this.#items = [envelope];
    else this.#items[this.#first + this.size] = envelope;
    this.size++;
  }

  shift(): void {
    this.#items[this.#first++] = undefined;
    if (--this.size === 0) this.#first = 0;
    else if (this.#first > 64 && this.#first > this.size) this.replace(this.list());
  }

  list(): Envelope[] {
    return this.#items.slice(this.#first, this.#first + this.size) as Envelope[];
  }

  replace(envelopes: Envelope[]): void {
    this.#items = envelopes;
    this.#first = 0;
    this.size = envelopes.length;
  }
}

/** Holds what has arrived for one role until its protocol wants it. It knows nothing of the protocol's state. */
export class Mailbox {
  /** By region, then sender. */
  readonly #channels: (Map<string, Channel> | undefined)[];
  /** The channels that hold something. Kept only for a role with blocks, whose states do not say where to look. */
  readonly occupied: Set<Channel> | undefined;
  /** They overtake messages, so they have no channel. */
  interrupts: readonly Envelope[] = NO_INTERRUPTS;
  size = 0;
  #arrivals = 0;

  constructor(regions: number) {
    this.#channels = new Array<undefined>(regions);
    this.occupied = regions > 1 ? new Set() : undefined;
  }

  channel(region: LinkedRegion, from: string): Channel | undefined {
    return this.#channels[region.index]?.get(from);
  }

  channels(): Channel[] {
    return this.#channels.flatMap((channels) => [...(channels?.values() ?? [])]);
  }

  push(region: LinkedRegion, envelope: Envelope): Channel | undefined {
    envelope.arrival = this.#arrivals++;
    this.size++;
    if (envelope.kind === 'interrupt') {
      this.interrupts = [...this.interrupts, envelope];
      return undefined;
    }
    const channels = (this.#channels[region.index] ??= new Map());
    let channel = channels.get(envelope.from);
    if (!channel) channels.set(envelope.from, (channel = new Channel(region)));
    channel.push(envelope);
    this.occupied?.add(channel);
    return channel;
  }

  shift(channel: Channel): void {
    channel.shift();
    this.size--;
    if (channel.size === 0) this.occupied?.delete(channel);
  }

  removeInterrupt(envelope: Envelope): void {
    this.interrupts = this.interrupts.filter((other) => other !== envelope);
    this.size--;
  }

  /** Everything that waits, in the order of arrival. */
  list(): Envelope[] {
    if (this.size === 0) return [];
    const messages = this.channels().flatMap((channel) => channel.list());
    return [...messages, ...this.interrupts].sort((a, b) => a.arrival - b.arrival);
  }

  clear(): void {
    for (const channel of this.channels()) channel.replace([]);
    this.occupied?.clear();
    this.interrupts = NO_INTERRUPTS;
    this.size = 0;
  }
}

const NO_INTERRUPTS: readonly Envelope[] = [];
