import { closeSync, openSync, readSync, statSync } from 'node:fs';
import type { CompiledProtocol } from '../monitor/format/protocol.js';
import { TraceChecker, type TraceOptions, type TraceSummary } from '../monitor/trace/checker.js';
import { UserError } from './command.js';
import { fileError, withFile } from './files.js';
import { logDecoder } from './log-decoder.js';
import { printable } from './printable.js';
import { counted, type Terminal } from './terminal.js';

export interface LogFileOptions extends TraceOptions {
  readonly encoding?: string;
}

/** Streams a log through the trace checker. The path `-` stands for standard input. Notes go to the terminal. */
export async function checkLogFile(
  path: string,
  protocol: CompiledProtocol,
  { encoding, ...options }: LogFileOptions,
  terminal: Terminal,
): Promise<TraceSummary> {
  const hasSchemas = [protocol, ...protocol.subprotocols].some(({ types }) =>
    types.some(({ kind }) => kind === 'json-schema'),
  );
  const schemas = hasSchemas ? (await import('../monitor/schemas.js')).schemaValidator : undefined;
  const checker = new TraceChecker(protocol, { schemas, onNote: (text) => terminal.note(printable(text)), ...options });
  const size = path === '-' ? 0 : withFile('read', path, () => statSync(path).size);
  const decoder = logDecoder(encoding);
  let read = 0;
  try {
    for await (const piece of path === '-' ? (terminal.streams.stdin as AsyncIterable<Buffer>) : piecesOf(path)) {
      if (read === 0 && piece[0] === 0x1f && piece[1] === 0x8b) {
        throw new UserError('the log is compressed', 'pipe it in, as in `gzip -dc LOG.gz | scribble-ts trace FILE -`');
      }
      checker.write(decoder.write(piece));
      read += piece.length;
      terminal.progress(
        () =>
          `checked ${counted(checker.lines, 'line')}${read <= size ? ` (${Math.floor((100 * read) / size)}%)` : ''}`,
      );
    }
  } catch (error) {
    throw fileError('read', path, error);
  }
  checker.write(decoder.end());
  const [summary, doubt] = [checker.finish(), decoder.doubt()];
  if (doubt === undefined) return summary;
  terminal.note(doubt);
  return { ...summary, notes: [...summary.notes, doubt] };
}

/** Each piece is good until the next is asked for. A stream would allocate them all. */
function* piecesOf(path: string): Generator<Buffer> {
  const descriptor = openSync(path, 'r');
  const buffer = Buffer.allocUnsafe(1 << 16);
  try {
    for (let length; (length = readSync(descriptor, buffer)) > 0;) yield buffer.subarray(0, length);
  } finally {
    closeSync(descriptor);
  }
}
