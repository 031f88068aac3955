import { checkTime, lateness } from '../../monitor/checks.js';
import { punctuality } from '../../monitor/clocks.js';
import { beginsLoop, isWithin, type Edge, type Node } from '../../monitor/machine.js';
import type { Deadline } from '../../monitor/monitor.js';
import { Violation, type Fault } from '../../monitor/violation.js';
import { WAIT, type Request } from './request.js';
import type { RoleFiber, RoleState } from './role-state.js';

const toleranceOf = ({ host }: RoleState): number => Math.round(host.settings.tolerance * 1000);

/** The time at which an action counts as taken, or `WAIT` while it is held back until its window opens. */
export function timeFor(fiber: RoleFiber, request: Request, edge: Edge): number | typeof WAIT {
  const { runner } = fiber;
  const { monitor, timing } = runner.host.settings;
  if (!runner.machine.timed) return 0;
  const now = runner.now();
  if (monitor === 'off' || !edge.transition.timing) return now;

  // The role asked in time, so a timer that comes late is not its fault.
  const { heldUntil = Infinity } = request.options ?? {};
  if (heldUntil <= now && checkTime(runner.monitor, edge, heldUntil, 0) === heldUntil) return heldUntil;

  const verdict = checkTime(runner.monitor, edge, now, toleranceOf(runner));
  const opens = typeof verdict === 'number' ? verdict : verdict.opens;
  if (timing === 'enforce' && opens !== undefined && opens > now) {
    request.options = { ...request.options, heldUntil: opens };
    retryAt(fiber, request, opens);
    return WAIT;
  }
  if (typeof verdict === 'number') return verdict;
  const reported = verdict.code === 'too-late' && runner.missedDeadline(edge);
  if (verdict.code === 'too-late' && !reported) passCheckpointLate(runner, edge.from);
  if (!reported) runner.refuse(verdict, fiber.region);
  else if (monitor === 'enforce') throw reported;
  return now;
}

/** Going on without a message takes the place of receiving it, so it happens within the same window. */
export function timeToSkip(fiber: RoleFiber, request: Request, edge: Edge): number | typeof WAIT {
  const { runner } = fiber;
  const now = runner.now();
  const result = punctuality(runner.monitor.windows(edge), now, 0);
  if (result.verdict === 'on-time' || runner.host.settings.monitor === 'off') return now;
  if (result.verdict === 'too-late') return result.window?.closes ?? now;
  retryAt(fiber, request, result.opens);
  return WAIT;
}

/** A role that is late for the action after a `checkpoint` gets no second chance, although it has not begun that action. */
function passCheckpointLate({ history }: RoleState, node: Node): void {
  if (node.checkpoint && !beginsLoop(node)) history?.passCheckpoint();
}

export function retryAt(fiber: RoleFiber, request: Request, time: number): void {
  request.cancel?.();
  request.cancel = fiber.runner.at(time, () => fiber.runner.wakeAround(fiber.region));
}

/** Keeps one timer for a role's next deadline, so that a deadline is noticed even when nothing happens. */
export class Deadlines {
  #watched: Deadline | undefined;
  #cancel: (() => void) | undefined;
  /** The violation for the watched deadline, once that has passed. */
  #missed: Violation | undefined;
  /** The position at which a replay has met that violation. */
  #missedAgainAt: number | undefined;

  constructor(readonly runner: RoleState) {}

  missedAt(edge: Edge | undefined): Violation | undefined {
    return !edge || edge.from === this.#watched?.node ? this.#missed : undefined;
  }

  update(): void {
    const { runner } = this;
    const deadline = runner.status === 'running' && !runner.replaying ? runner.monitor.deadline() : undefined;
    if (this.#missedAgainAt !== undefined && this.#missedAgainAt !== runner.replaying?.position)
      this.#missed = this.#missedAgainAt = undefined;
    if (deadline?.node === this.#watched?.node && deadline?.closes === this.#watched?.closes) return;
    this.#watched = deadline;
    this.#missed = undefined;
    this.setTimer();
  }

  /** A deadline keeps the process alive only when somebody awaits the session, and so has to hear of it. */
  setTimer(): void {
    const { runner } = this;
    const deadline = this.#missed ? undefined : this.#watched;
    this.#cancel?.();
    this.#cancel =
      deadline &&
      runner.at(deadline.closes + toleranceOf(runner) + 1, () => this.#expire(deadline), !runner.host.awaited);
  }

  #expire(deadline: Deadline): void {
    const { runner } = this;
    // After a stall, an action that was held back may be due as well, and it goes first.
    runner.wakeAll();
    if (this.#watched !== deadline) return;

    const violation = runner.violation(this.#faultAt(deadline), deadline.node.region);
    this.#missed = violation;
    if (runner.host.settings.monitor !== 'enforce') return;

    runner.cues?.lapse(deadline.node.region);
    passCheckpointLate(runner, deadline.node);
    runner.history?.add({ kind: 'overdue' });
    this.#abort(deadline, violation);
    // The role has one turn to deal with it, say by an interrupt. Work that ignores its signal must not hang the peers.
    runner.host.settings.scheduler.defer(() => {
      if (this.#missed === violation) runner.host.crashed(runner, violation);
    });
  }

  missAgain(): void {
    const { runner } = this;
    const deadline = runner.monitor.deadline();
    if (!deadline) return;
    this.#missed = new Violation(runner.host.id, runner.monitor, this.#faultAt(deadline), deadline.node.region);
    this.#missedAgainAt = runner.replaying?.position;
    this.#abort(deadline, this.#missed);
  }

  #faultAt(deadline: Deadline): Fault {
    const { runner } = this;
    const { edges } = deadline.node;
    const edge = edges.find((edge) => runner.monitor.windows(edge).some(({ closes }) => closes === deadline.closes));
    return lateness(edge ?? edges[0]!, deadline, runner.now());
  }

  #abort({ node }: Deadline, violation: Violation): void {
    const { runner } = this;
    // The code of a block that has run to its end may still be at work, and is what keeps the role from the action.
    const lingering = [...(runner.inner?.values() ?? [])].filter(({ region }) => isWithin(region, node.region));
    for (const fiber of new Set([runner.fiberFor(node.region)!, ...lingering])) fiber.abortAndRenew(violation);
  }
}
