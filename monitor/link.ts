import { variablesOf } from './assertions.js';
import { chooses, firstInterrupts, firstSteps } from './format/first-steps.js';
import { isRace, isTimeout, type Region, type Role, type State, type Transition } from './format/machine.js';
import type { PayloadType, Protocol } from './format/protocol.js';
import { regionsOf } from './format/regions.js';
import { withStepClocks } from './format/step-clocks.js';
import { isIncoming, type Edge, type LinkedRegion, type Machine, type Node, type Race } from './machine.js';
import { inputsOf, updatesOf } from './updates.js';

const MOST_EDGES_TO_SCAN = 8;
const NONE: readonly never[] = [];

const linked = new WeakMap<Protocol, Map<string, Machine>>();

/** The machines of all roles by name, in the order of the header. */
export function machinesOf(protocol: Protocol): ReadonlyMap<string, Machine> {
  let machines = linked.get(protocol);
  if (!machines) {
    const shared = new Shared(protocol);
    machines = new Map(
      protocol.roles.map((role) => [shared.name(role.name), link(protocol, withStepClocks(role), shared)]),
    );
    linked.set(protocol, machines);
  }
  return machines;
}

/** What the machines of one protocol have in common. Sharing it keeps large ones in the processor's cache. */
class Shared {
  readonly #roles: ReadonlyMap<string, number>;
  readonly #types: ReadonlyMap<string, PayloadType>;
  readonly #payloads = new Map<string, PayloadType[]>();
  readonly #names = new Map<string, string>();

  constructor({ roles, types }: Protocol) {
    this.#roles = new Map(roles.map(({ name }, index) => [name, index]));
    this.#types = new Map(types.map((type) => [type.name, type]));
  }

