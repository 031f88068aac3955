// Works out what happens to loop variables between two steps of a role, and whether the role can tell.
import { partsOf, variablesOf } from '../../monitor/assertions.js';
import type { Expression } from '../../monitor/format/expression.js';
import type { Update } from '../../monitor/format/update.js';
import { LimitExceeded, LIMITS } from '../limits.js';
import type { Assignment, Continue, LoopVariable, Rec, Statement } from '../resolve/global.js';
import type { Node } from './automaton.js';
import type { Meter, Subset } from './determinise.js';
import { jumpsIn, type Scopes } from './loops.js';
import type { Part } from './outline.js';

/** An update, with what is needed to compare it and to bound it. */
interface Change {
  readonly update: Update;
  readonly key: string;
  readonly size: number;
}

/** The paths to a point give a variable different values. */
const UNCLEAR = 'unclear';

/** What all paths from the role's last step to a point do. A variable that none of them changes has no entry. */
type Effect = ReadonlyMap<string, Change | typeof UNCLEAR>;

const NO_EFFECT: Effect = new Map();

/** Follows some loop variables for one role. */
export class Tracker {
  /** Those whose value the role cannot tell at some step that `annotate` has seen. */
  readonly unclear: Set<LoopVariable> = new Set();

  constructor(
    private readonly role: string,
    private readonly variables: ReadonlySet<LoopVariable>,
    private readonly scopes: Scopes,
    private readonly spend: Meter,
  ) {}

  /** For a node that stands for any one of these statements. */
  assignsOf(statements: readonly (Rec | Continue)[]): Node['assigns'] {
    const options = statements.map(({ assignments = [] }) =>
      assignments.filter(({ variable }) => this.variables.has(variable)),
    );
    return options.some((option) => option.length > 0) ? options : undefined;
  }

  /** For the way back to a loop from the blocks of `part` in which the role does not act. */
  assignsBack(part: Part, target: number): Node['assigns'] {
    return this.assignsOf(jumpsIn(part, this.role, target));
  }

  /** Updates are made as soon as the role gets to a subset, unless they depend on its next step. */
  annotate(subsets: readonly Subset[]): void {
    for (const subset of subsets.filter(({ closure }) => closure.some(({ assigns }) => assigns))) {
      const effects = this.#effects(subset.entries);
      const atOnce = this.#agreed(
        subset.options.flatMap(({ nodes }) => nodes),
        effects,
      );
      if (atOnce.unclear.length === 0) {
        subset.updates = atOnce.updates;
        continue;
      }
      subset.options = subset.options.map((option) => {
        const { updates, unclear } = this.#agreed(option.nodes, effects);
        // A block has one state, however the role comes to it, so nothing can be put off until then.
        const isTooLate = updates && option.nodes[0]!.step!.regions;
        for (const variable of isTooLate ? atOnce.unclear : unclear) this.unclear.add(variable);
        return { ...option, updates };
      });
    }
  }

  /** Only the variables of the loops around a step matter at it. */
  #agreed(nodes: readonly Node[], effects: ReadonlyMap<Node, Effect>): { updates?: Update[]; unclear: LoopVariable[] } {
    const needed = nodes.map((node) => this.#around(node.step!.statement));
    const changes = new Map<string, Change | typeof UNCLEAR | undefined>();
    nodes.forEach((node, index) => {
      for (const { name } of needed[index]!) {
        const change = effects.get(node)!.get(name);
        changes.set(name, changes.has(name) ? joined(changes.get(name), change) : change);
      }
    });
    const updates = [...changes.values()].flatMap((change) => (typeof change === 'object' ? change.update : []));
    return {
      ...(updates.length > 0 && { updates: updates.sort((a, b) => (a.name < b.name ? -1 : 1)) }),
      unclear: needed.flat().filter(({ name }) => changes.get(name) === UNCLEAR),
    };
  }

  #around(statement: Statement): LoopVariable[] {
    return (this.scopes.get(statement) ?? []).filter((variable) => this.variables.has(variable));
  }

  /** A node is visited again only when another variable has become unclear at it, so this ends. */
  #effects(entries: readonly Node[]): Map<Node, Effect> {
    const effects = new Map(entries.map((node) => [node, NO_EFFECT]));
    const waiting = new Set(entries);
    for (const node of waiting) {
      waiting.delete(node);
      if (node.step) continue;
      const before = effects.get(node)!;
      this.spend(1 + before.size);
      const after = node.assigns?.map((option) => applied(before, option)).reduce(merged) ?? before;
      for (const next of node.next) {
        const known = effects.get(next);
        effects.set(next, known ? merged(known, after) : after);
        if (effects.get(next) !== known) waiting.add(next);
      }
    }
    return effects;
  }
}

function applied(effect: Effect, assignments: readonly Assignment[]): Effect {
  const changes = assignments.map(({ variable: { name, type, span }, value }) => {
    const inputs = [...new Set(variablesOf(value))].flatMap((input) => effect.get(input) ?? []);
    if (!inputs.every((input) => input !== UNCLEAR)) return [name, UNCLEAR] as const;
    const size = inputs.reduce((sum, input) => sum + input.size, termsIn(value));
    if (size > LIMITS.updateSize) {
      const help = 'start fewer loops in a row whose variables are computed from each other';
      throw new LimitExceeded(span, 'updateSize', `one update of ${name}`, 'terms', help);
    }
    const update = { name, type, value, ...(inputs.length > 0 && { given: inputs.map((input) => input.update) }) };
    return [name, { update, key: JSON.stringify(update), size }] as const;
  });
  return new Map([...effect, ...changes]);
}

/** Gives `known` itself if `other` adds nothing to it. */
function merged(known: Effect, other: Effect): Effect {
  const names = [...known.keys(), ...other.keys()];
  const unclear = names.filter((name) => joined(known.get(name), other.get(name)) !== known.get(name));
  return unclear.length === 0 ? known : new Map([...known, ...unclear.map((name) => [name, UNCLEAR] as const)]);
}

function joined<Value extends Change | typeof UNCLEAR | undefined>(a: Value, b: Value): Value | typeof UNCLEAR {
  return a === b || (typeof a === 'object' && typeof b === 'object' && a.key === b.key) ? a : UNCLEAR;
}

const termsIn = (value: Expression): number => partsOf(value).reduce((sum, part) => sum + termsIn(part), 1);
