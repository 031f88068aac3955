import type { Charge } from './terms.js';

/** The service that the effects of actors call. It lives in the one process that no fault hits. */
export class Till {
  readonly #byErrand = new Map<string, Charge & { ticket: number }>();
  readonly #keys = new Set<string>();

  constructor(readonly complain: (problem: string) => void) {}

  /** Gives a ticket. A repeat has to be the same in all, and gets the same ticket. */
  charge(charge: Charge) {
    const { key, id, draw } = charge;
    const first = this.#byErrand.get(id);
    if (first ? first.key !== key || first.draw !== draw : this.#keys.has(key))
      this.complain(`A charge does not have one key of its own: ${JSON.stringify([first, charge])}`);
    if (first) return first.ticket;
    const ticket = this.#keys.add(key).size;
    this.#byErrand.set(id, { ...charge, ticket });
    return ticket;
  }

  chargeOf(errand: string) {
    return this.#byErrand.get(errand);
  }
}
