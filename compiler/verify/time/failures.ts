import { enter } from './moves.js';
import { type Check, NOW, SENT, variablesChecked, type Window } from './timeline.js';
import type { Work } from './work.js';
import { boundOf, type Zone } from './zone.js';

/** The parts of the invariant at a check in which it fails. */
export function failures(check: Check, invariant: Zone, work: Work): Zone[] {
  if (check.kind === 'wait') return check.windows.flatMap((window) => opensTooSoon(check, invariant, window));

  let zones = [invariant];
  for (const { after, before } of check.windows) {
    const missed: Zone[] = [];
    for (const zone of zones) {
      // A window is empty when one of the edges that open it lies beyond one of those that close it.
      for (const opens of after) {
        for (const closes of before) {
          const beyond = boundOf(opens.offset - closes.offset, !opens.strict && !closes.strict);
          if (!zone.allows(closes.variable, opens.variable, beyond)) continue;
          const part = zone.copy(variablesChecked(check));
          part.constrain(closes.variable, opens.variable, beyond);
          addIfNew(missed, part, (other) => other, work);
        }
      }
    }
    zones = missed;
  }
  return zones;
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

function opensTooSoon(check: Check, invariant: Zone, window: Window): Zone[] {
  const zone = invariant.copy(variablesChecked(check));
  if (!enter(zone, window) || !zone.constrain(NOW, SENT, boundOf(0, true))) return [];
  zone.forget(NOW);
  return [zone];
}
