import type * as ast from './ast.js';

function blocksOf(statement: ast.Statement): readonly ast.Block[] {
  if ('branches' in statement) return statement.branches;
  if (statement.kind === 'try') return [statement.body, ...statement.handlers.map((handler) => handler.body)];
  return 'body' in statement ? [statement.body] : [];
}

/** Visits every statement of a block at any depth, in source order. */
export function walk(block: ast.Block, visit: (statement: ast.Statement) => void): void {
  for (const statement of block.statements) {
    visit(statement);
    for (const inner of blocksOf(statement)) walk(inner, visit);
  }
}

export function signaturesOf(statement: ast.Statement): readonly ast.Signature[] {
  if ('signature' in statement) return statement.signature ? [statement.signature] : [];
  if (statement.kind === 'interruptible') return statement.interrupts.flatMap((interrupt) => interrupt.signatures);
  if (statement.kind === 'loop') return [statement.exit];
  return statement.kind === 'do' ? statement.args : [];
}

export const loopVariablesOf = (statement: ast.Statement): readonly ast.LoopVariable[] =>
  (statement.kind === 'rec' && statement.variables?.items) || [];

/** The values that a `rec` or a `continue` gives to loop variables. */
export const loopValuesOf = (statement: ast.Statement): readonly ast.Expression[] =>
  statement.kind === 'continue'
    ? (statement.values?.items ?? [])
    : loopVariablesOf(statement).map(({ initial }) => initial);

export const refinementsIn = (items: readonly ast.PayloadItem[] = []): ast.Refinement[] =>
  items.flatMap(({ refinement }) => refinement ?? []);

/** Those of payloads and those of loop variables. */
export const refinementsOf = (statement: ast.Statement): ast.Refinement[] => [
  ...signaturesOf(statement).flatMap(({ payload }) => refinementsIn(payload)),
  ...refinementsIn(loopVariablesOf(statement).map(({ item }) => item)),
];

export function operandsOf(expression: ast.Expression): readonly ast.Expression[] {
  switch (expression.kind) {
    case 'field':
      return [expression.object];
    case 'index':
      return [expression.object, expression.index];
    case 'unary':
      return [expression.operand];
    case 'binary':
      return [expression.left, expression.right];
    case 'call':
      return expression.args;
    default:
      return [];
  }
}

export function variablesOf(expression: ast.Expression | undefined, found: ast.Variable[] = []): ast.Variable[] {
  if (expression?.kind === 'variable') found.push(expression);
  else if (expression) for (const operand of operandsOf(expression)) variablesOf(operand, found);
  return found;
}
