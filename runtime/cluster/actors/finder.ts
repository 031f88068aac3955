import type { Activation } from '../../actors/activation.js';
import type { Host } from '../../actors/host.js';
import { Halves } from '../../durability/halves.js';
import { Loop } from '../stored/loop.js';
import type { ActorStore } from './store.js';
import { unitOf } from './unit.js';

/** So that a step holds the others up for only a moment. */
const MOST_IN_A_STEP = 2000;

export interface Finding {
  readonly host: Host;
  readonly store: ActorStore;
}

/** Given the actor, if it is here and has no mail in the store. */
type Answer = (activation: Activation | undefined) => void;

/**
 * Most actors that a transaction looks for where they are have no mail. Finding that out takes nothing from the store,
 * so unlike a visit it need not wait for the commit that is under way, nor hold up the next.
 */
export class Finder {
  readonly #waiting: [Activation, Answer][] = [];
  readonly #halves = new Halves();
  readonly #loop = new Loop(() => this.#step());

  constructor(readonly process: Finding) {}

  get isAtWork(): boolean {
    return this.#loop.isRunning;
  }

  find(actor: string, answer: Answer): void {
    const activation = this.process.host.activations.get(actor);
    if (!activation) return answer(undefined);
    this.#waiting.push([activation, answer]);
    this.#loop.wake();
  }

  async #step(): Promise<void> {
    const waiting = this.#waiting;
    const sought = waiting.splice(0, Math.min(this.#halves.sizeFor(waiting.length), MOST_IN_A_STEP));
    const units = sought.map(([{ address }]) => unitOf(address.id));
    const withMail = new Set(await this.process.store.withMail([...new Set(units)]));
    this.#halves.note(sought.length + waiting.length);
    sought.forEach(([activation, answer], at) =>
      answer(activation.isStopped || withMail.has(units[at]!) ? undefined : activation),
    );
    if (waiting.length > 0) this.#loop.wake();
  }
}
