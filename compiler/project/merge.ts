import { append, ensure } from '../collections.js';
import type { Step } from './automaton.js';
import type { Option, Subset } from './determinise.js';
import { equivalenceClasses } from './minimise.js';
import { meaningOf, type Meaning, type Routes } from './steps.js';

/** A state of the minimal machine: the subsets that behave alike. */
export interface Merged {
  readonly subsets: readonly Subset[];
  readonly moves: readonly Move[];
}

export interface Move {
  /** One from each of the subsets. */
  readonly options: readonly Option[];
  /** Absent for a block. */
  readonly meaning: Meaning | undefined;
  readonly to: number;
}

export const stepOf = (option: Option): Step => option.nodes[0]!.step!;

export const stopOf = ({ closure }: Subset): 'end' | 'idle' =>
  closure.some(({ stop }) => stop === 'end') ? 'end' : 'idle';

const updating = (meaning: Meaning, { updates: before, to: { updates: after } }: Option): Meaning =>
  (before ?? after) ? { ...meaning, ...(before && { before }), ...(after && { after }) } : meaning;

/** Minimises. States are numbered breadth first, with their moves in the order of the text. */
export function mergeAlike(subsets: readonly Subset[], role: string, routes: Routes): Merged[] {
  const numbers = new Map<string, number>();
  const meanings = new Map<number, Meaning | undefined>();
  const numberOf = (text: string): number => ensure(numbers, text, () => numbers.size);
  const [sources, names, targets, firstEdge]: [number[], number[], number[], number[]] = [[], [], [], []];

  const shapes = subsets.map((subset) => {
    const first = names.length;
    firstEdge.push(first);
    for (const option of subset.options) {
      const step = stepOf(option);
      const meaning = step.regions ? undefined : updating(meaningOf(step.statement, role, routes), option);
      const name = numberOf(JSON.stringify(meaning ?? step.regions![0]!.lane));
      if (!meanings.has(name)) meanings.set(name, meaning);
      sources.push(subset.index);
      names.push(name);
      targets.push(option.to.index);
    }
    if (subset.options.length === 1) return names[first]!;
    return numberOf(subset.options.length === 0 ? stopOf(subset) : names.slice(first).sort().join());
  });
  const classOf = equivalenceClasses({ shapes, sources, names, targets });

  const members = new Map<number, Subset[]>();
  for (const subset of subsets) append(members, classOf[subset.index]!, subset);
  const order = new Map([[classOf[0]!, 0]]);
  const merged: Merged[] = [];
  for (const id of order.keys()) {
    const alike = members.get(id)!;
    const byName = new Map<number, Option[]>();
    for (const { index, options } of alike)
      options.forEach((option, at) => append(byName, names[firstEdge[index]! + at]!, option));
    const moves = Array.from(byName, ([name, options]) => ({
      options,
      meaning: meanings.get(name),
      to: ensure(order, classOf[options[0]!.to.index]!, () => order.size),
    }));
    merged.push({ subsets: alike, moves });
  }
  return merged;
}
