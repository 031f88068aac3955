// A word count that loses its workers one by one. Run it with the number of workers to lose: 0, 1 or 2.
import { createSystem } from 'scribble-ts/runtime';
import { StreamingJob } from '../generated/StreamingJob.js';
import { chunks, isFatal, source, worker } from './roles.js';

const session = createSystem().start(StreamingJob, { Source: source, W1: worker, W2: worker });

session.observe((event) => {
  if (event.type === 'lost') console.log(`${event.role} is gone`);
  if (event.type === 'send' && isFatal(event.to, event.payload[0], Number(process.argv[2] ?? 2)))
    session.lose(event.to as 'W1' | 'W2');
});

const { Source } = await session.done;
console.log(`${Source.words} words in ${Source.chunks} of ${chunks.length} chunks`);
