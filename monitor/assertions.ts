import type { BinaryOperator, Expression } from './format/expression.js';
import { isBytes, isCollection, isThenable } from './realms.js';

/** A function that a protocol's assertions call by name. It must be synchronous. */
export type Predicate = (...args: never[]) => unknown;

export interface Bindings {
  variable(name: string): unknown;
  predicate(name: string): Predicate | undefined;
}

/** Interprets an assertion. It throws where a value has the wrong type, since nothing is ever coerced. */
export function evaluate(expression: Expression, bindings: Bindings): unknown {
  const value = (part: Expression): unknown => evaluate(part, bindings);
  switch (expression.kind) {
    case 'literal':
      return expression.value;
    case 'variable':
      return bindings.variable(expression.name);
    case 'field':
      return member(value(expression.object), expression.name);
    case 'index':
      return member(value(expression.object), value(expression.index));
    case 'unary':
      return expression.operator === '!' ? !truth(value(expression.operand)) : -number(value(expression.operand));
    case 'binary': {
      const { operator, left, right } = expression;
      if (operator === '&&') return truth(value(left)) && truth(value(right));
      if (operator === '||') return truth(value(left)) || truth(value(right));
      return operate(operator, value(left), value(right));
    }
    case 'call': {
      const call = expression.name === 'size' ? size : bindings.predicate(expression.name);
      if (!call) throw new Error(`no predicate ${expression.name} is registered`);
      return settled(call(...(expression.args.map(value) as [never])));
    }
  }
}

/** A message cannot wait for its checks. */
export function settled<Value>(verdict: Value): Value {
  if (!isThenable(verdict)) return verdict;
  // Nobody else holds the promise, so its rejection would end the process.
  verdict.then(undefined, () => {});
  throw new Error('validators, predicates and the policy must not be async');
}

function operate(operator: Exclude<BinaryOperator, '&&' | '||'>, left: unknown, right: unknown): unknown {
  if (operator === '==') return left === right;
  if (operator === '!=') return left !== right;
  const texts = typeof left === 'string' && typeof right === 'string';
  const [a, b] = texts ? [left, right] : [number(left), number(right)];
  switch (operator) {
    case '<':
      return a < b;
    case '<=':
      return a <= b;
    case '>':
      return a > b;
    case '>=':
      return a >= b;
    case '+':
      return texts ? left + right : number(a) + number(b);
    case '-':
      return number(a) - number(b);
    case '*':
      return number(a) * number(b);
    case '/':
      return number(a) / number(b);
    case '%':
      return number(a) % number(b);
  }
}

function member(object: unknown, key: unknown): unknown {
  if (object === null || object === undefined) throw new Error(`${String(object)} has no field ${String(key)}`);
  const name = typeof key === 'string' ? key : number(key);
  return Object.hasOwn(object, name) ? (object as Record<string, unknown>)[name] : undefined;
}

function size(value: unknown): number {
  if (typeof value === 'string' || Array.isArray(value) || isBytes(value)) return value.length;
  if (isCollection(value)) return value.size;
  if (typeof value === 'object' && value !== null) return Object.keys(value).length;
  throw new Error(`a value of type ${typeof value} has no size`);
}

function number(value: unknown): number {
  if (typeof value !== 'number') throw new Error(`a value of type ${typeof value} stands where a number is needed`);
  return value;
}

function truth(value: unknown): boolean {
  if (typeof value !== 'boolean') throw new Error(`a value of type ${typeof value} stands where a boolean is needed`);
  return value;
}

export function partsOf(expression: Expression): readonly Expression[] {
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

/** The parts between the outermost `&&`. No assertion has none. */
export function conjunctsOf(assertion: Expression | undefined): Expression[] {
  if (assertion?.kind === 'binary' && assertion.operator === '&&')
    return [assertion.left, assertion.right].flatMap(conjunctsOf);
  return assertion ? [assertion] : [];
}

/** Replaces the variables for which `valueOf` gives something. */
export function substituted(part: Expression, valueOf: (name: string) => Expression | undefined): Expression {
  const inner = (operand: Expression): Expression => substituted(operand, valueOf);
  switch (part.kind) {
    case 'literal':
      return part;
    case 'variable':
      return valueOf(part.name) ?? part;
    case 'field':
      return { ...part, object: inner(part.object) };
    case 'index':
      return { ...part, object: inner(part.object), index: inner(part.index) };
    case 'unary':
      return { ...part, operand: inner(part.operand) };
    case 'binary':
      return { ...part, left: inner(part.left), right: inner(part.right) };
    case 'call':
      return { ...part, args: part.args.map(inner) };
  }
}

export function variablesOf(expression: Expression): string[] {
  return expression.kind === 'variable' ? [expression.name] : partsOf(expression).flatMap(variablesOf);
}

type Access = readonly [variable: string, ...keys: (string | number)[]];

/** The parts of values that it reads, as far as their keys are written out. */
export function pathsOf(expression: Expression): Access[] {
  const path = pathOf(expression);
  return path ? [path] : partsOf(expression).flatMap(pathsOf);
}

function pathOf(expression: Expression): Access | undefined {
  if (expression.kind === 'variable') return [expression.name];
  if (expression.kind !== 'field' && expression.kind !== 'index') return undefined;
  const key = expression.kind === 'field' ? expression.name : 'value' in expression.index && expression.index.value;
  const outer = pathOf(expression.object);
  return outer && (typeof key === 'string' || typeof key === 'number') ? [...outer, key] : undefined;
}

/** The names that the user has to register. */
export function predicatesOf(expression: Expression): string[] {
  const own = expression.kind === 'call' && expression.name !== 'size' ? [expression.name] : [];
  return [...own, ...partsOf(expression).flatMap(predicatesOf)];
}
