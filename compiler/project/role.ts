import type { Region } from '../../monitor/format/machine.js';
import { reachable } from '../collections.js';
import { assemble } from './assemble.js';
import type { Automaton, Node } from './automaton.js';
import { determinise, type Meter, type Subset } from './determinise.js';
import { erase } from './erase.js';
import { clashes, lossyChoice, mixedState, type Fault } from './faults.js';
import { guesswork, mergeCommonStarts } from './knowledge.js';
import type { Outline } from './outline.js';
import { nameOf, type Routes } from './steps.js';

export interface Projection {
  readonly body: Outline;
  readonly routes: Routes;
  /** The protocol is hand-written for one role, so nothing is known of what the others do. */
  readonly local: boolean;
  readonly hasAssertions: boolean;
  readonly faults: Fault[];
}

/** The automaton and those of all blocks inside it. */
export const withInner = (root: Automaton): Set<Automaton> =>
  reachable([root], ({ nodes }) => nodes.flatMap(({ step }) => step?.regions ?? []));

/** Determinises and minimises a role's automata, and notes what the role would have to guess. */
export function regionsOf(role: string, root: Automaton, projection: Projection, spend: Meter): Region[] {
  const { body, routes, local, hasAssertions, faults } = projection;
  const subsetsFrom = (start: Node): Subset[] => determinise(start, ({ step }) => step && nameOf(step, role), spend);
  const doubtful = new Set<number>();
  const note = (fault: Fault | undefined): unknown => fault && faults.push(fault);

  const regions = assemble(root, {
    role,
    routes,
    subsetsOf: ({ start }) => subsetsFrom(start),
    inspect(automaton, states) {
      states.forEach((state, index) => {
        note(mixedState(state, index === 0, automaton, role));
        for (const subset of state) {
          clashes(subset, role, routes, hasAssertions).forEach(note);
          note(lossyChoice(subset, role, routes));
          if (!local && guesswork(subset, role, spend)) doubtful.add(automaton.lane);
        }
      });
    },
  });

  if (doubtful.size === 0) return regions;
  for (const automaton of withInner(erase(body, { role, lanes: [], keepDeeds: true }))) {
    if (!doubtful.has(automaton.lane)) continue;
    for (const subset of subsetsFrom(mergeCommonStarts(automaton, role, spend))) note(guesswork(subset, role, spend));
  }
  return regions;
}
