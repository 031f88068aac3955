import { lastOf, windowsOf, type Resets, type Window } from './clocks.js';
import type { Envelope } from './envelope.js';
import type { Action } from './format/machine.js';
import type { Update } from './format/update.js';
import { edgeOf, isIncoming, isWithin, type Edge, type LinkedRegion, type Machine, type Node } from './machine.js';
import { Position, type PositionSnapshot, type Standing } from './position.js';
import { compute } from './updates.js';
import { Variables, type VariablesSnapshot } from './variables.js';

/** Plain data. For a role with nothing to remember but one state, it is that state's index. */
export type MonitorSnapshot =
  | number
  | {
      readonly position: number | PositionSnapshot;
      readonly resets?: readonly (readonly [string, number])[];
      readonly variables?: VariablesSnapshot;
      readonly turns?: readonly (readonly [string, readonly [instance: string, count: number]])[];
    };

export interface Deadline extends Window {
  readonly node: Node;
}

export const NO_FRAMES: readonly number[] = [];

/** Follows one role of one session through its machine. Times are microseconds since the session began. */
export class Monitor {
  /** The state of a role without blocks, which most roles are. The others have a `position`. */
  #node: Node;
  readonly position: Position | undefined;
  #resets: Map<string, number> | undefined;
  #variables: Variables | undefined;
  /** For each channel, how many unreliable messages and races the role has behind it in the present instance. */
  #turns: Map<string, readonly [instance: string, count: number]> | undefined;

