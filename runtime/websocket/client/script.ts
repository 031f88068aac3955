import { areConcurrent, edgeOf, isIncoming, isWithin } from '../../../monitor/machine.js';
import type { Edge, LinkedRegion, Machine, Node } from '../../../monitor/machine.js';
import { runningLevel } from '../../../monitor/levels.js';
import { Monitor, type MonitorSnapshot } from '../../../monitor/monitor.js';
import { SessionError } from '../../core/errors.js';
import type { Entry } from '../frames.js';
import { isBackAtStart, leaveFreeBlocks } from '../holds.js';

/** An entry of the transcript that the role's code has yet to meet, with its place in the role's machine. */
export interface Line {
  readonly position: number;
  readonly entry: Exclude<Entry, { type: 'leave' | 'save' }>;
  /** The state that it moves on from. */
  readonly node: Node;
  /** Absent for a change of level. */
  readonly edge: Edge | undefined;
  /** The region that it ends from outside, if it is an interrupt or a change of level. */
  readonly ended: LinkedRegion | undefined;
  /** Which pass through the blocks around it is meant. */
  readonly instance: readonly number[];
}

/** The transcript as far as it has come, and the part of it that lies ahead of the role's code. */
export class Script {
  readonly lines: Line[] = [];
  /** How many of those are steps of the role's own. */
  steps = 0;
  /** The position after the last entry. */
  end: number;
  /** Stands where the role stands in the server. */
  readonly #ahead: Monitor;
  #held: Node[];
  #isResting: boolean;

  constructor(machine: Machine, position: number, [monitor, isResting]: ScriptSnapshot | [] = []) {
    this.end = position;
    (this.#ahead = new Monitor(machine)).restore(monitor);
    this.#isResting = isResting ?? true;
    this.#held = leaveFreeBlocks(this.#ahead);
  }

  snapshot(): ScriptSnapshot {
    return [this.#ahead.snapshot(), this.#isResting];
  }

  add(entry: Entry): void {
    const ahead = this.#ahead;
    if (entry.type === 'leave' && !entry.rests) ahead.position!.moveTo(this.#nodeAt(entry.region).next!);
    if (entry.type !== 'leave' && entry.type !== 'save') {
      const line = this.#lineOf(entry);
      this.lines.push(line);
      if (entry.type === 'step') this.steps++;
      advance(ahead, line);
    }
    if (entry.type !== 'save') this.#isResting = 'rests' in entry;
    this.#held = leaveFreeBlocks(ahead);
    this.end++;
  }

  #nodeAt(region: number): Node {
    return this.#ahead.at(this.#ahead.machine.regions[region]!)!;
  }

  #lineOf(entry: Line['entry']): Line {
    const ahead = this.#ahead;
    const place = (node: Node, edge: Edge | undefined, ended: LinkedRegion | undefined): Line => {
      return { position: this.end, entry, node, edge, ended, instance: ahead.instanceOf(ended ?? node.region) };
    };
    if (entry.type !== 'message' && entry.type !== 'step') {
      const block = ahead.machine.regions[entry.region]!.owner!;
      return place(block, undefined, runningLevel(ahead, block));
    }
    const node = this.#nodeAt(entry.region);
    const edge =
      entry.type === 'step'
        ? edgeOf(node, entry.action, entry.peer, entry.label)
        : node.edges.find(
            ({ action, peer, label }) => isIncoming(action) && peer === (entry.from ?? '') && label === entry.label,
          );
    if (edge) return place(node, edge, edge.from.children[0]);
    throw new SessionError(
      'protocol-mismatch',
      `The protocol does not have ${entry.label}() where the role was sent it.`,
    );
  }

  /** The region of a block at which the server holds, and which the code has left. */
  leftBy({ position }: Monitor): LinkedRegion | undefined {
    const isLeft = ({ children: [body] }: Node): boolean =>
      position!.standing(body!, { instance: this.#ahead.instanceOf(body!) }) === 'stale';
    return this.#held.find(isLeft)?.region;
  }

  /** The server holds a late role that has been given all its messages. */
  get mayRest(): boolean {
    return this.lines.length === 0 && !this.#isResting && isBackAtStart(this.#ahead);
  }

  /**
   * Offers the lines before `limit` that the code has come to, in order, until one is met. Parallel branches do not wait
   * for each other, and what ends a block does not wait for messages in it that the code has not asked for.
   */
  meetNext(monitor: Monitor, limit: number, meet: (line: Line) => boolean): Line | undefined {
    const { lines } = this;
    /** The regions with a line that is not met, each with whether one is a step of the role's own. */
    const blocked = new Map<LinkedRegion, boolean>();
    for (let index = 0, line; (line = lines[index]) && line.position < limit; index++) {
      const { entry, node, ended } = line;
      const standing = monitor.position?.standing(ended ?? node.region, line) ?? 'current';
      const passes = ([region, hasStep]: [LinkedRegion, boolean]): boolean =>
        areConcurrent(region, node.region) ||
        (!!ended && entry.type !== 'confirm' && !hasStep && isWithin(region, ended));
      if (standing === 'stale') this.#remove(index--);
      else if (standing === 'current' && monitor.at(node.region) === node && [...blocked].every(passes) && meet(line))
        return this.#remove(index);
      else blocked.set(node.region, blocked.get(node.region) === true || entry.type === 'step');
    }
    return undefined;
  }

  #remove(index: number): Line {
    const line = this.lines.splice(index, 1)[0]!;
    if (line.entry.type === 'step') this.steps--;
    return line;
  }
}

export type ScriptSnapshot = readonly [monitor: MonitorSnapshot, isResting: boolean];

/** Payloads and times are the server's to check. */
export function advance(monitor: Monitor, { entry, node, edge }: Line): void {
  if (edge) monitor.take(edge, undefined, 0);
  else if (entry.type === 'switch') monitor.position!.switchTo(monitor.machine.regions[entry.region]!);
  else monitor.position!.moveTo(node.next!);
}
