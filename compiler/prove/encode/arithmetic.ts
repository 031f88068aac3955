// JavaScript's arithmetic on finite doubles. A result that may be rounded is any number near enough to the exact one.
import { abs, and, apply, equal, implies, not, numeral, within, type Script, type Term } from './smt.js';
import { always, constant, onlyIf, real, type Numeric, type Value } from './values.js';

export type Arithmetic = '+' | '-' | '*' | '/' | '%';

/** Every whole number up to this is a double. */
export const EXACT: number = 2 ** 53;

export const ROUNDING = 'the answer may depend on how JavaScript rounds numbers';

/** More than the error of any result that underflows. */
const TINY = 2 ** -1000;
const HUGE = 2 ** 1023;

export function calculate(operator: Arithmetic, a: Numeric, b: Numeric, script: Script): Value {
  if (operator === '-') return calculate('+', a, negate(b), script);
  if (operator === '+' || operator === '*') return sumOrProduct(operator, a, b, script);
  const byZero = b.known === undefined ? equal(b.term, '0') : String(b.known === 0);
  const regular = b.known === 0 ? [] : operator === '/' ? quotient(a, b, script) : always(remainder(a, b, script));
  if (byZero === 'false') return regular;
  const undefinedResult = operator === '%' ? 'true' : equal(a.term, '0');
  // Zero has a sign, which only a division shows.
  const infinite = operator === '%' ? [] : infinity(script.doubt('a divisor may be 0 or -0'));
  return [
    ...onlyIf(not(byZero), regular),
    { when: and(byZero, undefinedResult), form: constant(NaN) },
    ...onlyIf(and(byZero, not(undefinedResult)), infinite),
  ];
}

export function negate({ term, sort, magnitude, known }: Numeric): Numeric {
  return { kind: 'number', term: apply('-', term), sort, magnitude, ...(known !== undefined && { known: -known }) };
}

const infinity = (isPositive: Term): Value => [
  { when: isPositive, form: constant(Infinity) },
  { when: not(isPositive), form: constant(-Infinity) },
];

function sumOrProduct(operator: '+' | '*', a: Numeric, b: Numeric, script: Script): Value {
  const magnitude = operator === '+' ? a.magnitude + b.magnitude : a.magnitude * b.magnitude;
  if (a.sort === 'Int' && b.sort === 'Int') {
    const exact = script.define('Int', apply(operator, ...[a.term, b.term].sort()));
    return whole(exact, magnitude, script);
  }
  const exact = script.define('Real', apply(operator, ...[real(a), real(b)].sort()));
  if (operator === '*' && (scalesExactly(a, b) || scalesExactly(b, a)))
    return finite({ kind: 'number', term: exact, sort: 'Real', magnitude }, exact, script);
  const result = nearest(exact, magnitude, script, operator === '*');
  // Rounding keeps order, so adding to a double never takes away from it.
  for (const [one, other] of operator === '+' ? [[a, b] as const, [b, a] as const] : []) {
    for (const relation of ['>=', '<='])
      script.assert(implies(apply(relation, other.term, '0'), apply(relation, result.term, real(one))));
  }
  return finite(result, exact, script);
}

const isPowerOfTwo = (value: number): boolean => 2 ** Math.round(Math.log2(Math.abs(value))) === Math.abs(value);

/** Only underflow loses digits in a product with a power of two. */
const scalesExactly = ({ sort }: Numeric, { known }: Pick<Numeric, 'known'>): boolean =>
  known !== undefined && isPowerOfTwo(known) && Math.abs(known) >= (sort === 'Int' ? TINY : 1);

function whole(exact: Term, magnitude: number, script: Script): Value {
  const result: Numeric = { kind: 'number', term: exact, sort: 'Int', magnitude };
  if (magnitude < EXACT) return always(result);
  // Under a quantifier the sender is choosing, and may be held to values whose results are exact.
  if (script.outer) return [{ when: within(exact, EXACT), form: { ...result, magnitude: EXACT } }];
  const term = script.shared(`round ${exact}`, () => {
    const rounded = script.declare('Int');
    const isNear = apply('<=', apply('*', numeral(EXACT), abs(apply('-', rounded, exact))), abs(exact));
    script.assert(apply('ite', within(exact, EXACT), equal(rounded, exact), isNear));
    return rounded;
  });
  return finite({ ...result, term }, exact, script);
}

/** The double that is nearest to a real number. */
export function nearest(exact: Term, magnitude: number, script: Script, mayUnderflow = true): Numeric {
  script.doubts.add(ROUNDING);
  const term = script.shared(`round ${exact}`, () => {
    const rounded = script.declare('Real');
    const error = apply('+', apply('*', numeral(1 / EXACT), abs(exact)), numeral(mayUnderflow ? TINY : 0));
    script.assert(apply('<=', abs(apply('-', rounded, exact)), error));
    for (const relation of ['>=', '<='])
      script.assert(implies(apply(relation, exact, '0'), apply(relation, rounded, '0')));
    return rounded;
  });
  return { kind: 'number', term, sort: 'Real', magnitude };
}

function finite(result: Numeric, exact: Term, script: Script): Value {
  if (result.magnitude < HUGE) return always(result);
  const overflows = script.define('Bool', and(not(within(exact, HUGE)), script.declare('Bool')));
  return [
    { when: not(overflows), form: { ...result, magnitude: Number.MAX_VALUE } },
    ...onlyIf(overflows, infinity(apply('>', exact, '0'))),
  ];
}

function quotient(a: Numeric, b: Numeric, script: Script): Value {
  const exact = script.define('Real', apply('/', real(a), real(b)));
  const smallestDivisor = b.known === undefined ? (b.sort === 'Int' ? 1 : Number.MIN_VALUE) : Math.abs(b.known);
  const magnitude = a.magnitude / smallestDivisor;
  if (b.known !== undefined && scalesExactly(a, { known: 1 / b.known }) && isPowerOfTwo(b.known))
    return finite({ kind: 'number', term: exact, sort: 'Real', magnitude }, exact, script);
  const rounded = finite(nearest(exact, magnitude, script), exact, script);
  if (a.sort === 'Real' || b.sort === 'Real') return rounded;
  const term = script.define('Int', apply('div', a.term, b.term));
  const divides = script.define('Bool', and(equal(apply('mod', a.term, b.term), '0'), within(term, EXACT)));
  return [{ when: divides, form: { kind: 'number', term, sort: 'Int', magnitude } }, ...onlyIf(not(divides), rounded)];
}

/** It has the sign of the dividend, unlike the solver's `mod`. */
function remainder(a: Numeric, b: Numeric, script: Script): Numeric {
  const [isPositive, magnitude] = [apply('>=', a.term, '0'), Math.min(a.magnitude, b.magnitude)];
  const divisor = b.known === undefined ? abs(b.term) : numeral(Math.abs(b.known));
  if (a.sort === 'Int' && b.sort === 'Int') {
    const negative = apply('-', apply('mod', apply('-', a.term), divisor));
    const term = script.define('Int', apply('ite', isPositive, apply('mod', a.term, divisor), negative));
    return { kind: 'number', term, sort: 'Int', magnitude };
  }
  const times = apply('to_real', apply('to_int', apply('/', abs(real(a)), divisor)));
  const rest = script.define('Real', apply('-', abs(real(a)), apply('*', times, divisor)));
  const term = script.define('Real', apply('ite', isPositive, rest, apply('-', rest)));
  return { kind: 'number', term, sort: 'Real', magnitude };
}
