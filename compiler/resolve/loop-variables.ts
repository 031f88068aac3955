import { VARIABLE_TYPES, type VariableType } from '../../monitor/format/update.js';
import type * as ast from '../syntax/ast.js';
import { loopValuesOf, loopVariablesOf } from '../syntax/walk.js';
import { assertionOf, lower, payloadsOf, type Assertion } from './assertions.js';
import type { Frame } from './frame.js';
import type { Assignment, LoopVariable } from './global.js';
import type { Module } from './module.js';
import { Fault } from './numbers.js';

/** A loop variable while its protocol is being resolved. */
export interface Declared extends LoopVariable {
  readonly keepers: Set<string>;
  readonly module: Module;
  readonly declaration: ast.LoopVariable;
  /** The roles that are said to know it. */
  readonly listed: readonly string[];
  readonly refinement: Assertion | undefined;
  invariant?: LoopVariable['invariant'];
}

/** Expands the variables of one protocol's loops, and keeps how they were written for the checks that follow. */
export class LoopVariables {
  readonly all: Map<LoopVariable, Declared> = new Map();
  readonly written: Map<Assignment, Assertion> = new Map();
  readonly #byLoop = new Map<number, readonly Declared[]>();

  /** The names that values and invariants read. */
  get reads(): string[] {
    const invariants = [...this.all.values()].flatMap(({ refinement }) => refinement ?? []);
    return [...this.written.values(), ...invariants].flatMap((one) =>
      payloadsOf(one.condition, one).map(({ text }) => text),
    );
  }

  /** What a `rec` has beside its body. */
  declare(frame: Frame, loop: ast.Rec | ast.Loop, id: number): { assignments?: Assignment[] } {
    const variables = loopVariablesOf(loop).map((declaration): Declared => {
      const { name, roles, item } = declaration;
      return {
        name: name.text,
        type: typeOf(frame, item),
        span: frame.span(name),
        keepers: new Set(),
        module: frame.module,
        declaration,
        listed: frame.set(roles),
        refinement: item.refinement && this.#read(frame, item.refinement.condition),
      };
    });
    for (const variable of variables) this.all.set(variable, variable);
    this.#byLoop.set(id, variables);
    return this.assign(frame, loop, id);
  }

  /** What a `continue` has beside its target. To pass a variable on as it is needs no assignment. */
  assign(frame: Frame, statement: ast.Rec | ast.Loop | ast.Continue, id: number): { assignments?: Assignment[] } {
    const assignments = loopValuesOf(statement).flatMap((value, index) => {
      const variable = this.#byLoop.get(id)![index]!;
      if (statement.kind === 'continue' && value.kind === 'variable' && value.text === variable.name) return [];
      const written = this.#read(frame, value);
      const assignment = { variable, value: lower(value, written) };
      this.written.set(assignment, written);
      return assignment;
    });
    return assignments.length > 0 ? { assignments } : {};
  }

  #read(frame: Frame, expression: ast.Expression): Assertion {
    frame.spend(expression, (expression.end - expression.start + 4) / 16);
    return assertionOf(expression, frame);
  }
}

function typeOf(frame: Frame, { type, role }: ast.PayloadItem): VariableType {
  const kind = role ? 'endpoint' : frame.types.byName.get(frame.type(type))!.kind;
  const found = VARIABLE_TYPES.find((allowed) => allowed === kind);
  if (found) return found;
  const help = 'use `int`, `number`, `string` or `boolean`, with a variable for each field that is needed';
  throw new Fault('unsupported-combination', frame.module, type, `a loop variable cannot be a ${type.text}`, help);
}
