import { messageOf, UsageError } from '../../core/errors.js';
import { PoolSizer } from '../../core/pool-sizer.js';
import { MemberThread, type Shared } from './thread.js';

/** Milliseconds. */
const SAMPLE_EVERY = 500;

/** Keeps as many threads as the load calls for, and replaces those that end. */
export class ThreadPool {
  /** A thread is named by its place, so one that replaces another has its name. */
  readonly #threads: (MemberThread | undefined)[] = [];
  readonly #closing = new Set<Promise<void>>();
  readonly #sizer: PoolSizer;
  #timer: NodeJS.Timeout | undefined;
  #sampled = performance.now();

  constructor(
    readonly shared: Shared,
    min: number,
    max: number,
  ) {
    this.#sizer = new PoolSizer(min, max);
  }

  /** What the names of its threads start with. */
  get prefix(): string {
    return `${this.shared.tuning.name.slice(-68)}-thread-`;
  }

  async start(): Promise<void> {
    this.#resize(this.#sizer.size);
    try {
      await Promise.all(this.#threads.map((thread) => thread!.joined));
    } catch (error) {
      await this.close();
      throw new UsageError(`A thread cannot host the actors of ${this.shared.module}: ${messageOf(error)}`, {
        cause: error,
      });
    }
    this.#timer = setInterval(() => this.#sample(), SAMPLE_EVERY);
  }

  #sample(): void {
    for (const thread of this.#threads) thread?.endIfStuck(SAMPLE_EVERY);
    const measures = this.#threads.map((thread) => thread?.measure() ?? [0, 0]);
    const sum = (at: 0 | 1): number => measures.reduce((all, measure) => all + measure[at]!, 0);
    const [before, now] = [this.#sampled, (this.#sampled = performance.now())];
    this.#resize(this.#sizer.sample(sum(0), sum(1), now - before));
  }

  #resize(size: number): void {
    for (const thread of this.#threads.splice(size)) {
      const closed = thread?.close().then(() => void this.#closing.delete(closed!));
      if (closed) this.#closing.add(closed);
    }
    for (let place = 0; place < size; place++) this.#threads[place] ??= this.#start(place);
  }

  #start(place: number): MemberThread {
    const { report } = this.shared;
    const name = `${this.prefix}${place + 1}`;
    const thread = new MemberThread(this.shared, name);
    thread.joined.catch(() => {});
    void thread.ended.then((error) => {
      if (this.#threads[place] !== thread || !this.#timer) return;
      this.#threads[place] = undefined;
      report('thread-ended', `The thread ${name} has ended, and another takes its place: ${messageOf(error)}`);
    });
    return thread;
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    this.#resize(0);
    await Promise.all(this.#closing);
  }
}
