// What monitor/assertions.ts does, on values that are not known yet.
import { evaluate } from '../../../monitor/assertions.js';
import type { BinaryOperator, Expression } from '../../../monitor/format/expression.js';
import { calculate, EXACT, negate } from './arithmetic.js';
import { anything, freshText, isIndex } from './payloads.js';
import { and, apply, equal, not, or, type Script, type Term } from './smt.js';
import { always, compact, constant, is, onlyIf, real, truthValue, valueOf } from './values.js';
import type { Form, Text, Value } from './values.js';

type Strict = Exclude<BinaryOperator, '&&' | '||'>;

/** `given` has the value of every variable, and may have that of any other part. */
export function encode(expression: Expression, given: (part: Expression) => Value | undefined, script: Script): Value {
  const value = (part: Expression): Value => given(part) ?? compact(cases(part), script);
  const each = (part: Expression, result: (form: Form) => Value): Value =>
    value(part).flatMap(({ when, form }) => onlyIf(when, result(form)));

  function cases(part: Expression): Value {
    switch (part.kind) {
      case 'literal':
        return valueOf(part.value, script);
      case 'variable':
        return always(constant(undefined));
      case 'field':
      case 'index':
        return each(part.object, (form) => member(form, keyOf(part), script));
      case 'unary': {
        if (part.operator === '-') return each(part.operand, negative);
        const operand = value(part.operand);
        return truthValue(is(operand, false), is(operand, true));
      }
      case 'binary': {
        const { operator } = part;
        const [left, right] = [value(part.left), value(part.right)];
        if (operator !== '&&' && operator !== '||') {
          return left.flatMap((a) =>
            right.flatMap((b) => onlyIf(and(a.when, b.when), operate(operator, a.form, b.form, script))),
          );
        }
        const decisive = operator === '||';
        const goesOn = is(left, !decisive);
        return [
          { when: or(is(left, decisive), and(goesOn, is(right, decisive))), form: constant(decisive) },
          { when: and(goesOn, is(right, !decisive)), form: constant(!decisive) },
        ];
      }
      case 'call':
        if (part.name === 'size') return each(part.args[0]!, (form) => size(form, script));
        return anything(`the predicate ${part.name} is known only at run time`, script);
    }
  }

  return value(expression);
}

/** The member that is read, unless that is computed. */
export function keyOf(part: Extract<Expression, { kind: 'field' | 'index' }>): string | undefined {
  if (part.kind === 'field') return part.name;
  const { index } = part;
  const isKey = index.kind === 'literal' && (typeof index.value === 'string' || typeof index.value === 'number');
  return isKey ? String(index.value) : undefined;
}

function member(form: Form, key: string | undefined, script: Script): Value {
  if (form.kind === 'constant' && (form.known ?? null) === null) return [];
  if (key === undefined) return anything('an index that is computed is not followed', script);
  if (form.kind === 'constant' || form.kind === 'number') return always(constant(undefined));
  if (form.kind !== 'object' && key === 'length') return size(form, script);
  if (form.kind === 'string')
    return isIndex(key) ? anything('the characters of a string are not followed', script) : always(constant(undefined));
  if (form.members.has(key)) return form.members.get(key)!;
  return form.isComplete ? always(constant(undefined)) : anything(`the member ${key} is not followed`, script);
}

function size(form: Form, script: Script): Value {
  if (form.kind === 'constant' || form.kind === 'number') return [];
  if (form.kind !== 'object') return always({ kind: 'number', term: form.length, sort: 'Int', magnitude: EXACT / 8 });
  script.doubts.add('the size of an object is not followed');
  const term = script.declare('Int');
  script.assert(apply('>=', term, '0'));
  return always({ kind: 'number', term, sort: 'Int', magnitude: EXACT / 8 });
}

function negative(form: Form): Value {
  if (form.kind === 'number') return always(negate(form));
  return form.kind === 'constant' && typeof form.known === 'number' ? always(constant(-form.known)) : [];
}

const decided = (holds: Term): Value => truthValue(holds, not(holds));

function operate(operator: Strict, a: Form, b: Form, script: Script): Value {
  if ('known' in a && 'known' in b) return byMonitor(operator, a.known, b.known, script);
  if (operator === '==') return decided(same(a, b, script));
  if (operator === '!=') return decided(not(same(a, b, script)));
  const isComparison = operator === '<' || operator === '<=' || operator === '>' || operator === '>=';
  if (a.kind === 'number' && b.kind === 'number') {
    if (!isComparison) return calculate(operator, a, b, script);
    return decided(a.sort === b.sort ? apply(operator, a.term, b.term) : apply(operator, real(a), real(b)));
  }
  if (a.kind === 'string' && b.kind === 'string') {
    if (!isComparison) return operator === '+' ? always(joined(a, b, script)) : [];
    const [isSame, order] = [same(a, b, script), script.doubt('the order of strings is not followed')];
    return decided(operator.endsWith('=') ? or(isSame, order) : and(not(isSame), order));
  }
  // Beside NaN or an infinity, one finite number mostly does what any other does.
  const [left, right] = [a, b].map((form) => (form.kind === 'number' ? 1 : 'known' in form ? form.known : null));
  if (typeof left !== 'number' || typeof right !== 'number') return [];
  if (isComparison || operator === '+' || operator === '-' || Number.isNaN(left * right))
    return byMonitor(operator, left, right, script);
  return anything('a result may be infinite', script);
}

function byMonitor(operator: Strict, left: unknown, right: unknown, script: Script): Value {
  const operands: Record<string, unknown> = { left, right };
  const variable = (name: string): Expression => ({ kind: 'variable', name });
  const operation: Expression = { kind: 'binary', operator, left: variable('left'), right: variable('right') };
  try {
    return valueOf(evaluate(operation, { variable: (name) => operands[name], predicate: () => undefined }), script);
  } catch {
    return [];
  }
}

/** JavaScript's `===`. */
export function same(a: Form, b: Form, script: Script): Term {
  if (a.kind === 'number' && b.kind === 'number')
    return a.sort === b.sort ? equal(a.term, b.term) : equal(real(a), real(b));
  if (a.kind === 'string' && b.kind === 'string')
    return and(equal(a.length, b.length), equal(a.points, b.points), equal(a.id, b.id));
  if (a.kind === 'constant' && b.kind === 'constant') return String(a.known === b.known);
  return a.kind === b.kind ? script.doubt('arrays and objects are compared by identity') : 'false';
}

function joined(a: Text, b: Text, script: Script): Text {
  script.doubts.add('only the size of joined strings is followed');
  const text = freshText(script);
  script.assert(equal(text.length, apply('+', a.length, b.length)));
  return text;
}
