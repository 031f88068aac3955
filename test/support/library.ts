import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { protocolOf } from './compile.js';

/** A protocol of the shipped library, by its path without the ending. */
export function libraryProtocol(name: string, options: Parameters<typeof protocolOf>[1] = {}) {
  const file = fileURLToPath(new URL(`../../protocols/${name}.scr`, import.meta.url));
  return protocolOf(readFileSync(file, 'utf8'), { file, ...options });
}
