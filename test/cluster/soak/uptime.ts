import { until } from './until.js';

/** Milliseconds of uptime in which anything that the soak waits for has to happen. */
const TIME_TO_SETTLE = 90_000;

/** A clock that stands still while the soak keeps a server or all workers down, as nothing can get on then. */
export class Uptime {
  #outages = 0;
  #total = 0;
  #read = performance.now();

  constructor(readonly signal: AbortSignal) {}

  now() {
    const now = performance.now();
    if (this.#outages === 0) this.#total += now - this.#read;
    this.#read = now;
    return this.#total;
  }

  async excluding(outage: () => Promise<void>) {
    this.now();
    this.#outages++;
    await outage().finally(() => (this.now(), this.#outages--));
  }

  /** Waits until something holds, and throws if that takes too long. */
  async expect(holds: () => unknown, otherwise: string) {
    const deadline = this.now() + TIME_TO_SETTLE;
    const check = () => {
      if (this.now() > deadline) throw new Error(otherwise);
      return holds();
    };
    await until(check, Infinity, this.signal);
  }

  /** The same, for work that has to end. */
  async finish(work: Promise<unknown>, otherwise: string) {
    let isOver = false;
    await Promise.race([work.finally(() => (isOver = true)), this.expect(() => isOver, otherwise)]);
  }
}
