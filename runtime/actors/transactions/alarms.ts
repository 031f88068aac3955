import type { Clock } from '../../core/clock.js';

/** Milliseconds. */
const GRAIN = 10;

interface Slot {
  readonly callbacks: Set<() => void>;
  readonly cancel: () => void;
}

/** Timers that may be a little late. Those that are due at about the same time fire together, so what they send shares a packet. */
export class Alarms {
  /** By the time at which each is due. */
  readonly #slots = new Map<number, Slot>();

  constructor(readonly clock: Clock) {}

  /** Gives a function that cancels. */
  after(milliseconds: number, callback: () => void): () => void {
    const time = Math.ceil((this.clock.now() + milliseconds) / GRAIN) * GRAIN;
    const slot = this.#slots.get(time) ?? this.#open(time);
    slot.callbacks.add(callback);
    return () => {
      if (!slot.callbacks.delete(callback) || slot.callbacks.size > 0 || this.#slots.get(time) !== slot) return;
      this.#slots.delete(time);
      slot.cancel();
    };
  }

  #open(time: number): Slot {
    const callbacks = new Set<() => void>();
    const cancel = this.clock.at(time, () => {
      this.#slots.delete(time);
      for (const callback of callbacks) callback();
    });
    const slot = { callbacks, cancel };
    this.#slots.set(time, slot);
    return slot;
  }
}
