import { isStep, type Entry } from '../../monitor/entries.js';
import { areConcurrent, isIncoming, type LinkedRegion, type Machine } from '../../monitor/machine.js';
import { stepTaken } from '../../monitor/replay.js';
import type { PriorEvent } from './prior-events.js';

/** What the role's code is given, as against what it does. */
const isInput = (entry: Entry): boolean =>
  entry.kind === 'outcome' || entry.kind === 'cue' || ('time' in entry && isIncoming(stepTaken(entry).action));

/** The events of a role's last run, in their order. Among those of parallel branches, only that of the inputs counts. */
export class PriorOrder {
  #events: PriorEvent[];
  /** Those that the new run has yet to pass start here. */
  #first = 0;
  /** The regions of the calls that were not made in the root, by key. */
  readonly #branches = new Map<string, number>();

  constructor(
    readonly machine: Machine,
    events: PriorEvent[],
  ) {
    this.#events = events;
    for (const { entry } of events)
      if (entry.kind === 'call' && entry.branch !== undefined) this.#branches.set(entry.key, entry.branch);
  }

  get events(): readonly PriorEvent[] {
    return this.#events;
  }

  /** The first event that is neither passed nor a call. What is undone in a parallel branch holds no region up. */
  head(region?: LinkedRegion): PriorEvent | undefined {
    for (let index = this.#start(); index < this.#events.length; index++) {
      const event = this.#events[index]!;
      if (event.passed || event.entry.kind === 'call') continue;
      const isKept = event.position !== undefined && !event.rerun;
      if (!region || isKept || !this.isConcurrent(event, region)) return event;
    }
    return undefined;
  }

  /** Whether every event before this one has been passed. */
  isFirst(event: PriorEvent): boolean {
    return this.#events[this.#start()] === event;
  }

  #start(): number {
    while (this.#events[this.#first]?.passed) this.#first++;
    return this.#first;
  }

  /** The first undone event that passes the test, among those that come in order with this region's code. */
  nextUndone(region: LinkedRegion, test: (event: PriorEvent) => boolean): PriorEvent | undefined {
    for (let index = this.#first; index < this.#events.length; index++) {
      const event = this.#events[index]!;
      if (event.position === undefined && test(event) && !this.isConcurrent(event, region)) return event;
    }
    return undefined;
  }

  /** The first undone message, cue or outcome that the new run has yet to be given, in any branch. */
  nextInput(): PriorEvent | undefined {
    for (let index = this.#first; index < this.#events.length; index++) {
      const event = this.#events[index]!;
      if (!event.passed && event.position === undefined && isInput(event.entry)) return event;
    }
    return undefined;
  }

  /** The events that have yet to be passed, and come before this one. */
  pendingBefore(event: PriorEvent): PriorEvent[] {
    return this.#events.slice(this.#first, this.#events.indexOf(event)).filter(({ passed }) => !passed);
  }

  after(event: PriorEvent): PriorEvent[] {
    return this.#events.slice(this.#events.indexOf(event) + 1);
  }

  isConcurrent(event: PriorEvent, region: LinkedRegion): boolean {
    return areConcurrent(this.regionOf(event), region);
  }

  regionOf({ entry }: PriorEvent): LinkedRegion {
    const { regions, root } = this.machine;
    if (entry.kind === 'outcome') return regions[this.#branches.get(entry.key) ?? 0] ?? root;
    const index = isStep(entry) ? entry.region : 'branch' in entry ? entry.branch : undefined;
    return regions[index ?? 0] ?? root;
  }

  /** Has an event that was passed take its place again. */
  reopen(event: PriorEvent): void {
    event.passed = false;
    this.#first = 0;
  }

  /** For an event that has not been passed. */
  remove(event: PriorEvent): void {
    this.#events.splice(this.#events.indexOf(event), 1);
  }

  keep(test: (event: PriorEvent) => boolean): void {
    this.#events = this.#events.filter(test);
    this.#first = 0;
  }
}
