import { enter } from './moves.js';
import { type Check, type Edge, NOW, SENT, variablesChecked, type Window } from './timeline.js';
import type { Work } from './work.js';
import { type Bound, boundOf, Zone } from './zone.js';

const YEARS = 2 ** 48;

/** One way for a check to fail. */
export interface Failure {
  /** What makes it fail. */
  readonly cause: Zone;
  /** The part of the invariant in which the cause holds. */
  readonly zone: Zone;
}

/** A quick test that says false for nearly every check that holds, and never for one that fails. */
export function isSuspect(check: Check, zone: Zone, work: Work): boolean {
  if (check.kind === 'wait') return failures(check, zone, work).length > 0;
  return check.windows.every(({ after, before }) =>
    after.some((opens) =>
      before.some((closes) => zone.allows(closes.variable, opens.variable, crossing(opens, closes))),
    ),
  );
}

export function failures(check: Check, invariant: Zone, work: Work): Failure[] {
  const narrowed = ({ cause, zone }: Failure, narrow: (zone: Zone) => boolean): Failure[] => {
    const part = { cause: cause.copy(), zone: zone.copy(variablesChecked(check)) };
    return narrow(part.zone) && narrow(part.cause) ? [part] : [];
  };
  let found: Failure[] = [{ cause: new Zone(), zone: invariant }];
  if (check.kind === 'wait') {
    return check.windows.flatMap((window) => narrowed(found[0]!, (zone) => opensTooSoon(zone, window)));
  }

  for (const { after, before } of check.windows) {
    const missed: Failure[] = [];
    for (const failure of found) {
      // A window is empty when one of the edges that open it lies beyond one of those that close it.
      for (const opens of after) {
        for (const closes of before) {
          const beyond = crossing(opens, closes);
          if (!failure.zone.allows(closes.variable, opens.variable, beyond)) continue;
          const [part] = narrowed(failure, (zone) => zone.constrain(closes.variable, opens.variable, beyond));
          if (part) addIfNew(missed, part, ({ zone }) => zone, work);
        }
      }
    }
    found = missed;
  }
  return found;
}

/** The check that a message is not sent years after every deadline of its receiver, which only an unbounded sender fails. */
export function senderIsBounded(check: Check): Check {
  const windows = check.windows.map(({ after, before }) => ({
    after: after.some(({ variable }) => variable === SENT) ? [{ variable: SENT, offset: -YEARS }] : [],
    before,
  }));
  return { ...check, windows };
}

/** Keeps a list in which no item's zone includes another's. Returns whether the item went in. */
export function addIfNew<T>(list: T[], item: T, zoneOf: (item: T) => Zone, work: Work): boolean {
  const zone = zoneOf(item);
  for (let i = list.length - 1; i >= 0; i--) {
    const other = zoneOf(list[i]!);
    work.matrix(zone);
    if (other.includes(zone)) return false;
    if (zone.includes(other)) list.splice(i, 1);
  }
  list.push(item);
  return true;
}

/** The bound on `closes.variable - opens.variable` within which a window closes before it opens. */
function crossing(opens: Edge, closes: Edge): Bound {
  return boundOf(opens.offset - closes.offset, !opens.strict && !closes.strict);
}

function opensTooSoon(zone: Zone, window: Window): boolean {
  const possible = enter(zone, window) && zone.constrain(NOW, SENT, boundOf(0, true));
  zone.forget(NOW);
  return possible;
}
