import type { BinaryOperator, Expression } from '../../../monitor/format/expression.js';

// prettier-ignore
const PRECEDENCE: Readonly<Record<BinaryOperator, number>> = {
  '||': 1, '&&': 2, '==': 3, '!=': 3, '<': 3, '<=': 3, '>': 3, '>=': 3, '+': 4, '-': 4, '*': 5, '/': 5, '%': 5,
};
const COMPARISON = 3;
const PREFIX = 6;

export const quoted = (text: string): string =>
  `"${text.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n').replaceAll('\t', '\\t')}"`;

/** An assertion in source syntax, with no more brackets than it needs. */
export function expressionText(expression: Expression, least = 0): string {
  const bracketed = (text: string, precedence: number): string => (precedence < least ? `(${text})` : text);
  switch (expression.kind) {
    case 'literal': {
      const { value } = expression;
      if (typeof value !== 'number') return typeof value === 'string' ? quoted(value) : String(value);
      // The language has no exponents.
      return value.toLocaleString('en-US', { useGrouping: false, maximumSignificantDigits: 21 });
    }
    case 'variable':
      return expression.name;
    case 'field':
      return `${expressionText(expression.object, PREFIX + 1)}.${expression.name}`;
    case 'index':
      return `${expressionText(expression.object, PREFIX + 1)}[${expressionText(expression.index)}]`;
    case 'call':
      return `${expression.name}(${expression.args.map((argument) => expressionText(argument)).join(', ')})`;
    case 'unary':
      return bracketed(expression.operator + expressionText(expression.operand, PREFIX), PREFIX);
    case 'binary': {
      const precedence = PRECEDENCE[expression.operator];
      // `a < b == c` would be read as a chain of comparisons.
      const left = expressionText(expression.left, precedence === COMPARISON ? precedence + 1 : precedence);
      return bracketed(
        `${left} ${expression.operator} ${expressionText(expression.right, precedence + 1)}`,
        precedence,
      );
    }
  }
}
