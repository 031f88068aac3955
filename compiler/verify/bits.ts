import { ensure } from '../collections.js';

/** Sets of names as bits, which makes them cheap to copy, join and compare along many paths. */
export type Bits = bigint;

export type BitsOf = (names: Iterable<string>) => Bits;

/** Gives each name a bit of its own on first sight. */
export function bitsOfNames(): BitsOf {
  const bits = new Map<string, Bits>();
  return (names) => {
    let set = 0n;
    for (const name of names) set |= ensure(bits, name, () => 1n << BigInt(bits.size));
    return set;
  };
}

export const covers = (whole: Bits, part: Bits): boolean => (whole & part) === part;

export const meet = (a: Bits, b: Bits): boolean => (a & b) !== 0n;
