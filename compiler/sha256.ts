/** Looked up and not imported, so that a browser can load this module. */
const nodeCrypto = globalThis.process?.getBuiltinModule?.('node:crypto');

/** In hexadecimal, of the text in UTF-8. */
export const sha256 = (text: string): string =>
  nodeCrypto ? nodeCrypto.createHash('sha256').update(text).digest('hex') : portableSha256(text);

/** FIPS 180-4. A browser's own digest is a promise, and `start` cannot wait for that. */
export function portableSha256(text: string): string {
  const primes = firstPrimes(64);
  const constants = Int32Array.from(primes, (prime) => fractionBits(Math.cbrt(prime)));
  const hash = Int32Array.from(primes.slice(0, 8), (prime) => fractionBits(Math.sqrt(prime)));
  const message = padded(new TextEncoder().encode(text));
  const words = new Int32Array(64);
  for (let block = 0; block < message.byteLength; block += 64) {
    for (let at = 0; at < 16; at++) words[at] = message.getInt32(block + 4 * at);
    for (let at = 16; at < 64; at++) {
      const x = words[at - 15]!;
      const y = words[at - 2]!;
      const mixed = (rotate(x, 7) ^ rotate(x, 18) ^ (x >>> 3)) + (rotate(y, 17) ^ rotate(y, 19) ^ (y >>> 10));
      words[at] = words[at - 16]! + words[at - 7]! + mixed;
    }
    let [a = 0, b = 0, c = 0, d = 0, e = 0, f = 0, g = 0, h = 0] = hash;
    for (let at = 0; at < 64; at++) {
      const first =
        h + (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) + ((e & f) ^ (~e & g)) + constants[at]! + words[at]!;
      const second = (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) + ((a & b) ^ (a & c) ^ (b & c));
      [a, b, c, d, e, f, g, h] = [(first + second) | 0, a, b, c, (d + first) | 0, e, f, g];
    }
    [a, b, c, d, e, f, g, h].forEach((word, at) => (hash[at]! += word));
  }
  return Array.from(hash, (word) => (word >>> 0).toString(16).padStart(8, '0')).join('');
}

function padded(bytes: Uint8Array): DataView {
  const all = new Uint8Array(Math.ceil((bytes.length + 9) / 64) * 64);
  all.set(bytes);
  all[bytes.length] = 0x80;
  const view = new DataView(all.buffer);
  view.setBigUint64(all.length - 8, BigInt(bytes.length) * 8n);
  return view;
}

function firstPrimes(count: number): number[] {
  const primes: number[] = [];
  for (let next = 2; primes.length < count; next++) if (primes.every((prime) => next % prime !== 0)) primes.push(next);
  return primes;
}

const fractionBits = (root: number): number => ((root % 1) * 2 ** 32) | 0;

const rotate = (word: number, bits: number): number => (word >>> bits) | (word << (32 - bits));
