// Binds the names in loop variables and refinements. Which payload a name stands for is settled after expansion.
import type * as ast from '../syntax/ast.js';
import { loopValuesOf, loopVariablesOf, operandsOf, refinementsIn, variablesOf } from '../syntax/walk.js';
import type { Module } from './module.js';
import type { Names } from './names.js';

export function bindVariables(names: Names, loop: ast.Rec): void {
  const declared = new Map<string, ast.LoopVariable>();
  for (const variable of loopVariablesOf(loop)) {
    const { name, roles, item } = variable;
    names.module.declare(declared, 'the variable', variable);
    names.checkPayloadName(name);
    for (const role of roles) names.role(role, true);
    if (!item.role) names.type(item.type);
    bindRefinement(names, item);
  }
  for (const value of loopValuesOf(loop)) bindValue(names, value);
}

/** A `continue` gives a value to every variable of its loop, or to none. */
export function bindValues(names: Names, jump: ast.Continue, loop: ast.Rec | ast.Loop): void {
  const [values, variables] = [loopValuesOf(jump), loopVariablesOf(loop)];
  for (const [index, value] of values.entries()) {
    bindValue(names, value);
    refuseAssignment(names.module, value, variables[index]);
  }
  if (values.length === 0 || values.length === variables.length) return;
  const label = loop.name.text;
  const message = `${label} has ${variables.length} variable${variables.length === 1 ? '' : 's'}, but is given ${values.length}`;
  const help =
    variables.length > 0
      ? `give a value for each, as in \`continue ${label} [${variables.map(({ name }) => name.text).join(', ')}];\``
      : loop.kind === 'rec'
        ? `declare them, as in \`rec ${label} [n: int = 0] { … }\``
        : 'a `loop` can have none, so put a `rec` with variables inside it';
  names.module.error('wrong-arguments', jump.values!, message, help);
}

/** `left = left - 1` would be read as a comparison. */
function refuseAssignment(module: Module, value: ast.Expression, variable: ast.LoopVariable | undefined): void {
  if (value.kind !== 'binary' || value.left.kind !== 'variable' || value.left.text !== variable?.name.text) return;
  if (!/^\s*=[^=]/.test(module.source.slice({ start: value.left.end, end: value.end }))) return;
  const help = `write only the new value, \`${module.source.slice(value.right)}\`; the values go by position`;
  module.error('wrong-arguments', value, '`continue` does not name its variables', help);
}

function bindValue(names: Names, value: ast.Expression): void {
  for (const name of variablesOf(value)) names.optionalNumber(name);
  const refusePredicates = (part: ast.Expression): void => {
    if (part.kind !== 'call' || part.name.text === 'size') return operandsOf(part).forEach(refusePredicates);
    const help = 'a replay must give the same value, so compute it in the code of a role and send it as a payload';
    names.module.error('unsupported-combination', part, 'the value of a loop variable cannot call a predicate', help);
  };
  refusePredicates(value);
}

export function bindRefinement(names: Names, { refinement }: ast.PayloadItem): void {
  if (!refinement) return;
  names.module.assertions.set(refinement, refinement.condition);
  for (const name of variablesOf(refinement.condition)) names.optionalNumber(name);
}

/** nuscr can refine only a value, so it writes a guard on a message without one as `name: unit{…}`. */
export const isGuard = ({ type, refinement }: ast.PayloadItem, module: Module): boolean =>
  refinement !== undefined && type.text === 'unit' && !module.types.has('unit');

/** `place` is where the items stand, which is not a message. */
export function refuseRefinements(module: Module, items: readonly ast.PayloadItem[] | undefined, place: string): void {
  for (const refinement of refinementsIn(items)) {
    const help = 'write the condition on the message itself, as in `m(x: int) from A to B @{ x > 0 };`';
    module.error('unsupported-combination', refinement, `a refinement cannot stand in ${place}`, help);
  }
}
