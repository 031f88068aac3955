import { append, ensure, reachable } from '../../collections.js';
import { above, below, calculate, type Interval } from './intervals.js';
import type { Term } from './terms.js';

/** A comparison, and the result that it must have. */
export interface Comparison {
  readonly left: Term;
  readonly operator: '<' | '<=' | '==';
  readonly right: Term;
  readonly holds: boolean;
}

/** `low < high` if it is strict, and otherwise `low <= high` or `low == high`. */
interface Order {
  readonly low: Term;
  readonly high: Term;
  readonly strict: boolean;
}

type Pair = readonly [Term, Term];

/** How often bounds are passed along the comparisons. */
const ROUNDS = 4;

/** True only if no values give all the comparisons their results. */
export function contradict(comparisons: readonly Comparison[]): boolean {
  // No comparison with NaN holds.
  const isOrdered = (term: Term): boolean =>
    term.ordered || comparisons.some(({ left, right, holds }) => holds && (left === term || right === term));
  const orders: Order[] = [];
  const unequal: Pair[] = [];
  for (const { left, operator, right, holds } of comparisons) {
    if (!isOrdered(left) || !isOrdered(right)) continue;
    if (holds) orders.push({ low: left, high: right, strict: operator === '<' });
    if (operator !== '==') {
      if (!holds) orders.push({ low: right, high: left, strict: operator === '<=' });
    } else if (holds) orders.push({ low: right, high: left, strict: false });
    else unequal.push([left, right]);
  }
  return leavesNoNumber(orders, unequal) || runsInCircle(orders, unequal);
}

/** Narrows the interval of each term, and looks for one that ends up empty. */
function leavesNoNumber(orders: readonly Order[], unequal: readonly Pair[]): boolean {
  const narrowed = new Map<Term, Interval>();
  let [empty, changed] = [false, true];

  function intervalOf(term: Term): Interval {
    const { operation, integer, literal } = term;
    if (literal) return term.bounds;
    const [a, b] = narrowed.get(term) ?? term.bounds;
    const [c, d] = operation ? calculate(operation[0], intervalOf(operation[1]), intervalOf(operation[2])) : [a, b];
    const [min, max] = [Math.max(a, c), Math.min(b, d)];
    return integer ? [Math.ceil(min), Math.floor(max)] : [min, max];
  }

  function narrow(term: Term, min: number, max: number): void {
    const [a, b] = intervalOf(term);
    if (min <= a && b <= max && a <= b) return;
    narrowed.set(term, [Math.max(a, min), Math.min(b, max)]);
    changed = true;
    empty ||= Math.max(a, min) > Math.min(b, max);
  }

  function exclude(term: Term, [value, max]: Interval): void {
    if (value !== max) return;
    const [a, b] = intervalOf(term);
    narrow(term, a === value ? above(a) : a, b === value ? below(b) : b);
  }

  for (let round = 0; round < ROUNDS && changed && !empty; round++) {
    changed = false;
    for (const { low, high, strict } of orders) {
      const [min, max] = [intervalOf(low)[0], intervalOf(high)[1]];
      narrow(low, -Infinity, strict ? below(max) : max);
      narrow(high, strict ? above(min) : min, Infinity);
    }
    for (const [left, right] of unequal) {
      exclude(left, intervalOf(right));
      exclude(right, intervalOf(left));
    }
  }
  return empty;
}

const isNumber = ({ literal }: Term): boolean => typeof literal?.value === 'number';

/** The terms on a circle of comparisons are all equal, whatever their type. */
function runsInCircle(orders: readonly Order[], unequal: readonly Pair[]): boolean {
  const higher = new Map<Term, Term[]>();
  // Intervals have dealt with the circles that pass through a number.
  for (const { low, high } of orders) if (!isNumber(low) && !isNumber(high)) append(higher, low, high);
  if (higher.size === 0) return unequal.some(([a, b]) => a === b);
  const closures = new Map<Term, Set<Term>>();
  const from = (low: Term): Set<Term> =>
    ensure(closures, low, () => reachable([low], (term) => higher.get(term) ?? []));
  const equal = (a: Term, b: Term): boolean => from(a).has(b) && from(b).has(a);
  const constants = [...higher.keys()].filter(({ literal }) => literal);
  return (
    orders.some(({ low, high, strict }) => strict && from(high).has(low)) ||
    unequal.some(([a, b]) => equal(a, b)) ||
    constants.some((a) => constants.some((b) => a.literal!.value !== b.literal!.value && equal(a, b)))
  );
}
