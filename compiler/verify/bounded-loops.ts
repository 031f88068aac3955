import { conjunctsOf } from '../../monitor/assertions.js';
import type { Expression } from '../../monitor/format/expression.js';
import type { Block, Continue, LoopVariable, Rec } from '../resolve/global.js';

/** Which way a counter moves. */
type Direction = 1 | -1;

/**
 * Whether monitors let the loop go round only so often. That is so if every `continue` moves one whole-number variable the
 * same way, after an assertion has kept it from passing a constant.
 */
export function isBounded(loop: Rec): boolean {
  return (loop.assignments ?? []).some(
    ({ variable }) => variable.type === 'int' && ([1, -1] as const).some((way) => counts(loop, variable, way)),
  );
}

function counts(loop: Rec, variable: LoopVariable, way: Direction): boolean {
  const limits = (condition: Expression | undefined): boolean =>
    conjunctsOf(condition).some((part) => limitOf(part, variable.name) === way);
  const moves = ({ assignments = [] }: Continue): boolean =>
    assignments.some((one) => one.variable === variable && stepOf(one.value, variable.name) === way);

  // No `continue` can leave a `par`, a scope or a `try`, so only choices and loops are entered.
  const holdsIn = (block: Block, isLimited: boolean): boolean =>
    block.every((statement) => {
      if (statement.kind === 'continue') return statement.target !== loop.id || (isLimited && moves(statement));
      if (statement.kind === 'choice') return statement.branches.every((branch) => holdsIn(branch, isLimited));
      if (statement.kind === 'rec') return holdsIn(statement.body, isLimited);
      if (statement.kind === 'message') isLimited ||= limits(statement.senderAssertion);
      return true;
    });
  return holdsIn(loop.body, false);
}

const isNamed = (expression: Expression, name: string): boolean =>
  expression.kind === 'variable' && expression.name === name;

function isFixed(expression: Expression): boolean {
  if (expression.kind === 'unary') return isFixed(expression.operand);
  if (expression.kind === 'binary') return isFixed(expression.left) && isFixed(expression.right);
  return expression.kind === 'literal';
}

/** The way in which a comparison such as `left > 0` keeps the variable from going on for ever. */
function limitOf(condition: Expression, name: string): Direction | undefined {
  if (condition.kind !== 'binary' || !/^[<>]/.test(condition.operator)) return undefined;
  const { left, operator, right } = condition;
  const isBelow = operator.startsWith('<');
  if (isNamed(left, name) && isFixed(right)) return isBelow ? 1 : -1;
  if (isNamed(right, name) && isFixed(left)) return isBelow ? -1 : 1;
  return undefined;
}

/** The way in which a value such as `left - 1` moves the variable. */
function stepOf(value: Expression, name: string): Direction | undefined {
  if (value.kind !== 'binary' || !isNamed(value.left, name)) return undefined;
  const { operator, right } = value;
  if (right.kind !== 'literal' || typeof right.value !== 'number' || right.value < 1) return undefined;
  return operator === '+' ? 1 : operator === '-' ? -1 : undefined;
}
