import { ensure } from '../collections.js';
import type { Node } from './automaton.js';

/** A state of the subset construction: everywhere that the protocol can be, for all that the role knows. */
export interface Subset {
  readonly index: number;
  /** Where the role's last step left it. */
  readonly entries: readonly Node[];
  /** The entries that it reaches by way of a checkpoint. */
  readonly marked: readonly Node[];
  /** The entries and all that silent moves lead to. */
  closure: readonly Node[];
  options: readonly Option[];
}

/** The moves of a subset that look the same to the role. */
export interface Option {
  readonly nodes: readonly Node[];
  readonly checkpoint: boolean;
  readonly to: Subset;
}

/** Counts work, and throws once there has been too much. */
export type Meter = (steps: number) => void;

/** Tells moves apart. Silent ones have no name. */
export interface Alphabet {
  readonly isSilent: (node: Node) => boolean;
  readonly nameOf: (node: Node) => string;
}

const NONE: readonly never[] = [];

/** The initial subset comes first. */
export function determinise(start: Node, { isSilent, nameOf }: Alphabet, spend: Meter): Subset[] {
  const subsets: Subset[] = [];
  const known = new Map<number | string, Subset>();

  /** Skipping forced moves lets the thousand branches that go back to one loop head share one subset. */
  const landing = (from: Node): [node: Node, marked: boolean] => {
    let [node, marked] = [from, false];
    for (; isForced(node) && isSilent(node); node = node.next[0]!) {
      marked ||= node.checkpoint === true;
    }
    return [node, marked];
  };

  const subsetAt = (targets: readonly Node[]): Subset => {
    let landings = targets.map(landing);
    if (landings.length > 1) landings = [...new Map(landings.map((place) => [codeOf(place), place])).values()];
    const key =
      landings.length === 1
        ? codeOf(landings[0]!)
        : landings
            .map(codeOf)
            .sort((a, b) => a - b)
            .join();
    return ensure(known, key, () => {
      const entries = landings.map(([node]) => node);
      const marked = landings.some(([, passed]) => passed) ? entries.filter((_, index) => landings[index]![1]) : NONE;
      subsets.push({ index: subsets.length, entries, marked, closure: entries, options: NONE });
      return subsets.at(-1)!;
    });
  };

  subsetAt([start]);
  for (const subset of subsets) {
    const { entries, marked } = subset;
    if (entries.length === 1 && !isSilent(entries[0]!)) {
      subset.options = [{ nodes: entries, checkpoint: marked.length > 0, to: subsetAt(entries[0]!.next) }];
      continue;
    }
    const closure = close(subset, isSilent);
    spend(closure.size);
    const moves = new Map<string, { nodes: Node[]; checkpoint: boolean }>();
    for (const [node, passed] of closure) {
      if (isSilent(node)) continue;
      const move = ensure(moves, nameOf(node), () => ({ nodes: [], checkpoint: false }));
      move.nodes.push(node);
      move.checkpoint ||= passed;
    }
    subset.closure = [...closure.keys()];
    subset.options = [...moves.values()].map(({ nodes, checkpoint }) => ({
      nodes,
      checkpoint,
      to: subsetAt(nodes.flatMap((node) => node.next)),
    }));
  }
  return subsets;
}

/** A race is never skipped, since the role has to know that it stands in one. */
const isForced = ({ id, next, racing }: Node): boolean => next.length === 1 && next[0]!.id < id && !racing;

const codeOf = ([node, marked]: [Node, boolean]): number => node.id * 2 + Number(marked);

/** The nodes that silent moves lead to, in the order of the text, and whether a checkpoint can lie on the way. */
function close({ entries, marked }: Subset, isSilent: (node: Node) => boolean): Map<Node, boolean> {
  const found = new Map<Node, boolean>();
  const past = new Set(marked);
  const stack = entries.map((node): [Node, boolean] => [node, past.has(node)]).reverse();
  for (let top = stack.pop(); top; top = stack.pop()) {
    const node = top[0];
    const passed = top[1] || node.checkpoint === true;
    const before = found.get(node);
    if (before === true || before === passed) continue;
    found.set(node, passed);
    if (isSilent(node)) for (let i = node.next.length - 1; i >= 0; i--) stack.push([node.next[i]!, passed]);
  }
  return found;
}
