import { checkTime, lateness } from '../../monitor/checks.js';
import type { Edge } from '../../monitor/machine.js';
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
  if (monitor === 'off') return now;
  const verdict = checkTime(seat.monitor, edge, now, toleranceOf(seat));
  if (typeof verdict === 'number') return verdict;
  if (verdict.opens !== undefined && timing === 'enforce') {
    retryAt(handle, request, verdict.opens);
    return WAIT;
  }
  const reported = verdict.code === 'too-late' && seat.missedDeadline;
  if (!reported) seat.refuse(verdict, handle.region);
  else if (monitor === 'enforce') throw reported;
  return now;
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

  update(): void {
    const { seat } = this;
    const deadline = seat.status === 'running' && !seat.replaying ? seat.monitor.deadline() : undefined;
    if (deadline?.node === this.#watched?.node && deadline?.closes === this.#watched?.closes) return;
    this.#cancel?.();
    this.#watched = deadline;
    this.missed = undefined;
    this.#cancel = deadline && seat.at(deadline.closes + toleranceOf(seat) + 1, () => this.#miss(deadline));
  }

  #miss(deadline: Deadline): void {
    const { seat } = this;
    const { node } = deadline;
    const edge = node.edges.find((edge) => seat.monitor.windows(edge).some(({ closes }) => closes === deadline.closes));
    const violation = (this.missed = seat.violation(
      lateness(edge ?? node.edges[0]!, deadline, seat.now()),
      node.region,
    ));
    if (seat.host.settings.monitor !== 'enforce') return;
    const handle = seat.handleFor(node.region)!;
    handle.abort(() => violation);
    handle.renewSignal();
    // The role has one turn to deal with it, say by an interrupt. Work that ignores its signal must not hang the peers.
    defer(() => {
      if (this.missed === violation) seat.host.crashed(seat, violation);
    });
  }
}
