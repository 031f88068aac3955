// Whether one assertion or time constraint follows from another. Where that is too hard to show, the answer is no.
import { isDeepStrictEqual } from 'node:util';
import type { Expression } from '../../monitor/format/expression.js';
import type { PayloadField } from '../../monitor/format/machine.js';
import type { PayloadType } from '../../monitor/format/protocol.js';
import { allowedBy, type Bound, type ClockRange, type Timing } from '../../monitor/format/timing.js';
import { neverHolds } from '../resolve/satisfiability/index.js';

/** Calls the message's own fields `#0`, `#1` and so on, since code knows them by position alone. */
export function withPositions(assertion: Expression, fields: readonly PayloadField[]): Expression {
  const renamed = (part: Expression): Expression => {
    switch (part.kind) {
      case 'literal':
        return part;
      case 'variable': {
        const index = fields.findIndex(({ name }) => name === part.name);
        return index < 0 ? part : { ...part, name: `#${index}` };
      }
      case 'field':
        return { ...part, object: renamed(part.object) };
      case 'index':
        return { ...part, object: renamed(part.object), index: renamed(part.index) };
      case 'unary':
        return { ...part, operand: renamed(part.operand) };
      case 'binary':
        return { ...part, left: renamed(part.left), right: renamed(part.right) };
      case 'call':
        return { ...part, args: part.args.map(renamed) };
    }
  };
  return renamed(assertion);
}

/** Holds when one of these does. No assertion means `true`. */
export function anyOf(assertions: readonly (Expression | undefined)[]): Expression | undefined {
  if (assertions.includes(undefined)) return undefined;
  const distinct = new Map(assertions.map((each) => [JSON.stringify(each), each!]));
  return [...distinct.values()].reduce((left, right) => ({ kind: 'binary', operator: '||', left, right }));
}

/** Both assertions come from `withPositions`, and `fields` has the types of the values. No assertion means `true`. */
export function implies(
  known: Expression | undefined,
  needed: Expression | undefined,
  fields: readonly PayloadType[],
): boolean {
  const typeOf = (name: string): PayloadType | undefined =>
    name[0] === '#' ? fields[Number(name.slice(1))] : undefined;
  return conjunctsOf(needed).every((part) => {
    if (conjunctsOf(known).some((given) => isDeepStrictEqual(given, part))) return true;
    const fails: Expression = { kind: 'unary', operator: '!', operand: part };
    return neverHolds(known ? { kind: 'binary', operator: '&&', left: known, right: fails } : fails, typeOf);
  });
}

function conjunctsOf(assertion: Expression | undefined): Expression[] {
  if (assertion?.kind === 'binary' && assertion.operator === '&&')
    return [assertion.left, assertion.right].flatMap(conjunctsOf);
  return assertion ? [assertion] : [];
}

/** Whether `wide` allows the action whenever `narrow` does, and restarts the same clocks. */
export function isNoStricter(wide: Timing, narrow: Timing): boolean {
  if (!isDeepStrictEqual(new Set(wide.resets), new Set(narrow.resets))) return false;
  return (allowedBy(narrow) ?? [[]]).every((known) =>
    (allowedBy(wide) ?? [[]]).some((needed) => needed.every((range) => holdsWithin(range, known))),
  );
}

function holdsWithin({ clock, min, max }: ClockRange, known: readonly ClockRange[]): boolean {
  const ranges = [...known.filter((range) => range.clock === clock), { clock, min: { microseconds: 0 } }];
  return (
    (!min || ranges.some((range) => range.min && isInside(range.min, min, 1))) &&
    (!max || ranges.some((range) => range.max && isInside(range.max, max, -1)))
  );
}

/** `inwards` is 1 for lower bounds and -1 for upper ones. */
function isInside(bound: Bound, limit: Bound, inwards: 1 | -1): boolean {
  const margin = (bound.microseconds - limit.microseconds) * inwards;
  return margin > 0 || (margin === 0 && (!limit.strict || bound.strict === true));
}
