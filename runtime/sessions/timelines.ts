// The roles of a session as the dependency graph has them.
import type { Call, Entry } from '../../monitor/entries.js';
import type { History } from '../../monitor/history.js';
import { recordedPins } from '../../monitor/pins.js';
import type { Cuts } from '../../monitor/undo.js';
import { Timeline, Vertex, type DependencyGraph } from '../core/dependency-graph.js';
import type { RoleRunner } from '../roles/runner.js';
import type { SessionLink } from './link.js';

class RoleCall extends Vertex {
  /** A query that a replay asks again has one for each time. */
  readonly onUndo: (() => void)[] = [];
}

const givesValues = (entry: Entry): boolean =>
  entry.kind === 'send'
    ? entry.envelope.payload.length > 0
    : entry.kind === 'call' && !!entry.actor && !entry.repeatable;

export class RoleTimeline extends Timeline<RoleCall> {
  readonly scope: string;
  readonly #history: History;
  /** No vertex has ever had a greater position. */
  #latest = -1;
  /** A replay of the role has differed from its history. */
  hasDiverged = false;

  constructor(
    readonly owner: SessionTimelines,
    readonly runner: RoleRunner,
  ) {
    super(owner.graph, owner.scope + runner.name);
    this.scope = owner.scope;
    this.#history = runner.history!;
  }

  get base(): number {
    return this.#history.base;
  }

  get end(): number {
    return this.#history.end;
  }

  get floor(): number {
    return this.#history.floor;
  }

  at(position: number): Entry | undefined {
    return this.#history.at(position);
  }

  /** Nothing, for a call that stands already. */
  vertexFor(call: Call): RoleCall | undefined {
    const least = Math.max(this.floor, this.stable);
    let position = this.end - 1;
    while (position >= least && this.at(position) !== call) position--;
    return position < least ? undefined : (this.vertices.get(position) ?? this.#add(position));
  }

  /** A query passes a call that waits for its commit, so they may come out of order. */
  #add(position: number): RoleCall {
    const later = position > this.#latest ? [] : this.verticesFrom(position);
    this.#latest = Math.max(this.#latest, position);
    const vertex = this.graph.add(new RoleCall(this, position));
    for (const other of later) {
      this.vertices.delete(other.position);
      this.vertices.set(other.position, other);
    }
    return vertex;
  }

  /** A call that has yet to start has reached nobody. */
  isRevocable(position: number): boolean {
    return (
      this.vertices.has(position) || this.runner.effectState?.runs.get(this.at(position) as Call)?.started === false
    );
  }

  /** The position after its last effect, cue or call that stands. */
  get lastPin(): number {
    return recordedPins(new Map([['', this]]), undefined, (_, position) => this.isRevocable(position)).get('') ?? 0;
  }

  /** The first step that a replay up to `cut` would have to give the same values again, if there is one. */
  firstValueBefore(cut: number): number | undefined {
    const start = this.#history.snapshots.findLast(({ position }) => position <= cut)?.position ?? this.base;
    for (let position = start; position < cut; position++) if (givesValues(this.at(position)!)) return position;
    return undefined;
  }

  goBack(undone: readonly RoleCall[]): void {
    for (const { onUndo } of undone) for (const task of onUndo) task();
  }
}

/** A session whose roles are all in this process. A message between them carries what its sender depends on. */
export class SessionTimelines {
  readonly scope: string;
  /** By role. */
  readonly roles: Map<string, RoleTimeline> = new Map();

  constructor(
    readonly graph: DependencyGraph,
    readonly session: { readonly id: string; readonly runners: ReadonlyMap<string, RoleRunner> },
    readonly link: SessionLink,
  ) {
    this.scope = graph.newScope();
    for (const [role, runner] of session.runners) {
      const timeline = (runner.timeline = new RoleTimeline(this, runner));
      this.roles.set(role, timeline);
      graph.join(timeline, 'role');
    }
  }

  track({ name }: RoleRunner, call: Call, onUndo: () => void): Vertex | undefined {
    const vertex = this.roles.get(name)!.vertexFor(call);
    vertex?.onUndo.push(onUndo);
    return vertex;
  }

  /** By the names that the graph has for them. */
  scoped(cuts: Cuts): Cuts {
    return new Map([...cuts].map(([role, position]) => [this.scope + role, position]));
  }

  /** Lets stand all that lies before these positions, and all that it depends on. */
  pin(positionOf: (role: RoleTimeline) => number): void {
    this.graph.pin(new Map([...this.roles.values()].map((role) => [role.name, positionOf(role)])));
  }

  /** The session has ended, or a role has left the process. */
  close(): void {
    this.pin(({ end }) => end);
    for (const timeline of this.roles.values()) {
      timeline.runner.timeline = undefined;
      this.graph.leave(timeline);
    }
  }
}
