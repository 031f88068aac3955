import type { Expression } from '../../monitor/format/expression.js';
import type * as ast from '../syntax/ast.js';
import { variablesOf } from '../syntax/walk.js';
import type { Frame } from './frame.js';
import type { Module } from './module.js';

/** An assertion as written, with the values that its constants and indexes have at one message. */
export interface Assertion {
  readonly module: Module;
  readonly condition: ast.Expression;
  readonly constants: ReadonlyMap<ast.Expression, number>;
}

export function assertionOf(condition: ast.Expression, frame: Frame): Assertion {
  const { module, numbers } = frame;
  const constants = variablesOf(condition).filter((name) => module.definitionOf(name));
  return { module, condition, constants: new Map(constants.map((name) => [name, numbers.microseconds(name) / 1e6])) };
}

/** The payloads that a part of an assertion reads. */
export function payloadsOf(part: ast.Expression, { constants }: Assertion): ast.Variable[] {
  return variablesOf(part).filter((name) => !constants.has(name));
}

export function conjunctsOf(condition: ast.Expression, found: ast.Expression[] = []): ast.Expression[] {
  if (condition.kind !== 'binary' || condition.operator !== '&&') found.push(condition);
  else for (const side of [condition.left, condition.right]) conjunctsOf(side, found);
  return found;
}

/** Long lists are split in the middle, so that the tree stays shallow. */
export function conjunction(parts: readonly Expression[]): Expression {
  if (parts.length === 1) return parts[0]!;
  const split = parts.length > 16 ? parts.length >> 1 : parts.length - 1;
  return {
    kind: 'binary',
    operator: '&&',
    left: conjunction(parts.slice(0, split)),
    right: conjunction(parts.slice(split)),
  };
}

/** The form that monitors interpret. */
export function lower(part: ast.Expression, assertion: Assertion): Expression {
  const inner = (operand: ast.Expression): Expression => lower(operand, assertion);
  switch (part.kind) {
    case 'number':
      return { kind: 'literal', value: Number(part.digits) };
    case 'literal':
      return { kind: 'literal', value: part.value };
    case 'variable': {
      const value = assertion.constants.get(part);
      return value === undefined ? { kind: 'variable', name: part.text } : { kind: 'literal', value };
    }
    case 'field':
      return { kind: 'field', object: inner(part.object), name: part.name.text };
    case 'index':
      return { kind: 'index', object: inner(part.object), index: inner(part.index) };
    case 'unary':
      return { kind: 'unary', operator: part.operator, operand: inner(part.operand) };
    case 'binary':
      return { kind: 'binary', operator: part.operator, left: inner(part.left), right: inner(part.right) };
    case 'call':
      return { kind: 'call', name: part.name.text, args: part.args.map(inner) };
  }
}
