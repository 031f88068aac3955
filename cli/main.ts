import { run } from './run.js';

// A reader such as `head` may close the pipe early. The command still runs to its end, so that its verdict is true.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code === 'EPIPE') return;
    if (stream === process.stdout) process.stderr.write(`error: cannot write the output: ${error.message}\n`);
    process.exit(2);
  });
}

void run(process.argv.slice(2), process).then((status) => (process.exitCode = status));
