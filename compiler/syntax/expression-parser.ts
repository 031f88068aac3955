import { EOF, type IToken, type ParserMethod } from 'chevrotain';
import type { BinaryOperator } from '../../monitor/format/expression.js';
import { LimitExceeded, LIMITS } from '../limits.js';
import type * as ast from './ast.js';
import { BaseParser } from './base-parser.js';
import { endOf, rangeOf, retag } from './lexer.js';
import * as t from './tokens.js';
import { keyword as k } from './tokens.js';

export type Rule<Result> = ParserMethod<[], Result>;

const SPELLINGS: Readonly<Record<string, BinaryOperator>> = {
  or: '||',
  and: '&&',
  '=': '==',
  '===': '==',
  '!==': '!=',
  '≠': '!=',
  '≤': '<=',
  '≥': '>=',
};
const COMPARISON = 3;
// prettier-ignore
const PRECEDENCE: Readonly<Record<BinaryOperator, number>> = {
  '||': 1, '&&': 2, '==': 3, '!=': 3, '<': 3, '<=': 3, '>': 3, '>=': 3, '+': 4, '-': 4, '*': 5, '/': 5, '%': 5,
};
const LITERALS = new Map([
  ['true', true],
  ['false', false],
  ['null', null],
]);
const UNITS = new Set(['ms', 's', 'min', 'h', 'd']);

const operatorOf = (token: IToken): BinaryOperator => SPELLINGS[token.image] ?? (token.image as BinaryOperator);

