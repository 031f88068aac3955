import type { Action, Role, State, Transition } from './format/machine.js';
import type { PayloadType, Protocol } from './format/protocol.js';

/** A role's machine with its indexes turned into references, built once and shared by all of the role's monitors. */
export interface Machine {
  readonly protocol: Protocol;
  readonly role: Role;
  readonly name: string;
  readonly root: LinkedRegion;
  readonly regions: readonly LinkedRegion[];
  readonly byLane: ReadonlyMap<number, LinkedRegion>;
  /** By label, then peer: the regions that have such a transition. It keeps a step among many branches cheap. */
  readonly byMessage: ReadonlyMap<string, ReadonlyMap<string, readonly LinkedRegion[]>>;
  /** The names that this role's assertions and updates read. */
  readonly variables: ReadonlySet<string>;
  readonly loopVariables: ReadonlySet<string>;
  readonly timed: boolean;
  /** The role may have to go on without a message. */
  readonly lossy: boolean;
  /** The role is the arbiter or a contender of some race. */
  readonly races: boolean;
  /** Some payload of the protocol is an endpoint. */
  readonly delegates: boolean;
  /** A peer of a hand-written local protocol: it has no machine, and may do anything. */
  readonly unchecked: boolean;
}

export interface LinkedRegion {
  readonly index: number;
  readonly lane: number;
  readonly nodes: Node[];
  /** The block state that this region is a part of. */
  owner: Node | undefined;
  /** The scope bodies, `try` bodies and crash handlers around this region, outermost first, itself included. */
  frames: readonly LinkedRegion[];
}

export interface Node {
  readonly index: number;
  readonly kind: State['kind'];
  readonly state: State;
  readonly region: LinkedRegion;
  /** For a scope, its throws and catches. A state with `blocks` also has those that decide for one of them. */
  edges: readonly Edge[];
  /** Only where there are too many edges to scan. */
  byLabel: Map<string, Edge[]> | undefined;
  /** Whom the role waits for here. */
  senders: readonly string[];
  /** Whatever the role does next, it has passed a checkpoint. */
  checkpoint: boolean;
  /** For a block: its regions, the body first, and the state after it. */
  children: readonly LinkedRegion[];
  next: Node | undefined;
  /** The blocks that are options here, beside the edges. The role stands at the start of them all until its next step. */
  blocks: readonly Node[];
  race: Race | undefined;
}

/** A race, as its arbiter or a contender stands in it. */
export interface Race {
  /** One opening for each channel on which openings travel. */
  readonly channels: readonly Edge[];
  readonly timeout: Edge | undefined;
}

export interface Edge {
  readonly action: Action;
  readonly peer: string;
  /** The peer's place among the protocol's roles, or -1 if it is none. */
  readonly peerIndex: number;
  readonly label: string;
  readonly from: Node;
  readonly to: Node;
  /** Absent for a `sig`. */
  readonly types: readonly PayloadType[] | undefined;
  readonly lane: number;
  readonly checkpoint: boolean;
  readonly retained: boolean;
  /** The edge changes nothing but the state, and nothing but its payload can be wrong. */
  readonly plain: boolean;
  readonly transition: Transition;
}

export const isIncoming = (action: Action): boolean => action === 'receive' || action === 'accept';

/** Whether the protocol waits for a step of the role's own here. In a race, nobody has to take one. */
export const owesStep = ({ kind, edges, race }: Node): boolean =>
  kind === 'action' && !race && edges.some(({ action }) => !isIncoming(action));

export function isWithin(region: LinkedRegion, ancestor: LinkedRegion): boolean {
  for (let at: LinkedRegion | undefined = region; at; at = at.owner?.region) if (at === ancestor) return true;
  return false;
}

/** Whether two regions lie in different branches of one `par`. */
export function areConcurrent(one: LinkedRegion, other: LinkedRegion): boolean {
  for (let at = one; at.owner; at = at.owner.region) {
    if (isWithin(other, at)) return false;
    if (at.owner.kind === 'parallel' && isInside(other, at.owner)) return true;
  }
  return false;
}

function isInside(region: LinkedRegion, block: Node): boolean {
  for (let { owner } = region; owner; owner = owner.region.owner) if (owner === block) return true;
  return false;
}

const candidates = ({ edges, byLabel }: Node, label: string): readonly Edge[] =>
  byLabel === undefined ? edges : (byLabel.get(label) ?? []);

export function edgeOf(node: Node, action: Action, peer: string, label: string): Edge | undefined {
  const edges = candidates(node, label);
  for (let index = 0; index < edges.length; index++) {
    const edge = edges[index]!;
    if (edge.action === action && edge.label === label && edge.peer === peer) return edge;
  }
  return undefined;
}

/** Apart from `edgeOf`, which also sees names that role code has put together. V8 would compare all by their text. */
export function plainReceiveOf(node: Node, peer: string, label: string): Edge | undefined {
  const edges = candidates(node, label);
  for (let index = 0; index < edges.length; index++) {
    const edge = edges[index]!;
    if (edge.label === label && edge.peer === peer && edge.action === 'receive')
      return edge.plain === true ? edge : undefined;
  }
  return undefined;
}

/** Whether the role can come back to this state from one that it reaches only through it. */
export function beginsLoop(node: Node): boolean {
  const { nodes } = node.region;
  const earlier = reachable([nodes[0]!], ({ from }) => from !== node);
  earlier.delete(node);
  return nodes.some((from) => !earlier.has(from) && (from.next === node || from.edges.some(({ to }) => to === node)));
}

/** Every state that the role can reach from these, blocks included, without an edge that `follows` refuses. */
export function reachable(start: Iterable<Node>, follows: (edge: Edge) => boolean = () => true): Set<Node> {
  const seen = new Set(start);
  for (const node of seen) {
    for (const edge of node.edges) if (follows(edge)) seen.add(edge.to);
    for (const child of node.children) seen.add(child.nodes[0]!);
    for (const block of node.blocks) seen.add(block);
    if (node.next) seen.add(node.next);
  }
  return seen;
}
