import { until } from './until.js';

/** Milliseconds of uptime in which anything that the soak waits for has to happen. */
const TIME_TO_SETTLE = 90_000;
/** So much of that is under faults. On a slow machine, they can keep killing the one worker that a session needs. */
const TIME_UNDER_FAULTS = 30_000;

/** A clock that stands still while the soak keeps a server or all workers down, as nothing can get on then. */
export class Uptime {
  #outages = 0;
  #total = 0;
  #read = performance.now();
  readonly #waits = new Set<{ readonly since: number }>();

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

  /** Something has taken so long that it has to be left in peace. A further kill could also hide a hang. */
  get isBehind() {
    const [oldest] = this.#waits;
    return oldest !== undefined && this.now() > oldest.since + TIME_UNDER_FAULTS;
  }

  /** Waits until something holds, and throws if that takes too long. */
  async expect(holds: () => unknown, otherwise: string) {
    const wait = { since: this.now() };
    const check = () => {
      if (this.now() > wait.since + TIME_TO_SETTLE) throw new Error(otherwise);
      return holds();
    };
    this.#waits.add(wait);
    await until(check, Infinity, this.signal).finally(() => this.#waits.delete(wait));
  }

  /** The same, for work that has to end. */
  async finish(work: Promise<unknown>, otherwise: string) {
    let isOver = false;
    await Promise.race([work.finally(() => (isOver = true)), this.expect(() => isOver, otherwise)]);
  }
}
