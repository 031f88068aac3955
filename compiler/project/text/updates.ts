import type { Update } from '../../../monitor/format/update.js';
import type { Continue, LoopVariable, Rec } from '../../resolve/global.js';
import { expressionText } from './expression.js';

/** For example `a := b, b := a + b`. */
export const updatesText = (updates: readonly Update[]): string =>
  updates
    .map(
      ({ name, value, given }) => `${name} := ${expressionText(value)}${given ? ` (after ${updatesText(given)})` : ''}`,
    )
    .join(', ');

type Filter = (variable: LoopVariable) => boolean;

const bracketed = (items: readonly string[]): string => (items.length > 0 ? ` [${items.join(', ')}]` : '');

/** What follows `rec X`, such as ` [left: int = 3]`. */
export function declarationsText({ assignments = [] }: Rec, isShown: Filter = () => true): string {
  const shown = assignments.filter(({ variable }) => isShown(variable));
  return bracketed(shown.map(({ variable, value }) => `${variable.name}: ${variable.type} = ${expressionText(value)}`));
}

/** What follows `continue X`, such as ` [left - 1]`. It is empty if no value changes. */
export function valuesText({ assignments = [] }: Continue, loop: Rec, isShown: Filter = () => true): string {
  const changed = new Map(assignments.map(({ variable, value }) => [variable, expressionText(value)]));
  const shown = (loop.assignments ?? []).map(({ variable }) => variable).filter(isShown);
  return shown.some((one) => changed.has(one)) ? bracketed(shown.map((one) => changed.get(one) ?? one.name)) : '';
}