  constructor(readonly machine: Machine) {
    this.#node = machine.root.nodes[0]!;
    this.#update(machine.root, machine.role.regions[0]?.before);
    this.position =
      machine.regions.length > 1
        ? new Position(machine, (region) => this.#variables?.handOver(region), this.#update.bind(this))
        : undefined;
  }

  at(region: LinkedRegion): Node | undefined {
    return this.position === undefined ? this.#node : this.position.at(region);
  }

  /** The same as `at`, for a role without blocks. */
  get node(): Node {
    return this.#node;
  }

  active(within: LinkedRegion = this.machine.root): Node[] {
    return this.position ? this.position.active(within) : [this.#node];
  }

  /** The role is done, or is one that joins late and stands where it may never be called. */
  get mayStop(): boolean {
    const node = this.at(this.machine.root)!;
    return node.kind === 'end' || (node.index === 0 && this.machine.role.late === true);
  }

  /**
   * The edge for this action, if the role may take it now. An interrupt is a `send` to the peer `''`. When the action
   * comes after blocks that have run to their end, the role leaves them; when there is no edge, nothing changes.
   */
  find(action: Action, peer: string, label: string, within: LinkedRegion = this.machine.root): Edge | undefined {
    const { position } = this;
    if (!position) return edgeOf(this.#node, action, peer, label);
    const edge = this.#findActive(action, peer, label, within);
    return edge || position.completed.size === 0 ? edge : this.#findBeyondBlocks(action, peer, label, within);
  }

  /** Apart from `find`, so that V8 can inline that into every step. */
  #findBeyondBlocks(action: Action, peer: string, label: string, within: LinkedRegion): Edge | undefined {
    const position = this.position!;
    let edge;
    const goBack = this.mark();
    for (const region of this.machine.byMessage.get(label)?.get(peer) ?? []) {
      while (!edge && position.leaveTowards(region, within)) edge = this.#findActive(action, peer, label, within);
      if (edge) break;
      goBack();
    }
    return edge;
  }

  #findActive(action: Action, peer: string, label: string, within: LinkedRegion): Edge | undefined {
    let found: Edge | undefined;
    for (const region of this.machine.byMessage.get(label)?.get(peer) ?? []) {
      const node = this.at(region);
      const edge = node && edgeOf(node, action, peer, label);
      // A scope's interrupts belong to its body as well, and the innermost scope with that label wins.
      if (!edge || !(isWithin(region, within) || (peer === '' && isWithin(within, region)))) continue;
      if (!found || isWithin(region, found.from.region)) found = edge;
    }
    return found;
  }

  /** Gives a function that undoes the leaving of blocks from now on. The role must have blocks. */
  mark(): () => void {
    const position = this.position!.snapshot();
    const variables = this.machine.loopVariables.size > 0 ? (this.#variables?.snapshot() ?? []) : undefined;
    return () => {
      this.position!.restore(position);
      if (variables) this.#variables = new Variables(variables);
    };
  }

  /** Leaves every block from `within` down that has run to its end. Says whether there was one. */
  settle(within: LinkedRegion = this.machine.root): boolean {
    if (!this.position?.completed.size || !this.position.leaveCompleted(within)) return false;
    while (this.position.leaveCompleted(within));
    return true;
  }

  /** Moves along an edge that `find` gave. Without a payload, an unreliable message is skipped. */
  take(edge: Edge, payload: readonly unknown[] | undefined, time: number): void {
    if (!edge.plain) this.#remember(edge, payload, time);
    if (this.position?.undecided) this.position.decide(edge.from);
    if (this.position) this.position.moveTo(edge.to);
    else this.#node = edge.to;
    // Again after the move, so that an interrupt's values replace those of the block that it ends.
    if (!edge.plain && edge.from.kind === 'scope') this.#bind(edge, payload);
  }

  /** The same as `take`, for a plain edge of a role without blocks. */
  takePlain(edge: Edge): void {
    this.#node = edge.to;
  }

  #remember(edge: Edge, payload: readonly unknown[] | undefined, time: number): void {
    const { timing, unreliable, before, after } = edge.transition;
    this.#update(edge.from.region, before);
    this.#bind(edge, payload);
    this.#update(edge.from.region, after);
    for (const clock of timing?.resets ?? []) (this.#resets ??= new Map()).set(clock, time);
    if (unreliable) this.#countTurn(edge);
    // Both ends count a race whether or not an opening was sent, so one that comes afterwards is known to have lost.
    for (const opening of edge.from.race?.channels ?? []) this.#countTurn(opening);
  }

  #countTurn(edge: Edge): void {
    const instance = this.instanceOf(edge.from.region).join();
    (this.#turns ??= new Map()).set(channelOf(edge), [instance, this.turnOf(edge)]);
  }

  #bind({ from, transition: { payload: fields = [] } }: Edge, payload: readonly unknown[] | undefined): void {
    if (this.machine.variables.size === 0) return;
    for (const [index, { name }] of fields.entries()) {
      if (name === undefined || !this.machine.variables.has(name)) continue;
      (this.#variables ??= new Variables()).set(from.region.index, name, payload?.[index]);
    }
  }

  #update(region: LinkedRegion, updates: readonly Update[] | undefined): void {
    if (!updates) return;
    const values = updates.map((update) => this.#compute(region, update));
    for (const [index, { name }] of updates.entries())
      (this.#variables ??= new Variables()).set(region.index, name, values[index]);
  }

  #compute(region: LinkedRegion, update: Update): unknown {
    return compute(update, (name) => this.#variables?.get(region, name), this.machine.loopVariables);
  }

  /** What a name means in the assertion of `edge`. An interrupt sees the values of the block that it would end. */
  variable({ from, transition }: Edge, name: string): unknown {
    const pending = transition.before?.find((update) => update.name === name);
    if (pending) return this.#compute(from.region, pending);
    const variables = this.#variables;
    if (!variables) return undefined;
    const inner = from.kind === 'scope' ? this.position!.active(from.children[0]!) : [];
    const latest = inner.findLast(({ region }) => variables.has(region, name)) ?? from;
    return variables.get(latest.region, name);
  }

  /** Equal for monitors of one role whose loop variables have the same values. */
  get loopKey(): string {
    const { loopVariables } = this.machine;
    const stored = loopVariables.size > 0 ? (this.#variables?.snapshot() ?? []) : [];
    return JSON.stringify(stored.filter(([, name, value]) => loopVariables.has(name) && value !== undefined).sort());
  }

  instanceOf(region: LinkedRegion): readonly number[] {
    return region.frames.length > 0 ? this.position!.instanceOf(region) : NO_FRAMES;
  }

  /** The turn of the unreliable message or the opening that this edge sends or awaits. */
  turnOf(edge: Edge): number {
    return this.#turnsTaken(channelOf(edge), edge.from.region) + 1;
  }

  #turnsTaken(channel: string, region: LinkedRegion): number {
    const [instance, count] = this.#turns?.get(channel) ?? [];
    return instance === this.instanceOf(region).join() ? count! : 0;
  }

  standing(region: LinkedRegion, envelope: Envelope): Standing {
    const standing = this.position?.standing(region, envelope) ?? 'current';
    if (standing !== 'current' || envelope.turn === 0) return standing;
    return envelope.turn <= this.#turnsTaken(`?${region.lane} ${envelope.from}`, region) ? 'stale' : 'current';
  }

  get turns(): unknown[] {
    return [...(this.#turns ?? [])];
  }

  get resets(): Resets | undefined {
    return this.#resets;
  }

  windows(edge: Edge): Window[] {
    return windowsOf(edge.transition.timing, this.#resets);
  }

  /** When the race at this state runs out of time, if it can. */
  timeoutAt({ race }: Node): number | undefined {
    return race?.timeout && this.windows(race.timeout)[0]!.opens;
  }

  /** The first moment by which the role has to have acted. In a choice, that is when the last branch closes. */
  deadline(within: LinkedRegion = this.machine.root): Deadline | undefined {
    if (!this.position?.completed.size) return this.#deadlineAmong(this.active(within));
    // The action after a block is due whether or not the role has left the block yet.
    const goBack = this.mark();
    this.settle(within);
    const deadline = this.#deadlineAmong(this.active(within));
    goBack();
    return deadline;
  }

  #deadlineAmong(nodes: readonly Node[]): Deadline | undefined {
    let first: Deadline | undefined;
    for (const node of nodes) {
      if (node.kind !== 'action' || node.blocks.length > 0) continue;
      // A contender need not send its opening, so that gives it no more time for the verdict.
      const edges = node.race
        ? node.edges.filter((edge) => !(edge.action === 'send' && edge.transition.opening))
        : node.edges;
      if (edges.length === 0) continue;
      const last = lastOf(edges.flatMap((edge) => this.windows(edge))) ?? {
        opens: 0,
        closes: -1,
        clock: undefined,
      };
      if (last.closes < (first?.closes ?? Infinity)) first = { ...last, node };
    }
    return first;
  }

  snapshot(): MonitorSnapshot {
    const more = this.position ?? this.#resets ?? this.#variables ?? this.#turns;
    return more === undefined ? this.#node.index : this.#wholeSnapshot();
  }

  #wholeSnapshot(): MonitorSnapshot {
    return {
      position: this.position?.snapshot() ?? this.#node.index,
      ...(this.#resets && { resets: [...this.#resets] }),
      ...(this.#variables && { variables: this.#variables.snapshot() }),
      ...(this.#turns && { turns: [...this.#turns] }),
    };
  }

  /** Without a snapshot, goes back to the start. */
  restore(snapshot: MonitorSnapshot = new Monitor(this.machine).snapshot()): void {
    const { position, resets, variables, turns } = typeof snapshot === 'number' ? { position: snapshot } : snapshot;
    if (typeof position === 'number') this.#node = this.machine.root.nodes[position]!;
    else this.position!.restore(position);
    this.#resets = resets && new Map(resets);
    this.#variables = variables && new Variables(variables);
    this.#turns = turns && new Map(turns);
  }
}

function channelOf({ action, peer, lane, from }: Edge): string {
  return isIncoming(action) ? `?${from.region.lane} ${peer}` : `!${lane} ${peer}`;
}