  /** The same text as a property key. Engines keep one copy of those, and of literals, and compare them by address. */
  name(text: string): string {
    return entryOf(this.#names, text, () => Object.keys({ __proto__: null, [text]: 0 })[0]!);
  }

  indexOf(role: string): number {
    return this.#roles.get(role) ?? -1;
  }

  typesOf({ payload }: Transition): readonly PayloadType[] | undefined {
    if (!payload) return undefined;
    const names = payload.map(({ type }) => type);
    return entryOf(this.#payloads, names.join(), () =>
      names.map((name) => this.#types.get(name) ?? { name, kind: 'unknown' }),
    );
  }
}

function link(protocol: Protocol, role: Role, shared: Shared): Machine {
  const unchecked = role.regions.length === 0;
  const written = unchecked ? [{ lane: 0, states: [{ kind: 'end' } as const] }] : role.regions;
  const transitions = written.flatMap(({ states }) => states.flatMap(transitionsOf));
  const variables = new Set(transitions.flatMap(({ assertion }) => (assertion ? variablesOf(assertion) : [])));
  const updates = updatesOf(role);
  for (const name of updates.flatMap(inputsOf)) variables.add(name);

  const regions = written.map(({ lane, states }, index) => {
    const region: LinkedRegion = { index, lane, nodes: [], owner: undefined, frames: NONE };
    for (const state of states) region.nodes.push(emptyNode(region, state));
    return region;
  });

  const senderLists = new Map<string, string[]>();
  const byMessage = new Map<string, Map<string, LinkedRegion[]>>();
  const nodes = regions.flatMap((region) => region.nodes);
  for (const node of nodes) {
    const steps = transitionsOf(node.state);
    const isRacing = isRace(steps);
    node.edges = steps.map((transition) => edgeFor(node, transition, shared, variables, isRacing));
    if (isRacing) node.race = raceOf(node.edges);
  }
  for (const node of nodes) {
    if (node.kind === 'action') {
      node.checkpoint = node.edges.every((edge) => edge.checkpoint);
      linkBlocks(node, written);
      const senders = [...new Set(node.edges.filter(({ action }) => isIncoming(action)).map(({ peer }) => peer))];
      node.senders = entryOf(senderLists, JSON.stringify(senders), () => senders);
    }
    if (node.edges.length > MOST_EDGES_TO_SCAN) {
      node.byLabel = new Map();
      for (const edge of node.edges) entryOf(node.byLabel, edge.label, () => []).push(edge);
    }
    if ('next' in node.state) {
      node.next = node.region.nodes[node.state.next];
      node.children = regionsOf(node.state).map((index) => regions[index]!);
      for (const child of node.children) child.owner = node;
    }
    for (const { label, peer } of regions.length > 1 ? node.edges : NONE) {
      const byPeer = entryOf(byMessage, label, () => new Map<string, LinkedRegion[]>());
      const places = entryOf(byPeer, peer, () => []);
      if (places.at(-1) !== node.region) places.push(node.region);
    }
  }
  for (const region of regions) region.frames = framesOf(region);

  return {
    protocol,
    role,
    name: shared.name(role.name),
    root: regions[0]!,
    regions,
    byLane: new Map(regions.map((region) => [region.lane, region])),
    byMessage,
    variables,
    loopVariables: new Set(updates.map(({ name }) => name)),
    // An opening carries the time at which it was sent.
    timed: transitions.some(({ timing, opening }) => timing ?? opening),
    lossy: transitions.some((step) => step.unreliable ?? step.fallback ?? isTimeout(step)),
    races: isRace(transitions),
    delegates: protocol.types.some(({ kind }) => kind === 'endpoint'),
    unchecked,
  };
}

function emptyNode(region: LinkedRegion, state: State): Node {
  return {
    index: region.nodes.length,
    kind: state.kind,
    state,
    region,
    edges: NONE,
    byLabel: undefined,
    senders: NONE,
    checkpoint: false,
    children: NONE,
    next: undefined,
    blocks: NONE,
    race: undefined,
  };
}

function raceOf(edges: readonly Edge[]): Race {
  const openings = edges.filter(({ transition }) => transition.opening);
  return { channels: [...new Map(openings.map((edge) => [edge.peer, edge])).values()], timeout: edges.find(isTimeout) };
}

function linkBlocks(node: Node, regions: readonly Region[]): void {
  const { state, region } = node;
  if (state.kind !== 'action' || !state.blocks) return;
  const place = [regions, regions[region.index]!, state] as const;
  node.blocks = state.blocks.map((index) => region.nodes[index]!);
  const interrupts = node.blocks.flatMap((block) => {
    const deciding = firstInterrupts(block.state, chooses(...place));
    return block.edges.filter(({ transition }) => deciding.includes(transition));
  });
  node.edges = [...node.edges, ...interrupts];
  node.checkpoint = [...firstSteps(...place), ...interrupts].every(({ checkpoint }) => checkpoint);
}

function edgeFor(
  from: Node,
  transition: Transition,
  shared: Shared,
  variables: ReadonlySet<string>,
  isRacing: boolean,
): Edge {
  const { action, peer, label, payload, assertion, annotations, timing, unreliable, weak, before, after } = transition;
  const binds = payload?.some(({ name }) => name !== undefined && variables.has(name));
  return {
    action,
    peer: shared.name(peer),
    peerIndex: shared.indexOf(peer),
    label: shared.name(label),
    from,
    to: from.region.nodes[transition.to]!,
    types: shared.typesOf(transition),
    lane: transition.lane ?? 0,
    checkpoint: transition.checkpoint === true,
    retained: transition.retained === true,
    plain: !(binds || assertion || annotations || timing || unreliable || weak || isRacing || before || after),
    transition,
  };
}

export function transitionsOf(state: State): readonly Transition[] {
  if (state.kind === 'action') return state.transitions;
  return state.kind === 'scope' ? [...state.throws, ...state.catches] : NONE;
}

function framesOf(innermost: LinkedRegion): LinkedRegion[] {
  const frames = [];
  for (let region = innermost; region.owner; region = region.owner.region) {
    if (region.owner.kind !== 'parallel') frames.push(region);
  }
  return frames.reverse();
}

function entryOf<Key, Value>(map: Map<Key, Value>, key: Key, create: () => NoInfer<Value>): Value {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = create()));
  return value;
}
