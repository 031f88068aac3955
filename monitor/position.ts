import type { Envelope } from './envelope.js';
import type { TryState } from './format/machine.js';
import { isWithin, type LinkedRegion, type Machine, type Node } from './machine.js';

export interface PositionSnapshot {
  /** For each region, the index of its state, or -1. */
  readonly at: readonly number[];
  readonly entries: readonly number[];
}

/** Whether a message belongs to the present, to a block that is yet to come, or to one that is over. */
export type Standing = 'current' | 'early' | 'stale';

/** Where a role with blocks stands: a state for each region that is active, and how often each frame was entered. */
export class Position {
  #at: (Node | undefined)[];
  /** A level of a `try` that can no longer run counts as entered, which makes its messages stale. */
  #entries: number[];
  /** For each region at a block: how many of the block's regions have not reached their end. */
  #unfinished: number[];
  /** Blocks whose regions have all ended. A role stays in one until it leaves, and may still interrupt it. */
  readonly completed: Set<Node> = new Set();
  /** How many active regions wait for a message. */
  listening = 0;
  /** How many active regions stand at the start of several blocks, with no step taken that decides among them. */
  undecided = 0;

  constructor(
    readonly machine: Machine,
    private readonly onLeave: (region: LinkedRegion) => void,
  ) {
    this.#at = machine.regions.map(() => undefined);
    this.#entries = machine.regions.map(() => 0);
    this.#unfinished = machine.regions.map(() => 0);
    this.#arrive(machine.root.nodes[0]!);
  }

  at(region: LinkedRegion): Node | undefined {
    return this.#at[region.index];
  }

  /** The states of all active regions from `region` down, each before those inside it. */
  active(region: LinkedRegion): Node[] {
    const first = this.at(region);
    const nodes = first ? [first] : [];
    for (const { children, blocks } of nodes) {
      for (const child of children) if (this.at(child)) nodes.push(this.at(child)!);
      for (const block of blocks) for (const child of block.children) nodes.push(this.at(child)!);
    }
    return nodes;
  }

  /** Moves one region on. If it stood at a block, everything inside the block ends. */
  moveTo(node: Node): void {
    this.#depart(node.region);
    this.#arrive(node);
  }

  /** Before a step from `from`: decides for each block around it that was only an option so far. */
  decide(from: Node): void {
    for (let node: Node | undefined = from; node; node = node.region.owner) {
      const choice: Node = this.at(node.region)!;
      if (choice === node) continue;
      for (const other of choice.blocks) if (other !== node) this.#retract(other);
      this.undecided--;
      if (choice.senders.length > 0) this.listening--;
      this.#at[node.region.index] = node;
      this.#unfinished[node.region.index] = node.children.length;
    }
  }

  /** The outermost block around a region that is only an option so far. */
  undecidedAround({ owner }: LinkedRegion): Node | undefined {
    if (!owner || this.undecided === 0) return undefined;
    return this.undecidedAround(owner.region) ?? (this.at(owner.region)?.blocks.includes(owner) ? owner : undefined);
  }

  /** Abandons the running level of a `try` for one of its handlers. */
  switchTo(handler: LinkedRegion): void {
    const block = handler.owner!;
    const crashed = signatureOf(handler);
    for (const level of block.children) {
      this.#depart(level);
      this.onLeave(level);
      const signature = signatureOf(level);
      if (!crashed.every((role) => signature.includes(role))) this.#entries[level.index] = 1;
    }
    this.completed.delete(block);
    this.#unfinished[block.region.index] = 1;
    this.#enter(handler);
  }

  /** Leaves the completed blocks from `region` down, but for a `try`, which only the coordinator can end. */
  leaveCompleted(region: LinkedRegion): boolean {
    const blocks = [...this.completed].filter((block) => block.kind !== 'try' && isWithin(block.region, region));
    for (const block of blocks) this.moveTo(block.next!);
    return blocks.length > 0;
  }

