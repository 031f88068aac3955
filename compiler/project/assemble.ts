import type { Region, State, Transition } from '../../monitor/format/machine.js';
import { reachable } from '../collections.js';
import type { Message, Scope } from '../resolve/global.js';
import { isPassable, type Automaton } from './automaton.js';
import { withUpdates } from './loops.js';
import { stepOf, stopOf, type Merged, type Move } from './merge.js';
import { meaningOf, type Meaning, type Routes } from './steps.js';

/** A role's regions in the stored format. `statesOf` gives the minimal machine of one automaton. */
export function assemble(
  root: Automaton,
  role: string,
  routes: Routes,
  statesOf: (automaton: Automaton) => readonly Merged[],
): Region[] {
  const pending = [{ automaton: root, afterCheckpoint: false }];

  function stateOf({ subsets, moves }: Merged, afterCheckpoint: boolean): State {
    const [first] = moves;
    if (!first) return { kind: stopOf(subsets[0]!) };
    const marked = ({ options }: Move): boolean => afterCheckpoint || options.some(({ checkpoint }) => checkpoint);
    const step = stepOf(first.options[0]!);
    if (!step.regions) {
      // Only a state with a fault has a block among its actions.
      const actions = moves.filter(({ meaning }) => meaning);
      return {
        kind: 'action',
        transitions: actions.map((move) => transition(move.meaning!, move.to, idsOf(move), marked(move))),
      };
    }

    const { statement, regions } = step;
    const indexes = regions.map((automaton) => pending.push({ automaton, afterCheckpoint: marked(first) }) - 1);
    const [body, next] = [indexes[0]!, first.to];
    if (statement.kind === 'par') return { kind: 'parallel', branches: indexes, next };
    if (statement.kind === 'try') {
      const handlers = statement.handlers.map(({ crashed }, index) => ({ crashed, region: indexes[index + 1]! }));
      return { kind: 'try', roles: statement.roles, body, handlers, next };
    }
    const { name, escape, roles } = statement;
    const checkpoint = marked(first) || regions[0]!.nodes.some((node) => node.checkpoint);
    const interrupts = interruptsOf(statement, next, checkpoint, role, routes);
    return { kind: 'scope', ...(name && { name }), ...(escape && { escape }), roles, body, ...interrupts, next };
  }

  const regions: Region[] = [];
  for (const { automaton, afterCheckpoint } of pending) {
    const merged = statesOf(automaton);
    const behind = behindCheckpoints(merged, afterCheckpoint);
    const states = merged.map((state, index) => stateOf(state, behind.has(index)));
    regions.push(withUpdates({ lane: automaton.lane, states }, merged));
  }
  return regions;
}

/** The states that inherit a checkpoint: from before the region, or from before a block that the role did nothing in. */
function behindCheckpoints(states: readonly Merged[], atStart: boolean): Set<number> {
  const pastBlock = ({ moves: [first] }: Merged): number[] =>
    first && isPassable(stepOf(first.options[0]!)) ? [first.to] : [];
  const marked = states.filter(({ moves }) => moves[0]?.options.some(({ checkpoint }) => checkpoint));
  return reachable([...(atStart ? [0] : []), ...marked.flatMap(pastBlock)], (index) => pastBlock(states[index]!));
}

function idsOf({ options }: Move): number[] {
  const ids = new Set<number>();
  for (const { nodes } of options)
    for (const { step } of nodes) if ('id' in step!.statement) ids.add(step!.statement.id);
  return [...ids].sort((a, b) => a - b);
}

const transition = (meaning: Meaning, to: number, interactions: number[], checkpoint: boolean): Transition =>
  Object.assign({}, meaning, checkpoint ? { to, interactions, checkpoint } : { to, interactions });

function interruptsOf(
  scope: Scope,
  next: number,
  checkpoint: boolean,
  role: string,
  routes: Routes,
): Record<'throws' | 'catches', Transition[]> {
  const throws: Transition[] = [];
  const catches: Transition[] = [];
  const step = (meaning: Meaning, messages: readonly Message[]): Transition =>
    transition(
      meaning,
      next,
      messages.map(({ id }) => id),
      checkpoint,
    );
  for (const { by, label, messages } of scope.interrupts) {
    if (by === role) {
      const meaning: Meaning = messages[0] ? meaningOf(messages[0], role, routes) : { action: 'send', peer: '', label };
      throws.push(step({ ...meaning, peer: '', lane: scope.lane }, messages));
    } else {
      const message = messages.find(({ to }) => to === role);
      if (message) catches.push(step(meaningOf(message, role, routes), [message]));
    }
  }
  return { throws, catches };
}
