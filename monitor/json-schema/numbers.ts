import { all, mustBe, type Check } from './check.js';
import type { Keywords } from './schema.js';

/** Each comparison is written so that NaN fails it. */
export function numberCheck(schema: Keywords): Check<number> {
  const { minimum, maximum, exclusiveMinimum, exclusiveMaximum, multipleOf } = schema;
  const [atLeast, atMost] = [mustBe(`>= ${minimum}`), mustBe(`<= ${maximum}`)];
  const [above, below] = [mustBe(`> ${exclusiveMinimum}`), mustBe(`< ${exclusiveMaximum}`)];
  return all<number>([
    minimum !== undefined && ((value) => (value >= minimum ? undefined : atLeast)),
    maximum !== undefined && ((value) => (value <= maximum ? undefined : atMost)),
    exclusiveMinimum !== undefined && ((value) => (value > exclusiveMinimum ? undefined : above)),
    exclusiveMaximum !== undefined && ((value) => (value < exclusiveMaximum ? undefined : below)),
    multipleOf !== undefined && multipleCheck(multipleOf),
  ]);
}

/** A double tells apart all decimals of 15 digits. */
const EXACT_BELOW = 1e15;

/** Divides the decimals that JSON would write. In binary, 19.99 is no multiple of 0.01. */
function multipleCheck(divisor: number): Check<number> {
  const mismatch = mustBe(`multiple of ${divisor}`);
  const [digits, exponent] = decimalOf(divisor);
  const [step, scale] = [Number(digits), Number(`1e${-exponent}`)];
  const isShort = step < EXACT_BELOW && scale >= 1 && scale <= EXACT_BELOW;
  const divides = (value: number): boolean => {
    const scaled = Math.round(value * scale);
    if (isShort && Math.abs(scaled) < EXACT_BELOW) return scaled / scale === value && scaled % step === 0;
    if (!Number.isFinite(value)) return false;
    const [own, ownExponent] = decimalOf(value);
    const shift = 10n ** BigInt(Math.abs(ownExponent - exponent));
    return (ownExponent > exponent ? (own * shift) % digits : own % (digits * shift)) === 0n;
  };
  return (value) => (divides(value) ? undefined : mismatch);
}

function decimalOf(value: number): [digits: bigint, exponent: number] {
  const [mantissa, exponent = 0] = String(value).split('e');
  const [whole, fraction = ''] = mantissa!.split('.');
  return [BigInt(whole + fraction), Number(exponent) - fraction.length];
}
