import { untyped } from 'scribble-ts/runtime';
import { StreamingJob } from '../generated/StreamingJob.js';

export const chunks = Array.from({ length: 8 }, (_, index) => 'word '.repeat(index + 1));

export const source = untyped(async (me) => {
  // A switch undoes nothing, so the source keeps its own account of what has been counted.
  const counts = new Map<number, number>();
  const { crashed } = await me.try(async (me, crashed) => {
    const workers = ['W1', 'W2'].filter((worker) => !crashed.includes(worker));
    console.log(`Counting with ${workers.join(' and ') || 'nobody'}`);
    while (workers.length > 0 && counts.size < chunks.length) {
      const open = [...chunks.keys()].filter((index) => !counts.has(index));
      for (const [turn, worker] of workers.entries()) await me.send(worker, 'chunk', chunks[open[turn] ?? -1] ?? '');
      for (const [turn, worker] of workers.entries()) {
        const { payload } = await me.receive(worker);
        if (turn < open.length) counts.set(open[turn]!, payload[0] as number);
      }
    }
    for (const worker of workers) await me.send(worker, 'drained');
  });
  return { crashed, chunks: counts.size, words: [...counts.values()].reduce((sum, count) => sum + count, 0) };
});

export const worker = StreamingJob.role('W1', {
  on: {
    chunk: (_, { payload: [text] }, me) => me.send('Source', 'count', text.split(' ').filter(Boolean).length),
    drained() {},
  },
  crashed() {},
});

const fatalChunks = new Map([
  ['W1', chunks[2]],
  ['W2', chunks[5]],
]);

/** Whether a worker is lost when it is sent this chunk, in a run that loses so many. */
export const isFatal = (worker: string, chunk: unknown, losses: number): boolean =>
  [...fatalChunks].slice(0, losses).some(([role, fatal]) => role === worker && fatal === chunk);
