import { ensure } from '../collections.js';
import type { Node } from './automaton.js';

/** A state of the subset construction: everywhere that the protocol can be, for all that the role knows. */
export interface Subset {
  readonly index: number;
  /** Where the role's last step left it. */
  readonly entries: readonly Node[];
  /** The entries and all that silent moves lead to. */
  readonly closure: Node[];
  readonly options: Option[];
}

/** The moves of a subset that look the same to the role. */
export interface Option {
  readonly nodes: readonly Node[];
  readonly checkpoint: boolean;
  readonly to: Subset;
}

/** Counts work, and throws once there has been too much. */
export type Meter = (steps: number) => void;

/** `nameOf` tells moves apart, and gives undefined for silent ones. The initial subset comes first. */
export function determinise(start: Node, nameOf: (node: Node) => string | undefined, spend: Meter): Subset[] {
  const subsets: Subset[] = [];
  const markedEntries: ReadonlySet<Node>[] = [];
  const known = new Map<string, Subset>();
  const silent = (node: Node): boolean => nameOf(node) === undefined;

  const subsetAt = (targets: readonly Node[]): Subset => {
    const entries = new Set<Node>();
    const marked = new Set<Node>();
    for (let node of targets) {
      // Skipping forced moves lets the thousand branches that go back to one loop head share one subset.
      let passed = false;
      for (; node.next.length === 1 && node.next[0]!.id < node.id && silent(node); node = node.next[0]!) {
        passed ||= node.checkpoint === true;
      }
      entries.add(node);
      if (passed) marked.add(node);
    }
    const key = [...entries].map((node) => node.id * 2 + Number(marked.has(node))).sort((a, b) => a - b);
    return ensure(known, key.join(), () => {
      markedEntries.push(marked);
      subsets.push({ index: subsets.length, entries: [...entries], closure: [], options: [] });
      return subsets.at(-1)!;
    });
  };

  subsetAt([start]);
  for (const subset of subsets) {
    const moves = new Map<string, { nodes: Node[]; checkpoint: boolean }>();
    for (const [node, marked] of close(subset.entries, markedEntries[subset.index]!, silent)) {
      subset.closure.push(node);
      const name = nameOf(node);
      if (name === undefined) continue;
      const move = ensure(moves, name, () => ({ nodes: [], checkpoint: false }));
      move.nodes.push(node);
      move.checkpoint ||= marked;
    }
    spend(subset.closure.length);
    for (const { nodes, checkpoint } of moves.values()) {
      subset.options.push({ nodes, checkpoint, to: subsetAt(nodes.flatMap((node) => node.next)) });
    }
  }
  return subsets;
}

/** The nodes that silent moves lead to, in the order of the text, and whether a checkpoint can lie on the way. */
function close(
  entries: readonly Node[],
  marked: ReadonlySet<Node>,
  silent: (node: Node) => boolean,
): Map<Node, boolean> {
  const found = new Map<Node, boolean>();
  const stack = entries.map((node): [Node, boolean] => [node, marked.has(node)]).reverse();
  for (let top = stack.pop(); top; top = stack.pop()) {
    const node = top[0];
    const passed = top[1] || node.checkpoint === true;
    const before = found.get(node);
    if (before === true || before === passed) continue;
    found.set(node, passed);
    if (silent(node)) for (let i = node.next.length - 1; i >= 0; i--) stack.push([node.next[i]!, passed]);
  }
  return found;
}
