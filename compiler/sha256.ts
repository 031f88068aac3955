import { sha256 as digestOf } from '@noble/hashes/sha2.js';
import { bytesToHex } from '@noble/hashes/utils.js';

/** Looked up and not imported, so that a browser can load this module. */
const nodeCrypto = globalThis.process?.getBuiltinModule?.('node:crypto');

/** In hexadecimal, of the text in UTF-8. */
export const sha256 = (text: string): string =>
  nodeCrypto ? nodeCrypto.createHash('sha256').update(text).digest('hex') : portableSha256(text);

/** A browser's own digest is a promise, and `start` cannot wait for that. */
export const portableSha256 = (text: string): string => bytesToHex(digestOf(new TextEncoder().encode(text)));
