import { isUnreliable, type Envelope } from '../../monitor/envelope.js';
import type { Transport } from '../core/options.js';

/** The messages that a transport has been given and has yet to deliver. */
export class InFlight {
  readonly messages: Set<Envelope> = new Set();
  readonly #afterArrival: (() => void)[] = [];

  constructor(
    readonly transport: Transport,
    readonly capacity: number,
    /** Called for each message, and without one when it was lost. */
    readonly onArrival: (envelope: Envelope | undefined) => void,
  ) {}

  /** Gives a promise when the sender has to wait for room. */
  carry(envelope: Envelope): Promise<void> | undefined {
    const hasRoom = (): boolean => this.messages.size < this.capacity;
    this.messages.add(envelope);
    this.transport.carry(envelope, (lost) => {
      this.messages.delete(envelope);
      this.onArrival(lost === true && isUnreliable(envelope) ? undefined : envelope);
      for (const task of this.#afterArrival.splice(0)) task();
    });
    return hasRoom() ? undefined : new Promise((resolve) => this.when(hasRoom, resolve));
  }

  /** Runs a task now, or after the first arrival that makes the condition true. */
  when(condition: () => boolean, task: () => void): void {
    if (condition()) task();
    else this.#afterArrival.push(() => this.when(condition, task));
  }
}
