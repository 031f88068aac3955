import type { Envelope } from './envelope.js';
import type { LinkedRegion } from './machine.js';

/** The messages of one sender for one region, first in and first out. */
export class Channel {
  #items: (Envelope | undefined)[] = [];
  #first = 0;
  size = 0;

  constructor(
    readonly region: LinkedRegion,
    readonly from: string,
  ) {}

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
  /** Many roles hear from one peer only, and need no map. */
  #first: Channel | undefined;
  /** By the index of the region, then by sender. */
  #others: (Map<string, Channel> | undefined)[] | undefined;
  /**
   * The channels that hold something, or else the last one that did: emptying a set makes V8 allocate a new one. Kept
   * only for a role with blocks, whose states do not say where to look.
   */
  readonly occupied: Set<Channel> | undefined;
  /** The channel that stays in `occupied` although it is empty. */
  #emptied: Channel | undefined;
  /** They overtake messages, so they have no channel. */
  interrupts: readonly Envelope[] = NO_INTERRUPTS;
  size = 0;
  #arrivals = 0;

  constructor(regions: number) {
    this.occupied = regions > 1 ? new Set() : undefined;
  }

  channel(region: LinkedRegion, from: string): Channel | undefined {
    const first = this.#first;
    return first?.from === from && first.region === region ? first : this.#others?.[region.index]?.get(from);
  }

  channels(): Channel[] {
    const all = this.#first ? [this.#first] : [];
    for (const channels of this.#others ?? []) for (const channel of channels?.values() ?? []) all.push(channel);
    return all;
  }

  #open(region: LinkedRegion, from: string): Channel {
    const channel = new Channel(region, from);
    if (!this.#first) return (this.#first = channel);
    ((this.#others ??= [])[region.index] ??= new Map()).set(from, channel);
    return channel;
  }

  push(region: LinkedRegion, envelope: Envelope): Channel | undefined {
    envelope.arrival = this.#arrivals++;
    this.size++;
    if (envelope.kind === 'interrupt') {
      this.interrupts = [...this.interrupts, envelope];
      return undefined;
    }
    const channel = this.channel(region, envelope.from) ?? this.#open(region, envelope.from);
    channel.push(envelope);
    if (this.occupied !== undefined) this.#occupy(this.occupied, channel);
    return channel;
  }

  #occupy(occupied: Set<Channel>, channel: Channel): void {
    const emptied = this.#emptied;
    this.#emptied = undefined;
    if (channel === emptied) return;
    occupied.add(channel);
    if (emptied) occupied.delete(emptied);
  }

  shift(channel: Channel): void {
    channel.shift();
    this.size--;
    if (channel.size > 0 || this.occupied === undefined) return;
    if (this.occupied.size === 1) this.#emptied = channel;
    else this.occupied.delete(channel);
  }

  removeInterrupt(envelope: Envelope): void {
    this.interrupts = this.interrupts.filter((other) => other !== envelope);
    this.size--;
  }

  /** Everything that waits, in the order of arrival. */
  list(): Envelope[] {
    if (this.size === 0) return [];
    const waiting = [...this.interrupts];
    for (const channel of this.occupied ?? this.channels()) {
      if (channel.size > 0) for (const envelope of channel.list()) waiting.push(envelope);
    }
    return waiting.sort((a, b) => a.arrival - b.arrival);
  }

  clear(): void {
    for (const channel of this.channels()) channel.replace([]);
    this.occupied?.clear();
    this.#emptied = undefined;
    this.interrupts = NO_INTERRUPTS;
    this.size = 0;
  }
}

const NO_INTERRUPTS: readonly Envelope[] = [];
