/** Runs tasks in order, at no more than a rate. A second's worth may come at once. */
export class Throttle {
  readonly #tasks: (() => void)[] = [];
  #tokens: number;
  #countedAt = performance.now();
  #timer: NodeJS.Timeout | undefined;
  #isHeld = false;

  constructor(
    /** Tasks a second. */
    readonly rate: number,
    /** The source of the tasks. It is paused while any wait, so that they do not pile up. */
    readonly source: { pause(): void; resume(): void },
  ) {
    this.#tokens = rate;
  }

  get hasBacklog(): boolean {
    return this.#tasks.length > 0;
  }

  add(task: () => void): void {
    if (this.#tasks.push(task) === 1) this.#drain();
  }

  /** Runs no further task until the work is done. */
  holdFor(work: Promise<unknown>): void {
    this.#isHeld = true;
    void work.finally(() => ((this.#isHeld = false), this.#drain()));
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#tasks.length = 0;
  }

  #drain(): void {
    const now = performance.now();
    if (now > this.#countedAt)
      this.#tokens = Math.min(this.rate, this.#tokens + ((now - this.#countedAt) * this.rate) / 1000);
    this.#countedAt = now;
    for (; this.hasBacklog && this.#tokens >= 1 && !this.#isHeld; this.#tokens--) this.#tasks.shift()!();
    if (!this.hasBacklog) return this.source.resume();
    this.source.pause();
    clearTimeout(this.#timer);
    if (!this.#isHeld) this.#timer = setTimeout(() => this.#drain(), (1000 * (1 - this.#tokens)) / this.rate);
  }
}
