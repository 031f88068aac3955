// XState's own persistence loses references to anything but a child, refuses inline children, and in older versions
// cannot store history states. So the tree is taken apart here, and XState sees one actor at a time.
import {
  createActor,
  type AnyActor,
  type AnyActorLogic,
  type AnyActorRef,
  type AnyStateMachine,
  type AnyStateNode,
  type Snapshot,
} from 'xstate';
import { UsageError } from '../core/errors.js';
import { childrenOf, machineStateOf, snapshotOf } from './actors.js';
import { PEER_PREFIX, type PeerRefs } from './peers.js';
import type { References } from './references.js';
import { Sources, type Source } from './sources.js';

export interface SavedActor {
  /** As its logic persists it. That of a machine has no context, children or history. */
  readonly snapshot: Snapshot<unknown>;
  readonly context?: unknown;
  /** For each history state, the paths of the states that it remembers. */
  readonly history?: Readonly<Record<string, readonly string[][]>>;
  readonly children?: readonly SavedChild[];
}

interface SavedChild extends SavedActor {
  readonly id: string;
  readonly source: Source;
  readonly systemId: string | undefined;
  readonly syncSnapshot: boolean;
}

/** Saves and restores the actors of one run of a role. `parent` is that of the root, and `input` gives the root's. */
export class Snapshots {
  readonly #sources = new WeakMap<AnyActorRef, Sources>();

  constructor(
    readonly parent: AnyActorRef,
    readonly input: () => unknown,
  ) {}

  #sourcesOf(actor: AnyActor): Sources {
    const input = actor._parent === this.parent ? this.input : () => undefined;
    if (!this.#sources.has(actor))
      this.#sources.set(actor, new Sources(machineStateOf(actor)!.machine as AnyStateMachine, actor, input));
    return this.#sources.get(actor)!;
  }

  save(actor: AnyActor, references: References): SavedActor {
    const state = machineStateOf(actor);
    if (!state) return { snapshot: references.encode(actor.getPersistedSnapshot()) as Snapshot<unknown> };
    const bare = { ...state, context: {}, children: {}, historyValue: {} };
    return {
      snapshot: references.encode((actor.logic as AnyActorLogic).getPersistedSnapshot(bare)) as Snapshot<unknown>,
      context: references.encode(state.context),
      history: mapValues(state.historyValue, (nodes) => nodes.map(({ path }) => path)),
      children: childrenOf(actor).map(([id, child]) => ({
        ...this.save(child, references),
        id,
        source: this.#sourcesOf(actor).of(child),
        systemId: child.options.systemId,
        syncSnapshot: (child.options as { syncSnapshot?: boolean }).syncSnapshot === true,
      })),
    };
  }

  /** Gives the root, not yet started. Any actor may refer to any other, so references are put back last. */
  restore(logic: AnyActorLogic, id: string, saved: SavedActor, referencesIn: (root: AnyActor) => References): AnyActor {
    const made: [AnyActor, SavedActor][] = [];
    const root = this.#create(logic, { parent: this.parent, id }, saved, made);
    const references = referencesIn(root);
    for (const [actor, { snapshot, context, children }] of made) {
      const state = snapshotOf(actor);
      const fields = children ? { context, output: snapshot.output, error: snapshot.error } : { ...state };
      Object.assign(state, references.decode(fields));
    }
    return root;
  }

  #create(logic: AnyActorLogic, options: object, saved: SavedActor, made: [AnyActor, SavedActor][]): AnyActor {
    const actor = createActor(logic, { ...options, snapshot: saved.snapshot });
    const { status, error } = snapshotOf(actor);
    if (status === 'error' && saved.snapshot.status !== 'error') throw error;
    made.push([actor, saved]);
    const state = machineStateOf(actor);
    if (!state) return actor;

    const machine = state.machine as AnyStateMachine;
    const nodeAt = (path: string[]): AnyStateNode => path.reduce((node, key) => node.states[key]!, machine.root);
    state.historyValue = mapValues(saved.history ?? {}, (paths) => paths.map(nodeAt));
    for (const child of saved.children ?? []) {
      const { id, source, systemId, syncSnapshot } = child;
      const found = this.#sourcesOf(actor).find(source);
      if (!found) throw new UsageError(`The machine ${machine.id} no longer has the logic of its saved child ${id}.`);
      const src = typeof source === 'string' ? source : found;
      const restored = this.#create(found, { parent: actor, id, src, systemId, syncSnapshot }, child, made);
      Object.assign(state.children as object, { [id]: restored });
    }
    return actor;
  }
}

export function whyUnstorable(saved: SavedActor): string {
  const child = inlineChildIn(saved);
  return child === undefined
    ? 'its context, or the input of a child, is not plain data. Keep such values outside the machine'
    : `the logic of its child ${child} is given in place. Name that logic in \`setup({ actors })\``;
}

/** The id of a child that no store can hold, if there is one. */
function inlineChildIn({ children = [] }: SavedActor): string | undefined {
  const own = children.find(({ source }) => typeof source === 'object' && 'logic' in source);
  return own?.id ?? children.map(inlineChildIn).find((id) => id !== undefined);
}

const mapValues = <From, To>(record: Readonly<Record<string, From>>, change: (value: From) => To): Record<string, To> =>
  Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value)]));

/** The first release saved XState's own persisted snapshot, which has a peer as its id. This puts the peers back. */
export function withPeers(value: unknown, peers: PeerRefs): unknown {
  if (Array.isArray(value)) return value.map((item) => withPeers(item, peers));
  if (typeof value !== 'object' || value === null || Object.getPrototypeOf(value) !== Object.prototype) return value;
  const { id } = value as { id?: unknown };
  if ('xstate$$type' in value && typeof id === 'string' && id.startsWith(PEER_PREFIX))
    return peers[id.slice(PEER_PREFIX.length)];
  return mapValues(value as Record<string, unknown>, (item) => withPeers(item, peers));
}
