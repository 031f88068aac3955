/** Milliseconds that a member of a pool is taken to cost each piece of work, as calibrated for ActOp. */
const PENALTY = 0.1;
/** It shrinks by one when this share of the smaller pool would have been enough for so many samples. */
const [ENOUGH, PATIENCE] = [0.75, 30];

/**
 * Sizes a pool from its arrival rate λ and the service rate s of one member. λ / s members are busy on average. ActOp adds
 * √(1 / ηs) for bursts, which would be many even for a trickle, so no more are added than the square root of the busy ones.
 */
export class PoolSizer {
  size: number;
  #busy = 0;
  #calm = 0;

  constructor(
    readonly least: number,
    readonly most: number,
  ) {
    this.size = least;
  }

  /** In the last `elapsed` milliseconds, so many pieces of work have come, and the members have `worked` for so many in all. */
  sample(arrivals: number, worked: number, elapsed: number): number {
    const busy = (this.#busy += (worked / elapsed - this.#busy) / 2);
    const needed = busy + Math.sqrt(Math.min(busy, worked / Math.max(arrivals, 1) / PENALTY));
    this.#calm = needed < (this.size - 1) * ENOUGH ? this.#calm + 1 : 0;
    if (this.#calm === PATIENCE) [this.size, this.#calm] = [this.size - 1, 0];
    return (this.size = Math.min(Math.max(this.size, Math.ceil(needed), this.least), this.most));
  }
}