  /**
   * Leaves the completed blocks that are nearest to `region`, but none outside `within`. A completed scope in another
   * parallel branch thus stays open, and can still be interrupted.
   */
  leaveTowards(region: LinkedRegion, within: LinkedRegion = this.machine.root): boolean {
    if (!isWithin(region, within)) return false;
    return (
      this.leaveCompleted(region) || (region.owner !== undefined && this.leaveTowards(region.owner.region, within))
    );
  }

  instanceOf(region: LinkedRegion): number[] {
    return region.frames.map(({ index }) => this.#entries[index]!);
  }

  standing(region: LinkedRegion, { instance }: Pick<Envelope, 'instance'>): Standing {
    for (let depth = 0; depth < region.frames.length; depth++) {
      const frame = region.frames[depth]!;
      const entries = this.#entries[frame.index]!;
      // A sender without a monitor gives no instance, and so means the one that is running or the next.
      const entry = instance[depth] ?? (this.at(frame) ? entries : entries + 1);
      if (entry > entries) return 'early';
      if (entry < entries || !this.at(frame)) return 'stale';
    }
    return this.at(region) ? 'current' : 'early';
  }

  snapshot(): PositionSnapshot {
    return { at: this.#at.map((node) => node?.index ?? -1), entries: [...this.#entries] };
  }

  restore({ at, entries }: PositionSnapshot): void {
    this.#at = this.machine.regions.map((region) => region.nodes[at[region.index]!]);
    this.#entries = [...entries];
    this.completed.clear();
    this.listening = this.undecided = 0;
    for (const node of this.active(this.machine.root)) {
      if (node.senders.length > 0) this.listening++;
      if (node.blocks.length > 0) this.undecided++;
      const unfinished = node.children.filter((child) => (this.at(child)?.kind ?? 'end') !== 'end').length;
      this.#unfinished[node.region.index] = unfinished;
      if (node.next && unfinished === 0) this.completed.add(node);
    }
  }

  #arrive(node: Node): void {
    const { region } = node;
    this.#at[region.index] = node;
    if (node.senders.length > 0) this.listening++;
    if (node.blocks.length > 0) {
      this.undecided++;
      for (const { children } of node.blocks) for (const child of children) this.#enter(child);
    } else if (node.next) {
      const starting = node.kind === 'parallel' ? node.children : node.children.slice(0, 1);
      this.#unfinished[region.index] = starting.length;
      for (const child of starting) this.#enter(child);
    } else if (node.kind === 'end' && region.owner && --this.#unfinished[region.owner.region.index]! === 0) {
      this.completed.add(region.owner);
    }
  }

  #enter(region: LinkedRegion): void {
    if (region.owner!.kind !== 'parallel') {
      this.#entries[region.index]!++;
      for (const inner of innerFrames(this.machine, region)) this.#entries[inner.index] = 0;
    }
    this.#arrive(region.nodes[0]!);
  }

  #depart(region: LinkedRegion): void {
    const node = this.at(region);
    if (!node) return;
    this.#at[region.index] = undefined;
    if (node.senders.length > 0) this.listening--;
    if (node.next) this.completed.delete(node);
    for (const child of node.children) {
      this.#depart(child);
      this.onLeave(child);
      if (node.kind === 'try') this.#entries[child.index] = 1;
    }
    if (node.blocks.length === 0) return;
    this.undecided--;
    for (const block of node.blocks) this.#retract(block);
  }

  /** Leaves a block in which the role has taken no step, as if it had never been in it. */
  #retract({ kind, children }: Node): void {
    for (const child of children) {
      if (kind === 'scope') this.#entries[child.index]!--;
      this.#retract(this.at(child)!);
      this.#depart(child);
    }
  }
}

/** The crashed roles that a level of a `try` handles; none for its body. */
export function signatureOf(level: LinkedRegion): readonly string[] {
  const { handlers } = level.owner!.state as TryState;
  return handlers.find(({ region }) => region === level.index)?.crashed ?? [];
}

const inner = new WeakMap<LinkedRegion, LinkedRegion[]>();

function innerFrames(machine: Machine, frame: LinkedRegion): LinkedRegion[] {
  let frames = inner.get(frame);
  if (!frames) inner.set(frame, (frames = machine.regions.filter((region) => region.frames.at(-2) === frame)));
  return frames;
}
