import { reachable } from '../collections.js';
import type { Automaton, Node } from './automaton.js';
import { determinise, type Alphabet, type Meter, type Subset } from './determinise.js';
import type { Fault } from './fault-log.js';
import { uninformedRole } from './faults.js';
import { isOwn } from './leading-blocks.js';
import { stepOf } from './merge.js';
import { nameOf } from './steps.js';

/**
 * A role may choose among its actions only if every one of them is right wherever the protocol really is. This is the
 * send validity of Li, Stutz, Wies and Zufferey, "Complete Multiparty Session Type Projection with Automata".
 */
export function guesswork(subset: Subset, role: string, spend: Meter): Fault | undefined {
  const { options, entries, closure } = subset;
  if (options.length < 2 || !options.every((option) => isOwn(stepOf(option), role))) return undefined;

  for (const place of new Set([...entries, ...closure.filter((node) => node.unseen)])) {
    const ahead = reachable([place], (node) => (node.step ? [] : node.next));
    spend(ahead.size);
    const wrong = options.find(({ nodes }) => !nodes.some((node) => ahead.has(node)));
    const right = [...ahead].find((node) => node.step);
    if (wrong && right) return uninformedRole(subset, right.step!, stepOf(wrong), role);
  }
  return undefined;
}

/**
 * Branches that start with the same messages part only where they first differ, and the role that acts there is the
 * one that chooses. This merges such starts in an automaton that has kept the other roles' deeds.
 */
export function mergeCommonStarts({ start }: Automaton, role: string, spend: Meter): Node {
  const alphabet: Alphabet = {
    isSilent: ({ step, unseen }) => !step && !unseen,
    nameOf: ({ id, step, deed }) => (step ? nameOf(step, role) : (deed ?? `${id}`)),
  };
  const subsets = determinise(start, alphabet, spend);
  const places = subsets.map(({ index, closure }): Node => ({
    id: index,
    next: [],
    choice: closure.find(({ choice }) => choice)?.choice,
  }));
  let id = places.length;
  for (const { index, options } of subsets) {
    for (const { nodes, to } of options) {
      const { step } = nodes[0]!;
      places[index]!.next.push({ id: id++, step, unseen: !step, next: [places[to.index]!] });
    }
  }
  return places[0]!;
}
