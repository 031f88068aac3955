import { PoolSizer } from '../core/pool-sizer.js';

/** Milliseconds. */
const SAMPLE_EVERY = 1000;

/** Lets as many queries run at once as their rate and duration call for. The driver closes a connection that is left unused. */
export class Turnstile {
  readonly #sizer: PoolSizer;
  readonly #waiting: (() => void)[] = [];
  #running = 0;
  #sample = { began: performance.now(), queries: 0, worked: 0 };

  constructor(least: number, most: number) {
    this.#sizer = new PoolSizer(least, most);
  }

  async pass<Value>(query: () => Promise<Value>): Promise<Value> {
    if (this.#running < this.#sizer.size) this.#running++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    const began = performance.now();
    try {
      const value = await query();
      // One that fails says nothing of the load, and a server in trouble needs no more connections.
      this.#note(performance.now() - began);
      return value;
    } finally {
      for (this.#running--; this.#running < this.#sizer.size && this.#waiting.length > 0; this.#running++)
        this.#waiting.shift()!();
    }
  }

  #note(duration: number): void {
    const [sample, now] = [this.#sample, performance.now()];
    sample.queries++;
    sample.worked += duration;
    if (now - sample.began < SAMPLE_EVERY) return;
    this.#sizer.sample(sample.queries, sample.worked, now - sample.began);
    this.#sample = { began: now, queries: 0, worked: 0 };
  }
}
