import type { Region, State, Transition } from '../../monitor/format/machine.js';
import { append, reachable } from '../collections.js';
import type { Scope } from '../resolve/global.js';
import type { ActionStatement, Automaton, Step } from './automaton.js';
import type { Option, Subset } from './determinise.js';
import { equivalenceClasses } from './minimise.js';
import { meaningOf, type Meaning, type Routes } from './steps.js';

/** A state of the minimal machine: the subsets that behave alike. */
export type Merged = readonly Subset[];

export interface Assembly {
  readonly role: string;
  readonly routes: Routes;
  readonly subsetsOf: (automaton: Automaton) => readonly Subset[];
  /** Is shown the states of each region, the initial one first. */
  readonly inspect: (automaton: Automaton, states: readonly Merged[]) => void;
}

export const stepOf = (option: Option): Step => option.nodes[0]!.step!;

/** The minimal machines of a role, numbered breadth first with options in the order of the text. */
export function assemble(root: Automaton, assembly: Assembly): Region[] {
  const { role, routes } = assembly;
  const pending = [{ automaton: root, afterCheckpoint: false }];
  const regions: Region[] = [];

  for (const { automaton, afterCheckpoint } of pending) {
    const subsets = assembly.subsetsOf(automaton);
    const meanings = new Map<Option, Meaning>();
    const names = new Map<Option, string>();
    const plain = subsets.map((subset) => ({
      kind: subset.options.length === 0 ? stopOf(subset) : '',
      edges: subset.options.map((option) => {
        const step = stepOf(option);
        if (!step.regions) meanings.set(option, meaningOf(step.statement, role, routes));
        names.set(option, JSON.stringify(step.regions ? step.regions[0]!.lane : meanings.get(option)));
        return { name: names.get(option)!, to: option.to.index };
      }),
    }));
    const classOf = equivalenceClasses(plain);
    const members = new Map<number, Subset[]>();
    for (const subset of subsets) append(members, classOf[subset.index]!, subset);
    const order = reachable([classOf[0]!], (id) => members.get(id)![0]!.options.map(({ to }) => classOf[to.index]!));
    const numbers = new Map([...order].map((id, number) => [id, number]));
    const merged = [...order].map((id) => members.get(id)!);
    assembly.inspect(automaton, merged);

    const stateOf = (alike: Merged, number: number): State => {
      const byName = new Map<string, Option[]>();
      for (const { options } of alike) for (const option of options) append(byName, names.get(option)!, option);
      const moves = [...byName.values()].map((options) => ({
        options,
        step: stepOf(options[0]!),
        to: numbers.get(classOf[options[0]!.to.index]!)!,
        checkpoint: (afterCheckpoint && number === 0) || options.some((option) => option.checkpoint),
      }));
      if (moves.length === 0) return { kind: stopOf(alike[0]!) };

      const { step, to: next, checkpoint } = moves[0]!;
      if (step.regions) {
        const indexes = step.regions.map(
          (inner) => pending.push({ automaton: inner, afterCheckpoint: checkpoint }) - 1,
        );
        const { statement } = step;
        if (statement.kind === 'par') return { kind: 'parallel', branches: indexes, next };
        if (statement.kind === 'scope') {
          const interrupted = checkpoint || step.regions[0]!.nodes.some((node) => node.checkpoint);
          return scopeState(statement, indexes[0]!, next, interrupted, assembly);
        }
        const handlers = statement.handlers.map(({ crashed }, index) => ({ crashed, region: indexes[index + 1]! }));
        return { kind: 'try', roles: statement.roles, body: indexes[0]!, handlers, next };
      }
      const transitions = moves
        .filter((move) => !move.step.regions)
        .map(({ options, to, checkpoint }) => {
          const statements = options.flatMap(({ nodes }) =>
            nodes.map((node) => node.step!.statement as ActionStatement),
          );
          return transition(meanings.get(options[0]!)!, to, statements, checkpoint);
        });
      return { kind: 'action', transitions };
    };
    regions.push({ lane: automaton.lane, states: merged.map(stateOf) });
  }
  return regions;
}

const stopOf = ({ closure }: Subset): 'end' | 'idle' => (closure.some(({ stop }) => stop === 'end') ? 'end' : 'idle');

function transition(
  meaning: Meaning,
  to: number,
  statements: readonly ActionStatement[],
  checkpoint: boolean,
): Transition {
  const ids = new Set(statements.flatMap((statement) => ('id' in statement ? [statement.id] : [])));
  return { ...meaning, to, interactions: [...ids].sort((a, b) => a - b), ...(checkpoint && { checkpoint }) };
}

function scopeState(scope: Scope, body: number, next: number, checkpoint: boolean, { role, routes }: Assembly): State {
  const throws: Transition[] = [];
  const catches: Transition[] = [];
  for (const { by, label, messages } of scope.interrupts) {
    if (by === role) {
      const meaning: Meaning = messages[0] ? meaningOf(messages[0], role, routes) : { action: 'send', peer: '', label };
      throws.push(transition({ ...meaning, peer: '', lane: scope.lane }, next, messages, checkpoint));
      continue;
    }
    const message = messages.find(({ to }) => to === role);
    if (message) catches.push(transition(meaningOf(message, role, routes), next, [message], checkpoint));
  }
  const { name, escape, roles } = scope;
  return { kind: 'scope', ...(name && { name }), ...(escape && { escape }), roles, body, throws, catches, next };
}
