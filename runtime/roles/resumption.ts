import { isStep, type Call, type Entry } from '../../monitor/entries.js';
import { areConcurrent, type LinkedRegion } from '../../monitor/machine.js';
import { misfit, type Deed } from './misfit.js';
import { callsAfterErrors, priorEvents } from './prior-events.js';
import type { Resuming, RoleState } from './role-state.js';

/**
 * Holds a role's first run after it was loaded from a store to its history. Nothing has crashed, so a difference means
 * that the code has changed. To undo it, as after a crash, would let a deploy rewrite what has happened. That is done
 * only if somebody has `excused` the role.
 */
export class Resumption implements Resuming {
  /** The effects that the history has, and the run has yet to reach, by key. */
  readonly #expected = new Map<string, { readonly call: Call; readonly position: number }>();

  constructor(
    readonly runner: RoleState,
    readonly isExcused: boolean,
  ) {
    const history = runner.history!;
    const from = history.snapshots.at(-1)?.position ?? 0;
    const events = priorEvents(runner, from, [], undefined);
    const finished = new Set(
      events.flatMap(({ entry, rerun }) => (entry.kind === 'outcome' && !rerun ? entry.key : [])),
    );
    const lastStep = history.entries.findLastIndex(isStep) + history.base;
    const optional = callsAfterErrors(runner, from);
    for (const { entry, position } of events) {
      if (entry.kind !== 'call' || entry.repeatable || entry.nested || optional.has(entry.key)) continue;
      // One that was cut short may be cut short sooner in a replay.
      if (finished.has(entry.key) || position! > lastStep)
        this.#expected.set(entry.key, { call: entry, position: Math.max(from, position!) });
    }
  }

  get isPending(): boolean {
    return this.#expected.size > 0;
  }

  allowsCall(call: Call, region: LinkedRegion, isRecorded: boolean): boolean {
    this.#expected.delete(call.key);
    if (isRecorded || call.repeatable) return true;
    const deed = `run the effect ${call.name}`;
    if (!this.allows(deed, region)) return false;
    const position = this.runner.replaying?.nextStepIn(region);
    if (position !== undefined) this.differs(position, deed);
    return position === undefined;
  }

  allows(deed: Deed, region: LinkedRegion): boolean {
    const { runner } = this;
    for (const { call, position } of this.#expected.values()) {
      if (areConcurrent(runner.machine.regions[call.branch ?? 0]!, region)) continue;
      this.#stop(position, call, deed);
      return false;
    }
    return true;
  }

  differs(position: number, deed: Deed, cause?: unknown): void {
    this.#stop(position, this.runner.history!.at(position)!, deed, cause);
  }

  #stop(position: number, recorded: Entry, deed: Deed, cause?: unknown): void {
    const { runner } = this;
    if (this.isExcused) runner.host.diverged(runner, position, deed);
    else runner.host.fail(runner, misfit(runner.name, position, recorded, deed, cause));
  }

  interrupted(): void {
    this.#expected.clear();
  }
}
