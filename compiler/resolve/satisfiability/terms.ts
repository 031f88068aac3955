import { evaluate } from '../../../monitor/assertions.js';
import type { Expression } from '../../../monitor/format/expression.js';
import type { PayloadType } from '../../../monitor/format/protocol.js';
import { EVERYTHING, type Interval } from './intervals.js';

type Literal = Extract<Expression, { kind: 'literal' }>;

export type TypeOf = (name: string) => PayloadType | undefined;

/** A part of an assertion. Parts that are sure to have the same value are one object. */
export interface Term {
  readonly id: number;
  /** Where it lies if it is a number, before any comparison is taken into account. */
  readonly bounds: Interval;
  readonly integer: boolean;
  /** It cannot be NaN, so `!(a < b)` means `a >= b`. */
  readonly ordered: boolean;
  readonly literal?: Literal;
  readonly operation?: readonly [operator: string, left: Term, right: Term];
}

const FINITE: Interval = [-Number.MAX_VALUE, Number.MAX_VALUE];
const NO_BINDINGS = { variable: () => undefined, predicate: () => undefined };

export class Terms {
  readonly #known = new Map<string | number, Term>();

  constructor(private readonly typeOf: TypeOf) {}

  of(part: Expression): Term {
    switch (part.kind) {
      case 'literal':
        return this.constant(part.value);
      case 'variable': {
        const kind = this.typeOf(part.name)?.kind;
        const finite = kind === 'int' || kind === 'number';
        const ordered = finite || kind === 'string' || kind === 'boolean';
        return this.#term(`$${part.name}`, { bounds: finite ? FINITE : EVERYTHING, integer: kind === 'int', ordered });
      }
      case 'field':
        return this.#term(`${this.of(part.object).id}[${this.constant(part.name).id}]`);
      case 'index':
        return this.#term(`${this.of(part.object).id}[${this.of(part.index).id}]`);
      case 'unary':
        return part.operator === '-'
          ? this.#operation('*', this.constant(-1), this.of(part.operand))
          : this.#operation('==', this.constant(false), this.of(part.operand));
      case 'binary':
        return this.#operation(part.operator, this.of(part.left), this.of(part.right));
      case 'call':
        // A predicate need not give the same answer twice.
        if (part.name !== 'size') return this.#term(`call ${this.#known.size}`);
        return this.#term(`size ${this.of(part.args[0]!).id}`, {
          bounds: [0, FINITE[1]],
          integer: true,
          ordered: true,
        });
    }
  }

  constant(value: Literal['value']): Term {
    const ordered = !Number.isNaN(value);
    // A map takes 0 and -0 for one key, but they differ as divisors.
    return this.#term(typeof value === 'number' && !Object.is(value, -0) ? value : `${typeof value} ${value}`, {
      bounds: typeof value === 'number' && ordered ? [value, value] : EVERYTHING,
      integer: Number.isInteger(value),
      ordered,
      literal: { kind: 'literal', value },
    });
  }

  #operation(operator: Extract<Expression, { kind: 'binary' }>['operator'], left: Term, right: Term): Term {
    if (
      typeof left.literal?.value === 'number' &&
      typeof right.literal?.value === 'number' &&
      /[-+*/%]/.test(operator)
    ) {
      const folded = evaluate({ kind: 'binary', operator, left: left.literal, right: right.literal }, NO_BINDINGS);
      return this.constant(folded as number);
    }
    const integer = left.integer && right.integer && operator !== '/';
    return this.#term(`${left.id} ${operator} ${right.id}`, {
      integer,
      operation: [operator, left, right],
    });
  }

  #term(key: string | number, traits: Partial<Term> = {}): Term {
    const { bounds = EVERYTHING, integer = false, ordered = false, literal, operation } = traits;
    const term = this.#known.get(key) ?? { id: this.#known.size, bounds, integer, ordered, literal, operation };
    this.#known.set(key, term);
    return term;
  }
}
