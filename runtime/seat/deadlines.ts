import { checkTime, lateness } from '../../monitor/checks.js';
import { punctuality } from '../../monitor/clocks.js';
import { isWithin, type Edge } from '../../monitor/machine.js';
import type { Deadline } from '../../monitor/monitor.js';
import type { Violation } from '../../monitor/violation.js';
import { defer } from '../scheduler.js';
import type { Handle } from './handle.js';
import { WAIT, type Request } from './request.js';
import type { Seat } from './seat.js';

const toleranceOf = ({ host }: Seat): number => Math.round(host.settings.tolerance * 1000);

/** The time at which an action counts as taken, or `WAIT` while it is held back until its window opens. */
export function timeFor(handle: Handle, request: Request, edge: Edge): number | typeof WAIT {
  const { seat } = handle;
  const { monitor, timing } = seat.host.settings;
  if (!seat.machine.timed) return 0;
  const now = seat.now();
  if (monitor === 'off' || !edge.transition.timing) return now;

  // The role asked in time, so a timer that comes late is not its fault.
  const { heldUntil = Infinity } = request.options ?? {};
  if (heldUntil <= now && checkTime(seat.monitor, edge, heldUntil, 0) === heldUntil) return heldUntil;

  const verdict = checkTime(seat.monitor, edge, now, toleranceOf(seat));
  const opens = typeof verdict === 'number' ? verdict : verdict.opens;
  if (timing === 'enforce' && opens !== undefined && opens > now) {
    request.options = { ...request.options, heldUntil: opens };
    retryAt(handle, request, opens);
    return WAIT;
  }
  if (typeof verdict === 'number') return verdict;
  const reported = verdict.code === 'too-late' && seat.deadlines?.missedAt(edge);
  if (!reported) seat.refuse(verdict, handle.region);
  else if (monitor === 'enforce') throw reported;
  return now;
}

/** Going on without a message takes the place of receiving it, so it happens within the same window. */
export function timeToSkip(handle: Handle, request: Request, edge: Edge): number | typeof WAIT {
  const { seat } = handle;
  const now = seat.now();
  const result = punctuality(seat.monitor.windows(edge), now, 0);
  if (result.verdict === 'on-time' || seat.host.settings.monitor === 'off') return now;
  if (result.verdict === 'too-late') return result.window?.closes ?? now;
  retryAt(handle, request, result.opens);
  return WAIT;
}

export function retryAt(handle: Handle, request: Request, time: number): void {
  request.cancel?.();
  request.cancel = handle.seat.at(time, () => handle.seat.wakeAround(handle.region));
}

/** Keeps one timer for a role's next deadline, so that a deadline is noticed even when nothing happens. */
export class Deadlines {
  #watched: Deadline | undefined;
  #cancel: (() => void) | undefined;
  /** The violation for the watched deadline, once that has passed. */
  missed: Violation | undefined;

  constructor(readonly seat: Seat) {}

  /** The violation that was raised for this action, if its deadline has passed in silence. */
  missedAt({ from }: Edge): Violation | undefined {
    return from === this.#watched?.node ? this.missed : undefined;
  }

  update(): void {
    const { seat } = this;
    const deadline = seat.status === 'running' && !seat.replaying ? seat.monitor.deadline() : undefined;
    if (deadline?.node === this.#watched?.node && deadline?.closes === this.#watched?.closes) return;
    this.#watched = deadline;
    this.missed = undefined;
    this.setTimer();
  }

  /** A deadline keeps the process alive only when somebody awaits the session, and so has to hear of it. */
  setTimer(): void {
    const { seat } = this;
    const deadline = this.missed ? undefined : this.#watched;
    this.#cancel?.();
    this.#cancel =
      deadline && seat.at(deadline.closes + toleranceOf(seat) + 1, () => this.#expire(deadline), !seat.host.awaited);
  }

  #expire(deadline: Deadline): void {
    const { seat } = this;
    // After a stall, an action that was held back may be due as well, and it goes first.
    seat.wakeAll();
    if (this.#watched !== deadline) return;

    const { node } = deadline;
    const edge = node.edges.find((edge) => seat.monitor.windows(edge).some(({ closes }) => closes === deadline.closes));
    const violation = seat.violation(lateness(edge ?? node.edges[0]!, deadline, seat.now()), node.region);
    this.missed = violation;
    if (seat.host.settings.monitor !== 'enforce') return;

    // The code of a block that has run to its end may still be at work, and is what keeps the role from the action.
    const lingering = [...(seat.inner?.values() ?? [])].filter(({ region }) => isWithin(region, node.region));
    for (const handle of new Set([seat.handleFor(node.region)!, ...lingering])) handle.abortAndRenew(violation);
    // The role has one turn to deal with it, say by an interrupt. Work that ignores its signal must not hang the peers.
    defer(() => {
      if (this.missed === violation) seat.host.crashed(seat, violation);
    });
  }
}
