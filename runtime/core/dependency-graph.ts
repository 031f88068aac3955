// Who in this process has come to depend on which call of a role, for as long as a rollback could undo that call. The
// graph only keeps the facts. What goes back and what stands is decided by the rules in `monitor/`.
import type { Dependencies, Entry, Past, Point } from '../../monitor/entries.js';
import { withCauses, type Pins } from '../../monitor/pins.js';
import { dependentsOf, type Cuts } from '../../monitor/undo.js';

/** The graph is swept when it has doubled, and grown by at least so many vertices. */
const LEAST_GROWTH = 64;

/** A request that a vertex has sent to an actor. */
export class Dispatch {
  /** Takes the request out of its actor. Nothing, unless it waits or runs in one of this process. */
  revoke: (() => void) | undefined;
  isDone = false;
  /** The id of its request, once it has one. */
  id: string | undefined;

  constructor(
    readonly target: string,
    readonly sender: Vertex,
    /** Who is given the answer, if the graph has it. After a tail call, that is not the sender. */
    readonly asker: Vertex | undefined,
    /** Nothing comes of it if it runs although its sender was undone. */
    readonly isHarmless = false,
  ) {
    sender.dispatches.push(this);
  }

  /** Its call has ended, or will never begin. */
  finish(): void {
    this.isDone = true;
    this.revoke = undefined;
  }

  /** It is in the store or in another process, where a rollback cannot get at it. */
  get isOutOfReach(): boolean {
    return !this.isDone && !this.revoke && !this.isHarmless;
  }
}

/** A call that can still be undone: one that a role has made, or one that an actor has run. */
export class Vertex implements Point, Dependencies {
  status: 'open' | 'stable' | 'undone' = 'open';
  readonly causes: Set<Vertex> = new Set();
  readonly dependents: Set<Vertex> = new Set();
  readonly dispatches: Dispatch[] = [];

  constructor(
    readonly timeline: Timeline,
    readonly position: number,
  ) {}

  get participant(): string {
    return this.timeline.name;
  }

  dependOn(cause: Vertex | undefined): void {
    if (cause?.status !== 'open' || cause === this) return;
    this.causes.add(cause);
    cause.dependents.add(this);
  }

  /** For one that nothing depends on, and that no rollback has to take back. */
  drop(): void {
    if (this.status !== 'open') return;
    this.timeline.graph.remove(this, 'stable');
    this.timeline.graph.sweepIfDue();
  }

  /** Something that cannot go back has seen it. */
  pin(): void {
    if (this.status === 'open') this.timeline.pin(this.position + 1);
  }
}

export const ifOpen = <Known extends Vertex>(vertex: Known | undefined): Known | undefined =>
  vertex?.status === 'open' ? vertex : undefined;

/** A role or an actor, with its open vertices. */
export abstract class Timeline<Own extends Vertex = Vertex> implements Past {
  abstract readonly base: number;
  abstract readonly end: number;
  abstract readonly floor: number;
  stable = 0;
  /** By position, in order. */
  readonly vertices: Map<number, Own> = new Map();

  constructor(
    readonly graph: DependencyGraph,
    readonly name: string,
  ) {}

  abstract at(position: number): Entry | undefined;
  /** Puts the role or the actor as it was before these. They are out of the graph already, as are all that go with them. */
  abstract goBack(undone: readonly Own[]): void;

  dependenciesAt(position: number): Own | undefined {
    return this.vertices.get(position);
  }

  verticesFrom(position: number): Own[] {
    return [...this.vertices.values()].filter((vertex) => vertex.position >= position);
  }

  pin(end: number = this.end): void {
    if (end > this.stable) this.graph.pin(new Map([[this.name, end]]));
  }

  /** Before its owner drops the entries from this position on. Those of its calls that have not been undone stand. */
  cut(position: number): void {
    this.verticesFrom(position).at(-1)?.pin();
    this.stable = Math.min(this.stable, position);
  }

  /** No rollback can reach below this position. */
  stabilize(end: number): void {
    this.stable = Math.max(this.stable, end);
    for (const vertex of this.vertices.values()) {
      if (vertex.position >= end) break;
      this.graph.remove(vertex, 'stable');
    }
  }
}

