/**
 * The doubles from `min` to `max`, both included. Monitors compute with doubles, and rounding is monotonic, so
 * computing the ends in the same way loses no value. An interval says nothing of NaN.
 */
export type Interval = readonly [min: number, max: number];

export const EVERYTHING: Interval = [-Infinity, Infinity];

const double = new Float64Array(1);
const bits = new BigInt64Array(double.buffer);

/** The least double that is greater. */
export function above(value: number): number {
  if (value === 0) return Number.MIN_VALUE;
  if (value === Infinity) return value;
  double[0] = value;
  bits[0]! += value > 0 ? 1n : -1n;
  return double[0];
}

export const below = (value: number): number => -above(-value);

/** Holds every result of the operator on values from the two intervals. */
export function calculate(operator: string, [a, b]: Interval, [c, d]: Interval): Interval {
  switch (operator) {
    case '+':
      return hull(a + c, b + d);
    case '-':
      return hull(a - d, b - c);
    case '*':
      return hull(a * c, a * d, b * c, b * d);
    case '/':
      return c <= 0 && d >= 0 ? EVERYTHING : hull(a / c, a / d, b / c, b / d);
    case '%': {
      const most = Math.max(0, below(Math.max(-c, d)));
      return [Math.min(0, Math.max(a, -most)), Math.max(0, Math.min(b, most))];
    }
    default:
      return EVERYTHING;
  }
}

const hull = (...ends: number[]): Interval =>
  ends.some(Number.isNaN) ? EVERYTHING : [Math.min(...ends), Math.max(...ends)];
