// Files of V8's compiled code. V8 checks only their header and crashes on a damaged body, so each starts with a checksum.
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { crc32 } from 'node:zlib';

const CHECKSUM_BYTES = 4;

/** Gives nothing unless the file is as it was written. */
export function readCodeCache(path: string): Buffer | undefined {
  return ifPossible(() => {
    const file = readFileSync(path);
    const code = file.subarray(CHECKSUM_BYTES);
    return code.length > 0 && file.readUInt32LE() === crc32(code) ? code : undefined;
  });
}

export function writeCodeCache(path: string, code: () => Buffer): void {
  const draft = `${path}.${process.pid}`;
  ifPossible(() => {
    mkdirSync(dirname(path), { recursive: true });
    const file = Buffer.concat([Buffer.alloc(CHECKSUM_BYTES), code()]);
    file.writeUInt32LE(crc32(file.subarray(CHECKSUM_BYTES)));
    try {
      writeFileSync(draft, file);
      renameSync(draft, path);
    } finally {
      rmSync(draft, { force: true });
    }
  });
}

/** The cache is optional: the package may well be installed where it cannot write. */
function ifPossible<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