export const unquote = (image: string): string =>
  image.slice(1, -1).replace(/\\(["'\\nt])/g, (_, mark: string) => ({ n: '\n', t: '\t' })[mark] ?? mark);

export class ExpressionParser extends BaseParser {
  #depth = 0;
  #terms = 0;
  #isEmbedded = false;

  /** The whole input as one expression, or undefined after a syntax error. */
  readonly assertion: Rule<ast.Expression | undefined> = this.RULE('assertion', () => {
    let result: ast.Expression | undefined;
    const parsed = this.attempt('assertion', () => {
      result = this.SUBRULE(this.expression);
      this.require(this.sees(EOF), 'an operator');
    });
    return parsed ? result : undefined;
  });

  protected readonly expression: Rule<ast.Expression> = this.RULE('expression', () => {
    this.#depth = this.#terms = 0;
    this.#isEmbedded = false;
    return this.SUBRULE(this.binary);
  });

  /** A refinement, or the value of a loop variable. nuscr has these too, so its `<>` and `len` are read here. */
  protected readonly embedded: Rule<ast.Expression> = this.RULE('embedded', () => {
    this.#depth = this.#terms = 0;
    this.#isEmbedded = true;
    return this.SUBRULE(this.binary);
  });

  /** The lexer has taken the operator in `a or (b)` for the label of a message. */
  #restoreOperator(): void {
    const { image } = this.LA(1);
    if (this.#isEmbedded && (image === 'and' || image === 'or')) retag(this.LA(1), k[image]);
  }

  #operator(token: IToken): BinaryOperator {
    if (!this.#isEmbedded || token.tokenType !== t.Less || !this.sees(t.Greater) || this.start > endOf(token))
      return operatorOf(token);
    this.SKIP_TOKEN();
    return '!=';
  }

  /** Precedence climbing: takes the operators that bind more tightly than `above`. */
  private readonly binary: ParserMethod<[above?: number], ast.Expression> = this.RULE('binary', (above = 0) => {
    let left = this.SUBRULE(this.unary);
    let compared: ast.Expression | undefined;
    this.MANY({
      GATE: () => PRECEDENCE[operatorOf(this.LA(1))] > above,
      DEF: () => {
        const operator = this.#operator(this.CONSUME(t.Operator));
        const termsBefore = this.#terms;
        const right = this.SUBRULE(this.binary, { ARGS: [PRECEDENCE[operator]] });
        const compares = PRECEDENCE[operator] === COMPARISON;
        // `1 < x <= 5` means `1 < x && x <= 5`.
        left = compares && compared ? join('&&', left, join(operator, compared, right)) : join(operator, left, right);
        compared = compares ? right : undefined;
        // An operand that two comparisons share counts twice.
        if (compares && PRECEDENCE[operatorOf(this.LA(1))] === COMPARISON) this.#count(this.#terms - termsBefore);
      },
    });
    return left;
  });

  private readonly unary: Rule<ast.Expression> = this.RULE('unary', () => {
    const start = this.start;
    this.ACTION(() => this.#enter());
    const prefix = (operator: '!' | '-', operand: ast.Expression): ast.Expression => {
      return { kind: 'unary', operator, operand, start, end: this.end };
    };
    const result = this.OR<ast.Expression>({
      IGNORE_AMBIGUITIES: true,
      ERR_MSG: 'a value',
      DEF: [
        { ALT: () => (this.CONSUME(t.Bang), prefix('!', this.SUBRULE(this.unary))) },
        { ALT: () => (this.CONSUME(t.Minus), prefix('-', this.SUBRULE2(this.unary))) },
        { ALT: () => (this.CONSUME(k.not), prefix('!', this.SUBRULE(this.binary, { ARGS: [COMPARISON - 1] }))) },
        { ALT: () => this.SUBRULE(this.access) },
      ],
    });
    this.#depth--;
    this.ACTION(() => this.#restoreOperator());
    return result;
  });

  private readonly access: Rule<ast.Expression> = this.RULE('access', () => {
    const start = this.start;
    let object = this.SUBRULE(this.atom);
    this.MANY(() => {
      this.ACTION(() => this.#count(1));
      this.OR([
        {
          ALT: () => {
            this.CONSUME(t.Dot);
            object = { kind: 'field', object, name: this.word(), start, end: this.end };
          },
        },
        {
          ALT: () => {
            this.CONSUME(t.LeftBracket);
            const index = this.SUBRULE(this.binary);
            this.CONSUME(t.RightBracket);
            object = { kind: 'index', object, index, start, end: this.end };
          },
        },
      ]);
    });
    return object;
  });

  private readonly atom: Rule<ast.Expression> = this.RULE('atom', () =>
    this.OR<ast.Expression>([
      {
        ALT: () => {
          this.CONSUME(t.LeftParen);
          const inner = this.SUBRULE(this.binary);
          this.CONSUME(t.RightParen);
          return inner;
        },
      },
      {
        ALT: () => {
          const token = this.CONSUME(t.Text);
          return { kind: 'literal', value: unquote(token.image), ...rangeOf(token) };
        },
      },
      { ALT: () => this.#number(this.CONSUME(t.Decimal)) },
      { ALT: () => this.SUBRULE(this.named) },
    ]),
  );

  private readonly named: Rule<ast.Expression> = this.RULE('named', (): ast.Expression => {
    const name = this.word();
    if (/^\d+[a-z]*$/.test(name.text)) return this.#number(this.LA(0));
    const args: ast.Expression[] = [];
    const called = this.OPTION(() => {
      this.CONSUME(t.LeftParen);
      this.MANY_SEP({ SEP: t.Comma, DEF: () => args.push(this.SUBRULE(this.binary)) });
      return this.CONSUME(t.RightParen);
    });
    const callee = this.#isEmbedded && name.text === 'len' ? { ...name, text: 'size' } : name;
    if (called) return { kind: 'call', name: callee, args, start: name.start, end: this.end };
    const value = LITERALS.get(name.text);
    return value === undefined ? { kind: 'variable', ...name } : { kind: 'literal', value, ...rangeOf(this.LA(0)) };
  });

  #number(token: IToken): ast.Expression {
    const digits = token.image.replace(/[a-z]+$/, '');
    let unit = token.image.slice(digits.length);
    if (unit === '' && UNITS.has(this.LA(1).image)) {
      unit = this.LA(1).image;
      this.SKIP_TOKEN();
    }
    return { kind: 'number', digits, unit, start: token.startOffset, end: this.end };
  }

  #enter(): void {
    if (++this.#depth > LIMITS.expressionNesting) this.#exceed('expressionNesting', 'nested brackets');
    this.#count(1);
  }

  #count(terms: number): void {
    this.#terms += terms;
    if (this.#terms > LIMITS.expressionSize) this.#exceed('expressionSize', 'terms');
  }

  #exceed(limit: 'expressionNesting' | 'expressionSize', unit: string): never {
    const span = this.source.span(this.rangeOrEnd(this.LA(1)));
    throw new LimitExceeded(span, limit, 'this expression', unit, 'simplify it');
  }
}

function join(operator: BinaryOperator, left: ast.Expression, right: ast.Expression): ast.Expression {
  return { kind: 'binary', operator, left, right, start: left.start, end: right.end };
}
