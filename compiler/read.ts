import { closeSync, openSync, readSync } from 'node:fs';
import { decode } from './decode.js';
import { LIMITS } from './limits.js';

/** A file is missing or cannot be opened. */
export class UnreadableFile extends Error {
  /** The name of the class, by which to tell this error from others. */
  override readonly name = 'UnreadableFile';
  /** The system's code, such as `ENOENT`. */
  readonly code: string | undefined;

  constructor(
    /** The path that could not be read. */
    readonly file: string,
    cause: NodeJS.ErrnoException,
  ) {
    super(`cannot read ${file}: ${REASONS[cause.code ?? ''] ?? cause.message}`, { cause });
    this.code = cause.code;
  }
}

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file',
  ENOTDIR: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
};

/** Stops a little past the limit on file size, so that a huge or endless file costs no more than a large one. */
export function readBytes(file: string): Buffer {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(file, 'r');
    const pieces: Buffer[] = [];
    // No encoding needs more than three bytes for each unit of a JavaScript string.
    for (let size = 0; size <= 3 * LIMITS.fileSize + 6;) {
      const piece = Buffer.allocUnsafe(1 << 16);
      const length = readSync(descriptor, piece);
      if (length === 0) break;
      pieces.push(piece.subarray(0, length));
      size += length;
    }
    return Buffer.concat(pieces);
  } catch (error) {
    throw new UnreadableFile(file, error as NodeJS.ErrnoException);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** A protocol or schema file in any encoding. Text that was cut short is still over the limit, and is refused. */
export function readText(file: string): string {
  return decode(readBytes(file));
}
