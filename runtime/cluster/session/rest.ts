import type { Violation } from '../../../monitor/violation.js';
import { isAtRest, leftAlone } from '../../sessions/rest.js';
import type { Settled } from '../wire/frames.js';
import type { ClusterRunner } from './cluster-runner.js';
import type { SessionLog } from './log.js';

/** Notices a role that waits for a message which nobody is left to send. That is a fault, unless the role joins late. */
export function restOf(runner: ClusterRunner, log: SessionLog): Settled | Violation | undefined {
  if (!isAtRest(runner)) return undefined;
  const { machine, monitor } = runner;
  const others = machine.protocol.roles.filter(({ name }) => name !== runner.name && !log.isOut(name));

  if (monitor.mayStop) {
    // A late role that is woken again does not take its record back. The counts in the records tell.
    const counts = [...runner.sent, ...runner.arrived].join();
    if (others.some(({ late }) => !late) || runner.lastRest === counts) return undefined;
    // It may not have been called again after a rollback.
    if (runner.prior?.depart()) return undefined;
    runner.lastRest = counts;
    return runner.settlement('rests');
  }
  if (others.length > 0 || log.lost.size > 0 || !log.hasAllMail(runner.name, runner.arrived)) return undefined;
  // The coordinator can still move a role that stands in a `try`, and so can the end of its patience.
  return machine.lossy || monitor.active().some(({ kind }) => kind === 'try') ? undefined : leftAlone(runner);
}
