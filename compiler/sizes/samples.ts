// A few sizes that stand for all.
import type { ParamRange, Params } from '../../monitor/format/template.js';
import type { BuildOptions } from '../build.js';
import { instantiate, type Outcome, type ParsedProtocol } from './parsed.js';

export type Ranges = Readonly<Record<string, ParamRange>>;

/** Each parameter so far above its least value, but within its range. */
export const sizeAt = (ranges: Ranges, offsetOf: (place: number) => number): Params =>
  Object.fromEntries(
    Object.entries(ranges).map(([name, { min, max = Infinity }], place) => [
      name,
      Math.min(min + offsetOf(place), max),
    ]),
  );

/**
 * The first `steps` values of each parameter, smallest first. Several parameters take those in step with each other,
 * and also every combination of as many values as make no more than `most` sizes.
 */
export function smallSizes(ranges: Ranges, steps: number, most: number): Params[] {
  const count = Object.keys(ranges).length;
  let side = steps;
  while (side ** count > most) side--;
  const digit = (number: number, place: number): number => Math.floor(number / side ** (count - 1 - place)) % side;
  const sizes = [
    ...Array.from({ length: side ** count }, (_, number) => sizeAt(ranges, (place) => digit(number, place))),
    ...Array.from({ length: steps }, (_, step) => sizeAt(ranges, () => step)),
  ];
  return [...new Map(sizes.map((size) => [JSON.stringify(size), size])).values()];
}

export const isAtLeast = (size: Params, other: Params): boolean =>
  Object.entries(other).every(([name, value]) => size[name]! >= value);

export const exceedsLimit = ({ errors }: Outcome): boolean => errors.some(({ code }) => code === 'limit-exceeded');

/** Compiles each size when it is asked for. Once one is beyond a limit, the larger ones are left out. */
export function* outcomesOf(
  parsed: ParsedProtocol,
  sizes: readonly Params[],
  options?: BuildOptions,
): Generator<Outcome> {
  const tooLarge: Params[] = [];
  for (const size of sizes) {
    if (tooLarge.some((other) => isAtLeast(size, other))) continue;
    const outcome = instantiate(parsed, size, options);
    if (exceedsLimit(outcome)) tooLarge.push(size);
    yield outcome;
  }
}