export class DependencyGraph {
  /** By participant. An actor's name is `Type/key`. */
  readonly timelines: Map<string, Timeline> = new Map();
  readonly #actors = new Map<string, Timeline>();
  /** The open calls of roles. Without one, nothing is open. */
  readonly #roots = new Set<Vertex>();
  #size = 0;
  #sweepAt = LEAST_GROWTH;
  /** By the id of its request. */
  readonly #underWay = new Map<string, Dispatch>();
  #scopes = 0;
  /** Code that hears of an abort meanwhile must not get into an actor that has yet to go back. */
  isUndoing = false;

  get isEmpty(): boolean {
    return this.#roots.size === 0;
  }

  join(timeline: Timeline, kind: 'role' | 'actor'): void {
    this.timelines.set(timeline.name, timeline);
    if (kind === 'actor') this.#actors.set(timeline.name, timeline);
  }

  /** For one that has no vertex. */
  leave({ name }: Timeline): void {
    this.timelines.delete(name);
    this.#actors.delete(name);
  }

  /** For the names of one session's roles. No type of actor starts with a space. */
  newScope(): string {
    return ` ${++this.#scopes} `;
  }

  add<Added extends Vertex>(vertex: Added): Added {
    vertex.timeline.vertices.set(vertex.position, vertex);
    if (!this.#actors.has(vertex.participant)) this.#roots.add(vertex);
    this.#size++;
    return vertex;
  }

  remove(vertex: Vertex, status: 'stable' | 'undone'): void {
    const { timeline, causes, dependents } = vertex;
    vertex.status = status;
    timeline.vertices.delete(vertex.position);
    this.#roots.delete(vertex);
    this.#size--;
    for (const cause of causes) cause.dependents.delete(vertex);
    for (const dependent of dependents) dependent.causes.delete(vertex);
    causes.clear();
    dependents.clear();
    for (const { id } of vertex.dispatches) if (id !== undefined) this.#underWay.delete(id);
    if (status === 'stable') vertex.dispatches.length = 0;
  }

  /** A request finds its dispatch again by its id, as it may pass through the store. */
  send(id: string, dispatch: Dispatch | undefined): void {
    if (dispatch?.sender.status === 'open') this.#underWay.set((dispatch.id = id), dispatch);
  }

  deliver(id: string): Dispatch | undefined {
    const dispatch = this.#underWay.get(id);
    this.#underWay.delete(id);
    return dispatch;
  }

  pin(pins: Pins): void {
    const standing = withCauses(this.timelines, pins);
    for (const [name, end] of standing) this.timelines.get(name)!.stabilize(end);
    this.sweepIfDue();
  }

  dependentsOf(seeds: Cuts): Cuts {
    return dependentsOf(this.timelines, seeds);
  }

  /** Takes the vertices from these positions on out, with their requests, and has their owners go back. */
  undo(cuts: Cuts): void {
    const undone = [...cuts].map(([name, cut]) => {
      const timeline = this.timelines.get(name)!;
      return [timeline, timeline.verticesFrom(cut)] as const;
    });
    const vertices = undone.flatMap(([, vertices]) => vertices);
    for (const vertex of vertices) this.remove(vertex, 'undone');
    this.isUndoing = true;
    for (const { dispatches } of vertices) for (const dispatch of dispatches.splice(0)) dispatch.revoke?.();
    for (const [timeline, vertices] of undone) if (vertices.length > 0) timeline.goBack(vertices);
    this.isUndoing = false;
    this.sweepIfDue();
  }

  sweepIfDue(): void {
    if (this.isEmpty || this.#size >= this.#sweepAt) this.sweep();
  }

  /** Lets the actors drop what no open call of a role leads to. A call that waits for an answer may yet depend on one. */
  sweep(): void {
    if (this.#size === 0) return;
    const actors = this.#actors;
    const seeds = new Map<string, number>();
    const seed = ({ participant, position }: Point): void => {
      if (actors.has(participant)) seeds.set(participant, Math.min(position, seeds.get(participant) ?? Infinity));
    };
    for (const { dependents } of this.#roots) dependents.forEach(seed);
    for (const { vertices } of this.isEmpty ? [] : actors.values()) {
      for (const vertex of vertices.values())
        if (vertex.dispatches.some(({ isDone, asker }) => !isDone && asker === vertex)) seed(vertex);
    }
    const reach = dependentsOf(actors, seeds);
    for (const [name, actor] of actors) actor.stabilize(reach.get(name) ?? actor.end);
    this.#sweepAt = 2 * this.#size + LEAST_GROWTH;
  }
}
