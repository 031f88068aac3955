import { LimitExceeded, LIMITS } from '../limits.js';
import type * as ast from '../syntax/ast.js';
import type { Range } from '../syntax/source.js';
import { operandsOf } from '../syntax/walk.js';
import type { Definition, Module } from './module.js';
import type { Params } from './names.js';

/** Compile-time numbers are counted in millionths, so that a time in seconds is an exact number of microseconds. */
export const ONE = 1_000_000n;

const UNITS = new Map([
  ['', ONE],
  ['ms', ONE / 1000n],
  ['s', ONE],
  ['min', 60n * ONE],
  ['h', 3600n * ONE],
  ['d', 86_400n * ONE],
]);
const LARGEST = BigInt(Number.MAX_SAFE_INTEGER);

/** A user's error that ends the expansion of one statement. */
export class Fault extends Error {
  constructor(
    readonly code: string,
    readonly module: Module,
    readonly range: Range,
    message: string,
    readonly help: string,
  ) {
    super(message);
  }
}

/** Evaluates indexes and times inside one call of a protocol. */
export class Numbers {
  /** Index variables, sizes, and constants once they are known. */
  readonly values: Map<Definition, bigint> = new Map();
  readonly #pending = new Set<Definition>();
  readonly #times = new Set<Definition | undefined>();
  #depth = 0;

  constructor(
    readonly module: Module,
    readonly params: Params,
    /** Counts work against the limit on expansion, in statements. */
    readonly spend: (range: Range, amount: number) => void,
  ) {}

  integer(expression: ast.Expression): number {
    const value = this.#evaluate(expression);
    if (value % ONE !== 0n)
      throw this.#fault(expression, `${Number(value) / 1e6} is not a whole number`, 'an index must be whole');
    return Number(value / ONE);
  }

  microseconds(expression: ast.Expression): number {
    return Number(this.#evaluate(expression));
  }

  /** The ends of `[a..b]`. Both are `a` for `[a]`. */
  ends({ first, last }: ast.Index): [number, number] {
    const start = this.integer(first);
    return [start, last ? this.integer(last) : start];
  }

  #evaluate(expression: ast.Expression): bigint {
    if (++this.#depth > LIMITS.expressionSize) {
      throw new LimitExceeded(
        this.module.source.span(expression),
        'expressionSize',
        'this value',
        'terms',
        'simplify it',
      );
    }
    this.spend(expression, 1 / 32);
    try {
      const value = this.#compute(expression);
      if (value <= LARGEST && value >= -LARGEST) return value;
      throw this.#tooLarge(expression);
    } finally {
      this.#depth--;
    }
  }

  #compute(expression: ast.Expression): bigint {
    if (expression.kind === 'number') return this.#literal(expression);
    if (expression.kind === 'variable') return this.#variable(expression);
    if (expression.kind === 'unary' && expression.operator === '-') return -this.#evaluate(expression.operand);
    if (expression.kind !== 'binary' || !'+-*/%'.includes(expression.operator)) {
      throw this.#fault(expression, 'a number is needed here', 'use numbers, constants, indexes and + - * / %');
    }
    const left = this.#evaluate(expression.left);
    const right = this.#evaluate(expression.right);
    if (expression.operator === '+') return left + right;
    if (expression.operator === '-') return left - right;
    if (expression.operator === '*') return this.#exact(expression, left * right, ONE);
    if (right === 0n) throw this.#fault(expression.right, 'this divides by zero', 'change the divisor');
    // The remainder has the sign of the divisor, so that `(i - 1) % N` goes round a ring.
    const remainder = ((left % right) + right) % right;
    if (expression.operator === '%') return remainder;
    if (left % ONE === 0n && right % ONE === 0n && !this.#isTime(expression.left))
      return ((left - remainder) / right) * ONE;
    return this.#exact(expression, left * ONE, right);
  }

  #literal(literal: Extract<ast.Expression, { kind: 'number' }>): bigint {
    const unit = UNITS.get(literal.unit);
    if (!unit) throw this.#fault(literal, `${literal.unit} is not a unit`, 'the units are ms, s, min, h and d');
    if (literal.digits.length > 40) throw this.#tooLarge(literal);
    const [integer, fraction = ''] = literal.digits.split('.');
    return this.#exact(literal, BigInt(integer! + fraction) * unit, 10n ** BigInt(fraction.length));
  }

  #variable(name: ast.Variable): bigint {
    const definition = this.module.definitionOf(name);
    if (!definition && this.#pending.size > 0) {
      // In the same words as when the constant's names were bound, so that it is listed once.
      throw new Fault(
        'unknown-name',
        this.module,
        name,
        `${name.text} is neither a constant nor an index`,
        'declare it',
      );
    }
    if (!definition)
      throw this.#fault(
        name,
        `${name.text} is a clock, but a number is needed here`,
        `if it is a time, declare \`const ${name.text} = 5s;\``,
      );
    const known = this.values.get(definition);
    if (known !== undefined) return known;
    const param = this.params.get(name.text);
    if (param !== undefined) {
      if (Math.abs(param * 1e6) <= Number.MAX_SAFE_INTEGER) return BigInt(Math.round(param * 1e6));
      throw this.#tooLarge(name);
    }
    if (definition.kind !== 'const') {
      const help = `declare \`const ${name.text} = 4;\`, pass --param ${name.text}=4, or make the protocol \`aux\` if only others call it`;
      throw new Fault('missing-parameter', this.module, name, `${name.text} has no value`, help);
    }
    if (this.#pending.has(definition)) throw this.#fault(name, `${name.text} is defined by itself`, 'give it a number');
    this.#pending.add(definition);
    try {
      const value = this.#evaluate(definition.value);
      this.values.set(definition, value);
      if (this.#isTime(definition.value)) this.#times.add(definition);
      return value;
    } finally {
      this.#pending.delete(definition);
    }
  }

  /** `5 / 2` is 2, as an index needs, but `5s / 2` is 2.5 s. Call this only on what was just evaluated. */
  #isTime(expression: ast.Expression): boolean {
    if (expression.kind === 'number') return expression.unit !== '' || expression.digits.includes('.');
    if (expression.kind === 'variable') return this.#times.has(this.module.definitionOf(expression));
    return operandsOf(expression).some((operand) => this.#isTime(operand));
  }

  #exact(range: Range, numerator: bigint, denominator: bigint): bigint {
    if (numerator % denominator === 0n) return numerator / denominator;
    throw this.#fault(range, 'this is finer than a microsecond', 'round it to at most six decimals of a second');
  }

  #tooLarge(range: Range): Fault {
    const message = `this number exceeds the limit of ${(LARGEST / ONE).toLocaleString('en-US')}`;
    return new Fault('limit-exceeded', this.module, range, message, 'use a smaller one');
  }

  #fault(range: Range, message: string, help: string): Fault {
    return new Fault('bad-number', this.module, range, message, help);
  }
}
