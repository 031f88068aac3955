import type { BinaryOperator } from '../../monitor/format/expression.js';
import type { Bound, ClockRange, Timing } from '../../monitor/format/timing.js';
import { LimitExceeded, LIMITS } from '../limits.js';
import type * as ast from '../syntax/ast.js';
import { isInfinity } from './bind.js';
import { Fault, type Numbers } from './numbers.js';

type Alternatives = readonly (readonly ClockRange[])[];
type Operators = Partial<Record<BinaryOperator, BinaryOperator>>;

const MIRRORED: Operators = { '<': '>', '<=': '>=', '>': '<', '>=': '<=', '==': '==', '!=': '!=' };
const NEGATED: Operators = { '<': '>=', '<=': '>', '>': '<=', '>=': '<', '==': '!=', '!=': '==' };
const ALWAYS: Alternatives = [[]];

/** What a message's brackets and `within` ask of one role. */
export function timingOf(
  brackets: readonly ast.TimeBracket[],
  window: ast.TimeWindow | undefined,
  numbers: Numbers,
): Timing {
  const reader = new ConstraintReader(numbers);
  const resets = new Set(window?.resets.map((clock) => clock.text));
  let allowed: Alternatives = window ? [[reader.window(window)]] : ALWAYS;
  for (const item of brackets.flatMap((bracket) => bracket.items)) {
    if (item.kind === 'call' && item.name.text === 'reset') for (const arg of item.args) resets.add(reader.clock(arg));
    else allowed = reader.both(item, allowed, reader.alternatives(item, true));
  }
  return {
    ...(allowed.every((ranges) => ranges.length > 0) && { allowed }),
    ...(resets.size > 0 && { resets: [...resets].sort() }),
  };
}

/** The microseconds of `within 5s` or `after 5s`, or of a bound. */
export function durationOf(time: ast.Expression, numbers: Numbers): number {
  const microseconds = numbers.microseconds(time);
  if (microseconds >= 0) return microseconds;
  const help = 'clocks start at 0 and only go forward';
  throw new Fault('bad-time-constraint', numbers.module, time, 'a time cannot be negative', help);
}

class ConstraintReader {
  constructor(readonly numbers: Numbers) {}

  window({ clock, resets, min, minStrict, max, maxStrict }: ast.TimeWindow): ClockRange {
    this.numbers.spend(clock, resets.length / 32);
    return {
      clock: clock.text,
      min: this.#bound(min, minStrict),
      ...(!isInfinity(max) && { max: this.#bound(max, maxStrict) }),
    };
  }

  clock(expression: ast.Expression): string {
    this.numbers.spend(expression, 1 / 32);
    if (this.#isClock(expression)) return expression.text;
    throw this.#fault(expression, 'only a clock can be reset', 'write `reset(x)` or `reset(x, y)`');
  }

  /** When `constraint` is `truth`, with `or` outermost. */
  alternatives(constraint: ast.Expression, truth: boolean): Alternatives {
    this.numbers.spend(constraint, 1 / 32);
    if (constraint.kind === 'literal' && typeof constraint.value === 'boolean')
      return constraint.value === truth ? ALWAYS : [];
    if (constraint.kind === 'unary' && constraint.operator === '!')
      return this.alternatives(constraint.operand, !truth);
    if (constraint.kind === 'binary') {
      const { operator, left, right } = constraint;
      if (operator === '&&' || operator === '||') {
        const [first, second] = [this.alternatives(left, truth), this.alternatives(right, truth)];
        if ((operator === '&&') === truth) return this.both(constraint, first, second);
        this.#checkSize(constraint, first.length + second.length);
        return [...first, ...second];
      }
      const relation = NEGATED[operator] && (truth ? operator : NEGATED[operator]);
      if (relation && this.#isClock(left)) return this.#compare(left.text, relation, right);
      if (relation && this.#isClock(right)) return this.#compare(right.text, MIRRORED[relation]!, left);
    }
    const help = 'compare one clock with a time, as in `1 < x <= 5s`, and join comparisons with `and`, `or` and `not`';
    throw this.#fault(constraint, 'this is not a time constraint', help);
  }

  both(constraint: ast.Expression, first: Alternatives, second: Alternatives): Alternatives {
    this.#checkSize(constraint, first.length * second.length);
    const ranges = [...first, ...second].reduce((sum, list) => sum + list.length, 0);
    this.numbers.spend(constraint, (ranges * Math.min(first.length, second.length)) / 8);
    const all = first.flatMap((a) => second.map((b) => intersect([...a, ...b])));
    // If none can hold, one is kept for the time check to explain.
    const possible = all.filter((ranges) => !ranges.some(isEmpty));
    return possible.length > 0 ? possible : all.slice(0, 1);
  }

  #compare(clock: string, operator: BinaryOperator, time: ast.Expression): Alternatives {
    if (this.#isClock(time)) {
      const help = `compare each clock with a time; if ${time.text} is one, declare \`const ${time.text} = 5s;\``;
      throw this.#fault(time, `the clocks ${clock} and ${time.text} cannot be compared with each other`, help);
    }
    const bound = this.#bound(time, !['==', '<=', '>='].includes(operator));
    if (operator === '==') return [[{ clock, min: bound, max: bound }]];
    if (operator === '!=') return [[{ clock, max: bound }], [{ clock, min: bound }]];
    return [[operator.startsWith('<') ? { clock, max: bound } : { clock, min: bound }]];
  }

  #bound(time: ast.Expression, strict: boolean): Bound {
    const microseconds = durationOf(time, this.numbers);
    return strict ? { microseconds, strict } : { microseconds };
  }

  #isClock(expression: ast.Expression): expression is ast.Variable {
    return expression.kind === 'variable' && !this.numbers.module.definitionOf(expression);
  }

  #checkSize(constraint: ast.Expression, size: number): void {
    if (size <= LIMITS.timeAlternatives) return;
    const span = this.numbers.module.source.span(constraint);
    throw new LimitExceeded(
      span,
      'timeAlternatives',
      'this time constraint',
      'alternatives',
      'use fewer `or` and `!=`',
    );
  }

  #fault(expression: ast.Expression, message: string, help: string): Fault {
    return new Fault('bad-time-constraint', this.numbers.module, expression, message, help);
  }
}

/** One range for each clock, in order of name. */
function intersect(ranges: readonly ClockRange[]): ClockRange[] {
  const byClock = new Map<string, ClockRange>();
  for (const range of ranges) {
    const { clock } = range;
    const min = tighter(range.min, byClock.get(clock)?.min, 1);
    const max = tighter(range.max, byClock.get(clock)?.max, -1);
    byClock.set(clock, { clock, ...(min && { min }), ...(max && { max }) });
  }
  return [...byClock.keys()].sort().map((clock) => byClock.get(clock)!);
}

function tighter(a: Bound | undefined, b: Bound | undefined, direction: 1 | -1): Bound | undefined {
  if (!a || !b) return a ?? b;
  const lead = (a.microseconds - b.microseconds) * direction;
  return lead > 0 || (lead === 0 && a.strict) ? a : b;
}

function isEmpty({ min = { microseconds: 0 }, max }: ClockRange): boolean {
  if (!max) return false;
  return (
    min.microseconds > max.microseconds ||
    (min.microseconds === max.microseconds && (min.strict ?? max.strict ?? false))
  );
}
