import type { RoleRunner } from '../../roles/runner.js';
import type { MessageFrame } from '../wire/frames.js';
import { mailIn } from './journal.js';
import type { Replica } from './replica.js';
import type { Station } from './runner.js';

/** Every role of a session as the store has it at one moment. None of these runners is running. */
export interface Picture {
  readonly stations: ReadonlyMap<string, Station>;
  readonly runners: ReadonlyMap<string, RoleRunner>;
  /** The letters that are in no mailbox yet. */
  readonly underWay: readonly MessageFrame[];
}

const NOBODY = (): void => {};

/** The replica's log must be as long as it was when the rows were read. */
export function pictureOf(replica: Replica, rows: ReadonlyMap<string, string>): Picture {
  const { ledger, terms, definition, epochs } = replica;
  const mail = mailIn(rows);
  const stations = new Map<string, Station>();
  let underWay: MessageFrame[] = [];
  for (const { name: role } of definition.roles) {
    const station = replica.stationFor(role, terms.behaviours.get(role) ?? NOBODY);
    const { runner } = station;
    underWay = underWay.concat(station.journal.load(rows, mail.get(role) ?? []));
    if (runner.history) runner.history.floor = Math.max(runner.history.floor, ledger.floors.get(role) ?? 0);
    runner.status = ledger.lost.has(role) ? 'closed' : ledger.isOut(role) ? 'finished' : 'running';
    stations.set(role, station);
  }
  const runners = new Map([...stations].map(([role, { runner }]) => [role, runner]));
  return { stations, runners, underWay: underWay.filter((letter) => !epochs.isWithdrawn(letter)) };
}
