import type { RoleEndpoint } from '../../roles/endpoint.js';
import { LONGEST_READ } from './inquiries.js';

/** Notices that no client has asked for a role in a long time. Until then, it keeps the role in memory. */
export class Presence {
  #seenAt = 0;
  #cancel: (() => void) | undefined;
  readonly #stop = (): void => {
    this.#cancel?.();
    this.#cancel = undefined;
    this.me.signal.removeEventListener('abort', this.#stop);
  };

  constructor(
    readonly me: RoleEndpoint,
    /** Milliseconds, or `Infinity`. */
    readonly timeout: number,
    readonly onAbsence: () => void,
  ) {}

  note(): void {
    const { me } = this;
    this.#seenAt = me.runner.host.settings.clock.now();
    if (this.#cancel || me.signal.aborted) return;
    // A role that listens to its signal is not unloaded.
    me.signal.addEventListener('abort', this.#stop);
    this.#check();
  }

  /** A role that has come to rest without a client may be needed again. */
  resume(): void {
    if (!this.#cancel) this.note();
  }

  #check(): void {
    const { clock } = this.me.runner.host.settings;
    const due = this.#seenAt + (this.timeout === Infinity ? 2 * LONGEST_READ : this.timeout);
    if (clock.now() < due) return void (this.#cancel = clock.at(due, () => this.#check(), true));
    this.#stop();
    if (this.timeout < Infinity) this.onAbsence();
  }
}
