export interface Timer {
  readonly time: number;
  readonly callback: () => void;
}

interface Entry extends Timer {
  readonly serial: number;
  /** Where it is in the heap, or -1 once it has left. */
  index: number;
}

const isBefore = (a: Entry, b: Entry): boolean => (a.time === b.time ? a.serial < b.serial : a.time < b.time);

/** A binary heap of timers. Of those with the same time, the one that was added first comes first. */
export class TimerQueue {
  readonly #heap: Entry[] = [];
  #added = 0;

  get size(): number {
    return this.#heap.length;
  }

  get first(): Timer | undefined {
    return this.#heap[0];
  }

  /** Gives a function that takes the timer out again. */
  add(time: number, callback: () => void): () => void {
    const entry = { time, callback, serial: this.#added++, index: this.#heap.length };
    this.#heap.push(entry);
    this.#settle(entry);
    return () => this.#remove(entry);
  }

  shift(): Timer | undefined {
    const [first] = this.#heap;
    if (first) this.#remove(first);
    return first;
  }

  #remove(entry: Entry): void {
    if (entry.index < 0) return;
    const last = this.#heap.at(-1)!;
    this.#swap(entry, last);
    this.#heap.pop();
    entry.index = -1;
    if (last !== entry) this.#settle(last);
  }

  #settle(entry: Entry): void {
    const heap = this.#heap;
    while (entry.index > 0 && isBefore(entry, heap[(entry.index - 1) >> 1]!))
      this.#swap(entry, heap[(entry.index - 1) >> 1]!);
    for (;;) {
      const left = heap[2 * entry.index + 1];
      const right = heap[2 * entry.index + 2];
      const child = right && isBefore(right, left!) ? right : left;
      if (!child || isBefore(entry, child)) return;
      this.#swap(entry, child);
    }
  }

  #swap(a: Entry, b: Entry): void {
    [a.index, b.index] = [b.index, a.index];
    this.#heap[a.index] = a;
    this.#heap[b.index] = b;
  }
}
