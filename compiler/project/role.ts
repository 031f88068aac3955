import type { Region } from '../../monitor/format/machine.js';
import { reachable } from '../collections.js';
import { assemble } from './assemble.js';
import type { Automaton } from './automaton.js';
import { determinise, type Alphabet, type Meter } from './determinise.js';
import { erase } from './erase.js';
import { clashes, lossyChoice, mixedState, type Fault } from './faults.js';
import { guesswork, mergeCommonStarts } from './knowledge.js';
import { mergeAlike } from './merge.js';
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
  reachable([root], ({ nodes }) => nodes.filter(({ step }) => step?.regions).flatMap(({ step }) => step!.regions!));

/** Determinises and minimises a role's automata, and notes what the role would have to guess. */
export function regionsOf(role: string, root: Automaton, projection: Projection, spend: Meter): Region[] {
  const { body, routes, local, hasAssertions, faults } = projection;
  const alphabet: Alphabet = { isSilent: ({ step }) => !step, nameOf: ({ step }) => nameOf(step!, role) };
  const doubtful = new Set<number>();
  const note = (fault: Fault | undefined): unknown => fault && faults.push(fault);

  const regions = assemble(root, role, routes, (automaton) => {
    const states = mergeAlike(determinise(automaton.start, alphabet, spend), role, routes);
    states.forEach(({ subsets }, index) => {
      // Where the role knows the very statement that comes next, nothing can be wrong.
      for (const subset of subsets.filter(({ closure }) => closure.length > 1)) {
        note(mixedState(subset, index === 0, automaton, role));
        clashes(subset, role, routes, hasAssertions).forEach(note);
        note(lossyChoice(subset, role, routes));
        if (!local && guesswork(subset, role, spend)) doubtful.add(automaton.lane);
      }
    });
    return states;
  });

  if (doubtful.size === 0) return regions;
  for (const automaton of withInner(erase(body, { role, lanes: [], keepDeeds: true }))) {
    if (!doubtful.has(automaton.lane)) continue;
    for (const subset of determinise(mergeCommonStarts(automaton, role, spend), alphabet, spend))
      note(guesswork(subset, role, spend));
  }
  return regions;
}
