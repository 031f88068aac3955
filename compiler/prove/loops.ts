// What a proof knows of loop variables.
import { partsOf, variablesOf } from '../../monitor/assertions.js';
import type { Expression } from '../../monitor/format/expression.js';
import { append } from '../collections.js';
import { declaredBy } from '../project/loops.js';
import { walk } from '../project/statements.js';
import type { Assignment, Continue, GlobalProtocol, LoopVariable, Message, Rec, Statement } from '../resolve/global.js';
import { ABSENT, allOf, eitherOf, NEVER, type Binding, type Computed, type Step, type View } from './history.js';

type State = ReadonlyMap<string, View>;

export class LoopKnowledge {
  /** The names that the values of kept variables read. */
  readonly reads: readonly string[];
  readonly #assignments = new Map<LoopVariable, Assignment[]>();
  readonly #byName = new Map<string, LoopVariable[]>();
  /** For each statement in a loop with variables, the statements around it, outermost first. */
  readonly #around = new Map<Statement, readonly Statement[]>();
  /** The variables for which some update may fail. */
  readonly #fallible = new Set<LoopVariable>();

  /** `missable` has the messages that a receiver may go on without. */
  constructor(protocol: GlobalProtocol, missable: ReadonlySet<Message>) {
    walk(protocol.body, (statement, around) => {
      if (around.some((outer) => 'assignments' in outer)) this.#around.set(statement, [...around]);
      for (const assignment of ('assignments' in statement && statement.assignments) || [])
        if (assignment.variable.keepers.size > 0) append(this.#assignments, assignment.variable, assignment);
    });
    for (const variable of this.#assignments.keys()) append(this.#byName, variable.name, variable);
    this.reads = [...this.#assignments.values()].flat().flatMap(({ value }) => variablesOf(value));
    if (this.#assignments.size > 0) this.#findFallible(protocol, missable);
  }

  /** The loops that are inside `outer` and around the message, outermost first. */
  between(outer: Statement, message: Message): Rec[] {
    const around = this.#around.get(message) ?? [];
    return around.slice(around.indexOf(outer) + 1).filter((statement) => statement.kind === 'rec');
  }

  /** The state after the statement has given its values. */
  assign({ assignments = [] }: Rec | Continue, state: State): Map<string, View> {
    const after = new Map(state);
    for (const { variable, value } of assignments) {
      const { name, type, keepers } = variable;
      // Roles that compute from the same values hold the same result.
      const results: Computed[] = [];
      for (const role of keepers) {
        const { past, values } = state.get(role)!;
        if (past === NEVER) continue;
        const reads = new Map(variablesOf(value).map((input) => [input, values.get(input) ?? ABSENT]));
        let result = results.find((other) => [...reads].every(([input, from]) => other.reads.get(input) === from));
        if (!result) results.push((result = { kind: 'computed', update: { name, type, value }, reads }));
        after.set(role, withValue(after.get(role)!, name, result));
      }
    }
    return after;
  }

  /**
   * Gives the variables that the loop changes any values that meet its invariants. No round ends unless they
   * held, since each is part of an assertion in it, and is proved there. `first` is any message of the loop.
   */
  widen(rec: Rec, state: State, first: Message | undefined): Map<string, View> {
    const widened = new Map(state);
    const live = (roles: Iterable<string>): string[] => [...roles].filter((role) => state.get(role)!.past !== NEVER);
    for (const variable of declaredBy(rec).filter((one) => this.#assignments.get(one)?.[1])) {
      const any = this.#any(variable);
      for (const role of live(variable.keepers)) widened.set(role, withValue(widened.get(role)!, variable.name, any));
    }
    for (const { invariant, keepers } of first ? declaredBy(rec) : []) {
      if (!invariant) continue;
      const names = variablesOf(invariant.condition);
      for (const role of live(keepers).filter((role) => invariant.checkers.has(role))) {
        const { past, values } = widened.get(role)!;
        if (!names.every((name) => values.has(name))) continue;
        const reads = new Map(names.map((name) => [name, values.get(name)!]));
        const message = { ...first!, payload: [] };
        const held: Step = { kind: 'step', message, assertion: invariant.condition, reads, parts: [] };
        widened.set(role, { past: allOf([past, held]), values });
      }
    }
    return widened;
  }

  /** A value of its own for a name, if that is the name of a loop variable. */
  unconstrained(name: string): Binding | undefined {
    const options = this.#byName.get(name)?.map((variable) => this.#any(variable));
    return options && eitherOf(Symbol(), options);
  }

  #any(variable: LoopVariable): Binding {
    return { kind: 'round', type: variable.type, mayLack: this.#fallible.has(variable) };
  }

  #findFallible({ messages, types }: GlobalProtocol, missable: ReadonlySet<Message>): void {
    const kinds = new Map<string | undefined, string[]>();
    const kindOf = new Map(types.map(({ name, kind }) => [name, kind]));
    for (const message of messages)
      for (const { name, type } of message.payload ?? [])
        append(kinds, name, missable.has(message) ? 'unknown' : kindOf.get(type)!);
    const kindsOf = (name: string): readonly string[] =>
      this.#byName.get(name)?.map((one) => (this.#fallible.has(one) ? 'unknown' : one.type)) ?? kinds.get(name)!;
    for (let count = -1; count < this.#fallible.size;) {
      count = this.#fallible.size;
      for (const [variable, assignments] of this.#assignments)
        if (assignments.some(({ value }) => mayFail(value, variable.type === 'int', kindsOf)))
          this.#fallible.add(variable);
    }
  }
}

const withValue = ({ past, values }: View, name: string, binding: Binding): View => ({
  past,
  values: new Map(values).set(name, binding),
});

const PLAIN = ['int', 'number', 'string', 'boolean', 'bytes'];

/** Whether a well-typed expression may throw, or give a number that is not finite or, with `whole`, not whole. */
function mayFail(part: Expression, whole: boolean, kindsOf: (name: string) => readonly string[]): boolean {
  if (part.kind === 'field' || part.kind === 'index') return true;
  if (part.kind === 'literal') return whole && typeof part.value === 'number' && !Number.isInteger(part.value);
  if (part.kind === 'variable') {
    // The compiler checks no type where a name has several.
    const [kind, other] = new Set(kindsOf(part.name));
    return other !== undefined || !PLAIN.includes(kind!) || (whole && kind === 'number');
  }
  if (part.kind === 'binary' && (part.operator === '/' || part.operator === '%')) {
    const isSafeDivisor = part.right.kind === 'literal' && part.right.value !== 0;
    if (!isSafeDivisor || (whole && part.operator === '/')) return true;
  }
  return partsOf(part).some((operand) => mayFail(operand, whole, kindsOf));
}
