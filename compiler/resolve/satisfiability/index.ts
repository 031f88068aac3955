import type { Expression } from '../../../monitor/format/expression.js';
import { contradict, type Comparison } from './comparisons.js';
import { Terms, type TypeOf } from './terms.js';

/** A condition without negation: all of its comparisons hold, and one side of each of its alternatives. */
interface Conjunction {
  readonly comparisons: Comparison[];
  readonly alternatives: (readonly [Conjunction, Conjunction])[];
}

/** The comparisons that are looked at for one assertion, over all of its cases. */
const BUDGET = 256;

/** True only if no values meet the well-typed assertion. One that is too hard to judge is taken to be possible. */
export function neverHolds(assertion: Expression, typeOf: TypeOf): boolean {
  let budget = BUDGET;

  function refute(known: readonly Comparison[], open: Conjunction['alternatives'], next: Conjunction): boolean {
    const comparisons = [...known, ...next.comparisons];
    if ((budget -= comparisons.length + 1) < 0) return false;
    if (contradict(comparisons)) return true;
    const [sides, ...rest] = [...next.alternatives, ...open];
    return sides?.every((side) => refute(comparisons, rest, side)) ?? false;
  }

  return refute([], [], normalise(assertion, true, new Terms(typeOf)));
}

/** What it takes for `part` to have the value `holds`. */
function normalise(
  part: Expression,
  holds: boolean,
  terms: Terms,
  into: Conjunction = { comparisons: [], alternatives: [] },
): Conjunction {
  if (part.kind === 'unary' && part.operator === '!') return normalise(part.operand, !holds, terms, into);
  if (part.kind !== 'binary' || (part.operator !== '&&' && part.operator !== '||')) {
    into.comparisons.push(comparisonOf(part, holds, terms));
  } else if ((part.operator === '&&') === holds) {
    for (const side of [part.left, part.right]) normalise(side, holds, terms, into);
  } else into.alternatives.push([normalise(part.left, holds, terms), normalise(part.right, holds, terms)]);
  return into;
}

function comparisonOf(part: Expression, holds: boolean, terms: Terms): Comparison {
  if (part.kind === 'binary') {
    const [left, right] = [terms.of(part.left), terms.of(part.right)];
    switch (part.operator) {
      case '<':
      case '<=':
      case '==':
        return { left, operator: part.operator, right, holds };
      case '>':
      case '>=':
        return { left: right, operator: part.operator === '>' ? '<' : '<=', right: left, holds };
      case '!=':
        return { left, operator: '==', right, holds: !holds };
      default:
    }
  }
  return { left: terms.of(part), operator: '==', right: terms.constant(holds), holds: true };
}
