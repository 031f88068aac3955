import { substituted, variablesOf } from '../../monitor/assertions.js';
import type { PayloadType } from '../../monitor/format/protocol.js';
import { compute } from '../../monitor/updates.js';
import { ensure } from '../collections.js';
import { declaredBy } from '../project/loops.js';
import { rolesIn } from '../project/statements.js';
import { suggest } from '../suggest.js';
import type * as ast from '../syntax/ast.js';
import { checkTypes } from './assertion-types.js';
import { lower, payloadsOf, type Assertion } from './assertions.js';
import type { Assignment, Continue, LoopVariable, Rec } from './global.js';
import type { Declared, LoopVariables } from './loop-variables.js';
import { neverHolds } from './satisfiability/index.js';
import type { TypeOf } from './satisfiability/terms.js';

/** The payloads at one point of the protocol. A name stands for the latest payload that any role has sent under it. */
export interface Payloads {
  /** Whether there is one on every path. */
  has(name: string): boolean;
  typeOf(name: string): PayloadType | undefined;
  isHeldBy(role: string, name: string): boolean;
}

/** What it takes to compute some expressions. */
export interface Needs {
  readonly variables: Set<LoopVariable>;
  /** The roles of the loop that lack a payload, with its name. */
  readonly lacking: Map<string, string>;
}

export interface Loop {
  readonly rec: Rec;
  readonly roles: ReadonlySet<string>;
}

/** Checks names and types in the values and invariants of loops, as a walk through the protocol meets them. */
export class LoopChecks {
  /** The variables of the loops around the walk. */
  readonly open: Map<string, Declared> = new Map();
  readonly loops: Map<LoopVariable, Loop> = new Map();
  /** For all values of a variable, and for its invariant. */
  readonly needs: Map<LoopVariable | Assertion, Needs> = new Map();

  /** The values and invariants that have no error. */
  readonly #sound = new Set<Assertion>();

  /** `payloadNames` has every name that the protocol gives to a payload. */
  constructor(
    readonly variables: LoopVariables,
    private readonly payloadNames: ReadonlySet<string>,
  ) {}

  typeOf(name: string): PayloadType | undefined {
    const kind = this.open.get(name)?.type;
    return kind && { name: kind, kind };
  }

  /** The invariants that hold around the walk. */
  get invariants(): Assertion[] {
    return [...this.open.values()].flatMap(({ refinement: invariant }) =>
      invariant && this.#sound.has(invariant) ? invariant : [],
    );
  }

  /** Why a name cannot be read here, if it is that of a loop variable. */
  explainClosed(name: string): [message: string, help: string] | undefined {
    if (![...this.variables.all.keys()].some((variable) => variable.name === name)) return undefined;
    return [`${name} is known only inside its loop`, 'move this into the loop, or send the value as a payload there'];
  }

  /** `rebound` gives the names of the payloads in the loop. */
  enter(rec: Rec, payloads: Payloads, rebound: () => ReadonlySet<string>): void {
    if (!rec.assignments) return;
    const declared = declaredBy(rec).map((variable) => this.variables.all.get(variable)!);
    const loop = { rec, roles: rolesIn(rec.body) };
    for (const variable of declared) this.loops.set(variable, loop);
    for (const assignment of rec.assignments) this.#checkValue(assignment, payloads);
    for (const variable of declared) this.#declare(variable);
    for (const { refinement: invariant, module } of declared) {
      if (!invariant) continue;
      if (this.#check(invariant, 'boolean', loop, invariant, payloads)) this.#sound.add(invariant);
      const changing = rebound();
      for (const name of payloadsOf(invariant.condition, invariant).filter(({ text }) => changing.has(text))) {
        const message = `an invariant cannot read ${name.text}, which its loop sends anew`;
        module.error('unsupported-combination', name, message, 'keep the value in another loop variable');
      }
    }
    this.#checkInvariants(rec, payloads);
  }

  leave(rec: Rec): void {
    for (const variable of declaredBy(rec))
      if (this.open.get(variable.name) === variable) this.open.delete(variable.name);
  }

  continue(jump: Continue, payloads: Payloads): void {
    for (const assignment of jump.assignments ?? []) this.#checkValue(assignment, payloads);
    this.#checkInvariants(jump, payloads);
  }

  #declare(variable: Declared): void {
    const { name, module, declaration, span } = variable;
    const outer = this.open.get(name);
    if (outer) {
      const related = [{ message: 'the other one is here', span: outer.span }];
      const message = `a loop around this one has a variable ${name} too`;
      module.diagnostics.error('duplicate-name', span, message, { help: 'rename one of them', related });
    } else if (this.payloadNames.has(name)) {
      module.error('duplicate-name', declaration.name, `${name} is the name of a payload too`, 'rename one of them');
    }
    if (!outer) this.open.set(name, variable);
  }

