// The roles of ../streaming, each in a process of its own. The workers are lost to `kill -9`.
// It needs RabbitMQ and PostgreSQL. Run it with the number of workers to lose: 0, 1 or 2.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { StreamingJob } from '../generated/StreamingJob.js';
import { chunks, isFatal, source } from '../streaming/roles.js';
import { connect } from './connect.js';

const cluster = await connect('Source');
const workers = new Map(['W1', 'W2'].map((role) => [role, fork(join(import.meta.dirname, 'worker.ts'), [role])]));
const ended = [...workers.values()].map((child) => once(child, 'exit'));

try {
  const session = cluster.start(StreamingJob, { Source: source });
  session.observe((event) => {
    if (event.type === 'lost') console.log(`${event.role} is gone`);
    if (event.type === 'send' && isFatal(event.to, event.payload[0], Number(process.argv[2] ?? 2)))
      workers.get(event.to)!.kill('SIGKILL');
  });
  const { Source } = await session.done;
  console.log(`${Source.words} words in ${Source.chunks} of ${chunks.length} chunks`);
} finally {
  for (const child of workers.values()) child.kill();
  await Promise.all([...ended, cluster.close()]);
}
