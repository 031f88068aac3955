import type { Seat } from '../../seat/seat.js';
import type { Letter } from '../wire/frames.js';
import { mailIn } from './journal.js';
import type { Replica } from './replica.js';
import type { Station } from './station.js';

/** Every role of a session as the store has it at one moment. None of these seats is running. */
export interface Picture {
  readonly stations: ReadonlyMap<string, Station>;
  readonly seats: ReadonlyMap<string, Seat>;
  /** The letters that are in no mailbox yet. */
  readonly underWay: readonly Letter[];
}

const NOBODY = (): void => {};

/** The replica's log must be as long as it was when the rows were read. */
export function pictureOf(replica: Replica, rows: ReadonlyMap<string, string>): Picture {
  const { ledger, terms, definition, epochs } = replica;
  const mail = mailIn(rows);
  const stations = new Map<string, Station>();
  let underWay: Letter[] = [];
  for (const { name: role } of definition.roles) {
    const station = replica.stationFor(role, terms.behaviours.get(role) ?? NOBODY);
    const { seat } = station;
    underWay = underWay.concat(station.journal.load(rows, mail.get(role) ?? []));
    if (seat.history) seat.history.floor = Math.max(seat.history.floor, ledger.floors.get(role) ?? 0);
    seat.status = ledger.lost.has(role) ? 'closed' : ledger.isOut(role) ? 'finished' : 'running';
    stations.set(role, station);
  }
  const seats = new Map([...stations].map(([role, { seat }]) => [role, seat]));
  return { stations, seats, underWay: underWay.filter((letter) => !epochs.isWithdrawn(letter)) };
}
