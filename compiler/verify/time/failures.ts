import { enter } from './moves.js';
import { type Check, NOW, SENT, variablesChecked, type Window } from './timeline.js';
import type { Work } from './work.js';
import { boundOf, Zone } from './zone.js';

/** One way for a check to fail. */
export interface Failure {
  /** What makes it fail. */
  readonly cause: Zone;
  /** The part of the invariant in which the cause holds. */
  readonly zone: Zone;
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
          const beyond = boundOf(opens.offset - closes.offset, !opens.strict && !closes.strict);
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

/** Whether the message can be sent any time later than every deadline of its receiver. */
export function senderIsUnbounded({ kind, windows }: Check, invariant: Zone): boolean {
  const outruns = ({ after, before }: Window): boolean =>
    after.some(({ variable }) => variable === SENT) &&
    before.some(({ variable }) => invariant.bound(SENT, variable) === Infinity);
  return kind === 'receive' && windows.every(outruns);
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

function opensTooSoon(zone: Zone, window: Window): boolean {
  const possible = enter(zone, window) && zone.constrain(NOW, SENT, boundOf(0, true));
  zone.forget(NOW);
  return possible;
}
