import { isAtRest } from '../../sessions/local-session.js';
import type { Replica } from './replica.js';
import type { Station } from './runner.js';

/** Notices a role that waits for a message which nobody is left to send. */
export function reviewRest(replica: Replica, station: Station): void {
  const { ledger, definition } = replica;
  const { runner } = station;
  if (station.trouble || !isAtRest(runner)) return;
  const others = definition.roles.filter(({ name }) => name !== runner.name && !ledger.isOut(name));

  if (runner.monitor.mayStop) {
    if (others.some(({ late }) => !late)) return;
    // A late role that is woken again does not take its record back. The counts in the records tell.
    const counts = [...station.sent, ...station.arrived].join();
    if (station.lastRest === counts) return;
    station.lastRest = counts;
    replica.record([station.settlement('rests')], station);
  } else if (others.length === 0 && ledger.lost.size === 0 && ledger.hasAllMail(runner.name, station.arrived)) {
    // The coordinator can still move a role that stands in a `try`, and so can the end of its patience.
    if (runner.machine.lossy || runner.monitor.active().some(({ kind }) => kind === 'try')) return;
    const violation = runner.violation({ code: 'unfinished', happened: 'is left alone, as all others have ended' });
    runner.halt();
    replica.record([replica.failure('failed', violation)], station);
  }
}
