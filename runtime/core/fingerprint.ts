import { encode } from './values.js';

/**
 * A short text that differs for different plain data. It is two FNV-1a hashes, and no defence against an adversary.
 * Stores hold these, so it must never change.
 */
export function fingerprintOf(value: unknown): string {
  const text = encode(value);
  let [forward, backward] = [0x811c9dc5, 0x811c9dc5];
  for (let index = 0; index < text.length; index++) {
    forward = Math.imul(forward ^ text.charCodeAt(index), 0x01000193);
    backward = Math.imul(backward ^ text.charCodeAt(text.length - 1 - index), 0x01000193);
  }
  return [forward, backward].map((hash) => (hash >>> 0).toString(16).padStart(8, '0')).join('');
}
