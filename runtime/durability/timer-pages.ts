import type { StoreConnection, Timer } from './store.js';

/** Makes a call that only reads, with whatever retries its user wants. */
export type Reading = <Value>(call: (store: StoreConnection) => Promise<Value>) => Promise<Value>;

/** The timers in these queues that are due, a page at a time. There is always a page, and the last may be empty. */
export async function* dueTimerPages(read: Reading, queues: readonly string[], limit: number): AsyncGenerator<Timer[]> {
  for (let after: Timer | undefined; ;) {
    const page = { after, limit };
    const timers: Timer[] = await read((store) => store.dueTimers(queues, page));
    yield timers;
    if (timers.length < limit) return;
    after = timers.at(-1);
  }
}
