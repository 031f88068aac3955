import { TIMEOUT_LABEL } from '../../monitor/format/machine.js';
import type { Node } from '../../monitor/machine.js';
import type { Message } from './messages.js';
import type { Request } from './request.js';
import type { RoleFiber, RoleState } from './role-state.js';

/** `Message` keeps `string` as the type of `from`, so that code without races need not test for `null`. */
export const timedOut = (): Message => ({ from: null as never, label: TIMEOUT_LABEL, payload: [] });

/** Ends a race that has run out of time, if the request listens to it. Even one that names a contender is told. */
export function attemptTimeout({ runner, region }: RoleFiber, { peer }: Request): Message | undefined {
  const { monitor } = runner;
  const now = runner.now();
  const isOver = (node: Node): boolean =>
    (monitor.timeoutAt(node) ?? Infinity) <= now && (peer === undefined || node.senders.includes(peer));
  const race = monitor.active(region).find(isOver);
  if (!race || !runner.hasMailUntil(monitor.timeoutAt(race)!)) return undefined;
  if (runner.turns?.holds(region)) return undefined;
  const edge = race.race!.timeout!;
  const { label, payload } = timedOut();
  if (runner.prior?.allows({ action: 'receive', peer: '', label, payload }, edge.from.region) === false)
    return undefined;
  if (edge.checkpoint) {
    runner.history?.passCheckpoint();
    runner.shouldSave = true;
  }
  runner.host.emit({ type: 'timeout', role: runner.name, position: runner.history?.end ?? 0 }, now);
  runner.step(edge, now);
  return timedOut();
}

/** When the first of a role's races runs out of time, among those that do so after `since`. */
export function nextTimeout({ monitor, machine }: RoleState, since = -1): number {
  const times = machine.races ? monitor.active().map((node) => monitor.timeoutAt(node) ?? Infinity) : [];
  return times.reduce((first, time) => (time > since ? Math.min(first, time) : first), Infinity);
}

/** Wakes an arbiter when a race of its runs out of time. The time follows from its history, so any run can set the timer. */
export class RaceTimer {
  #due = Infinity;
  #cancel: (() => void) | undefined;

  constructor(readonly runner: RoleState) {}

  update(): void {
    const { runner } = this;
    // One that is over needs no timer, as it ends when the role next listens.
    const since = Math.min(runner.now(), this.#due - 1);
    const due = runner.status === 'running' && !runner.replaying ? nextTimeout(runner, since) : Infinity;
    if (due === this.#due) return;
    this.#cancel?.();
    this.#due = due;
    this.#cancel = due === Infinity ? undefined : runner.at(due, () => this.#expire());
  }

  #expire(): void {
    this.#due = Infinity;
    this.runner.wakeAll();
  }
}
