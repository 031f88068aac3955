// The code of parallel branches may share state, and a history has only the order of its inputs. If two branches were
// given theirs at once, the one with fewer promises on its way would go first. So a branch is given an input only when
// the others have gone as far as they can, in the first run as in a replay.
import { areConcurrent, type LinkedRegion } from '../../monitor/machine.js';
import type { Scheduler } from '../core/scheduler.js';

function isInBranch(region: LinkedRegion): boolean {
  for (let { owner } = region; owner; owner = owner.region.owner) if (owner.kind === 'parallel') return true;
  return false;
}

export class BranchTurns {
  /** The branch whose code may still be running. */
  #running: LinkedRegion | 'several' | undefined;
  /** The regions that wait for a message or a cue, and the calls that wait to end, in the order in which those came. */
  readonly #waiting = new Set<LinkedRegion | (() => void)>();

  constructor(
    readonly scheduler: Scheduler,
    readonly wake: (region: LinkedRegion) => void,
  ) {}

  get isWaiting(): boolean {
    return this.#waiting.size > 0;
  }

  /** The code of this region has been started, has been given something, or has taken a step. */
  note(region: LinkedRegion): void {
    if (!isInBranch(region)) return;
    if (!this.#running) this.scheduler.whenSettled(() => this.#next());
    this.#running = this.#isTaken(region) ? 'several' : region;
  }

  /** Whether an input in this region has to wait. If so, the region is woken in its turn. */
  holds(region: LinkedRegion): boolean {
    if (!this.#isTaken(region)) return false;
    this.#waiting.add(region);
    return true;
  }

  /** What to wait for before a call in this region ends. Its end is then to be noted. */
  turnOf(region: LinkedRegion): Promise<void> | undefined {
    if (!this.#isTaken(region)) return undefined;
    return new Promise((resolve) => this.#waiting.add(() => resolve(this.note(region))));
  }

  #isTaken(region: LinkedRegion): boolean {
    const running = this.#running;
    return running === 'several' ? isInBranch(region) : running !== undefined && areConcurrent(running, region);
  }

  #next(): void {
    this.#running = undefined;
    for (const waiting of this.#waiting) {
      this.#waiting.delete(waiting);
      if (typeof waiting === 'function') waiting();
      else this.wake(waiting);
      if (this.#running) return;
    }
  }
}