  #checkValue(assignment: Assignment, payloads: Payloads): void {
    const { variable, value } = assignment;
    const { name, type } = variable;
    const written = this.variables.written.get(assignment)!;
    const kind = type === 'int' ? 'number' : type;
    const isSound = this.#check(written, kind, this.loops.get(variable)!, variable, payloads);
    if (isSound) this.#sound.add(written);
    if (!isSound || variablesOf(value).length > 0) return;
    if (compute({ name, type, value }, () => undefined, new Set()) !== null) return;
    const help = type === 'int' ? `give a whole number, or declare ${name} as a \`number\`` : 'give a finite number';
    written.module.error('assertion-type', written.condition, `this is not a value of the type ${type}`, help);
  }

  /** Says whether the expression has no error. */
  #check(
    written: Assertion,
    kind: 'number' | 'string' | 'boolean',
    { roles }: Loop,
    owner: LoopVariable | Assertion,
    payloads: Payloads,
  ): boolean {
    const { module, condition } = written;
    const errors = module.diagnostics.errorCount;
    const needs = ensure(this.needs, owner, (): Needs => ({ variables: new Set(), lacking: new Map() }));
    for (const name of payloadsOf(condition, written)) {
      const { text } = name;
      if (this.open.has(text)) needs.variables.add(this.open.get(text)!);
      else if (!payloads.has(text)) module.error('unknown-variable', name, ...this.#explainUnknown(name));
      else for (const role of roles) if (!payloads.isHeldBy(role, text)) needs.lacking.set(role, text);
    }
    checkTypes(written, this.#typesAt(payloads), kind);
    return module.diagnostics.errorCount === errors;
  }

  #typesAt(payloads: Payloads): TypeOf {
    return (name) => this.typeOf(name) ?? payloads.typeOf(name);
  }

  #explainUnknown({ text }: ast.Variable): [message: string, help: string] {
    if (this.payloadNames.has(text)) {
      const help = `${text} must be sent on every path to here: in one branch of a \`par\` at most, and not only in a block that can be cut short`;
      return [`${text} may have no value here`, help];
    }
    const help = suggest(
      text,
      [...this.open.keys(), ...this.payloadNames],
      `name a payload, as in \`m(${text}: int)\``,
    );
    return this.explainClosed(text) ?? [`no payload or loop variable is called ${text}`, help];
  }

  /** Warns of values that are sure to break an invariant. */
  #checkInvariants({ assignments = [] }: Rec | Continue, payloads: Payloads): void {
    if (!assignments.every((assignment) => this.#sound.has(this.variables.written.get(assignment)!))) return;
    const values = new Map(assignments.map(({ variable, value }) => [variable.name, value]));
    for (const assignment of assignments) {
      const { name, refinement: invariant } = this.variables.all.get(assignment.variable)!;
      const { module, condition } = this.variables.written.get(assignment)!;
      if (!invariant || !this.#sound.has(invariant)) continue;
      const after = substituted(lower(invariant.condition, invariant), (variable) => values.get(variable));
      if (!neverHolds(after, this.#typesAt(payloads))) continue;
      const message = `this value can never meet the invariant of ${name}`;
      module.warning('impossible-assertion', condition, message, 'check the value and the invariant');
    }
  }
}
