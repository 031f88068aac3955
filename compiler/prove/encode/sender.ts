import { partsOf, predicatesOf, variablesOf } from '../../../monitor/assertions.js';
import type { Expression } from '../../../monitor/format/expression.js';
import { EXACT, nearest, ROUNDING } from './arithmetic.js';
import { encode } from './expressions.js';
import type { Source } from './payloads.js';
import { and, apply, equal, implies, not, numeral, or, quantified, Script, within, type Term } from './smt.js';
import { is, numberOf, real, type Numeric, type Value } from './values.js';

/** A new payload: the values of its names, and whether they have their types. */
export interface Payload {
  readonly values: ReadonlyMap<string, Value>;
  fit(script: Script): Term;
}

interface Sending {
  readonly assertion: Expression;
  readonly earlier: ReadonlyMap<string, Value>;
  readonly payloadFrom: (source: Source) => Payload;
  readonly schemaBounds: readonly number[];
}

/** A proof settles what is in doubt against the sender, and the search for a counterexample settles it for the sender. */
export type Doubts = 'for' | 'against';

/** More bounds than this would make too many pairs. */
const MOST_BOUNDS_PAIRED = 8;

/**
 * Says that no payload meets the assertion. Between two doubles there may be no third, so the sender is given only
 * numbers that are sure to be doubles: exact ints, and those at, beside or between the bounds that it has to meet.
 */
export function cannotSend(
  { assertion, earlier, payloadFrom, schemaBounds }: Sending,
  doubts: Doubts,
  script: Script,
): Term {
  const settled = new Map<Expression, Value>();
  const read = (part: Expression): Value | undefined => (part.kind === 'variable' ? earlier.get(part.name) : undefined);
  const settle = (part: Expression): void => {
    if (variablesOf(part).every((name) => earlier.has(name)) && predicatesOf(part).length === 0)
      settled.set(part, encode(part, read, script));
    else partsOf(part).forEach(settle);
  };
  settle(assertion);
  const forms = [...settled.values()].flat().flatMap(({ form }) => (form.kind === 'number' ? form : []));
  const bounds = [...new Map([...forms, ...schemaBounds.map(numberOf)].map((one) => [one.term, one])).values()];
  const largest = Math.max(EXACT, ...bounds.map(({ magnitude }) => magnitude));
  const magnitude = Math.min(4 * largest, Number.MAX_VALUE);

  const choice = new Script(script);
  const instances = new Map<Term, Term[]>();
  const number = (sort: Numeric['sort']): Numeric => {
    const term = choice.declare(sort);
    if (sort === 'Real') choice.assert(or(...fractions(bounds, script).map((one) => equal(term, one))));
    else {
      const floors = bounds.map((one) => (one.sort === 'Int' ? one.term : apply('to_int', one.term)));
      const large = largest > EXACT ? [...floors, numeral(magnitude), numeral(-magnitude)] : [];
      choice.assert(or(within(term, EXACT), ...large.map((one) => equal(term, one))));
      // The solver seldom finds by itself the ints beside a bound that is not one.
      if (bounds.some((one) => one.sort === 'Real' && one.known === undefined))
        instances.set(term, [...floors, ...floors.flatMap((one) => [apply('+', one, '1'), apply('-', one, '1')])]);
    }
    return { kind: 'number', term, sort, magnitude };
  };
  const payload = payloadFrom({ script: choice, number });

  const outcome = new Script(script);
  const given = (part: Expression): Value | undefined =>
    settled.get(part) ?? (part.kind === 'variable' ? payload.values.get(part.name) : undefined);
  const passes = and(payload.fit(outcome), is(encode(assertion, given, outcome), true));
  const fails = implies(choice.facts(), doubts === 'for' ? not(outcome.close(passes)) : outcome.close(not(passes)));
  const atInstances = [...instances].flatMap(([name, terms]) => {
    const others = new Map([...choice.variables].filter(([other]) => other !== name));
    return terms.map((term) => quantified('forall', others, `(let ((${name} ${term})) ${fails})`));
  });
  return and(quantified('forall', choice.variables, fails), ...atInstances);
}

function fractions(bounds: readonly Numeric[], script: Script): Term[] {
  script.doubts.add(ROUNDING);
  const near = (exact: Term): Term => nearest(script.define('Real', exact), Infinity, script).term;
  const known = (value: number): Term => real(numberOf(value));
  const beside = (one: Numeric, step: number): Term =>
    one.known === undefined ? near(apply('+', real(one), numeral(step))) : known(one.known + step);
  const between = (a: Numeric, b: Numeric): Term =>
    a.known === undefined || b.known === undefined
      ? near(apply('/', apply('+', real(a), real(b)), '2.0'))
      : known(a.known / 2 + b.known / 2);
  const paired = bounds.slice(0, MOST_BOUNDS_PAIRED);
  return [
    ...[0, 1, -1, EXACT, -EXACT].map(known),
    ...bounds.flatMap((one) => [real(one), beside(one, 1), beside(one, -1)]),
    ...paired.flatMap((a, index) => paired.slice(0, index).map((b) => between(a, b))),
  ];
}
