// The protocol does not say where a role's code has its effects and cues, so a pin may be anywhere. Each crash gets its
// own pins, which covers those that stand through several crashes and those that a later rollback goes past.
import { withCauses } from '../../pins.js';
import type { GlobalState, Move } from './global-state.js';
import type { Crash, Pin } from './rollback.js';
import type { Search } from './search.js';

export interface PinCoverage {
  /** The crashes with pins, and those that came after one. */
  readonly crashes: number;
  /** The search saw every run with up to this many pins at each crash: 0, 1 or 2. */
  readonly exhausted: number;
  /** The random runs, which follow unless that is 2. */
  readonly samples: number;
}

const singles = (pins: readonly Pin[]): Pin[][] => pins.map((pin) => [pin]);

/** A pin adds nothing to one that keeps it anyway, by coming later in the same role or by depending on it. */
function pairs(pins: readonly Pin[], { roles }: GlobalState): Pin[][] {
  const causes = new Map(pins.map((pin) => [pin, withCauses(roles, new Map([pin]))]));
  const keeps = (pin: Pin, [role, position]: Pin): boolean => position <= (causes.get(pin)!.get(role) ?? 0);
  return pins.flatMap((one, index) =>
    pins.slice(index + 1).flatMap((other) => (keeps(one, other) || keeps(other, one) ? [] : [[one, other]])),
  );
}

/** Goes on from a search without pins, for up to `steps` crashes and states, and then with random runs. */
export function tryPins(search: Search, steps: number, samples: number): PinCoverage {
  const { covered } = search;
  const before = { ...covered };
  const exhausted = steps > 0 ? exhaust(search, covered.states + covered.crashes + steps) : 0;
  for (let run = 0; exhausted < 2 && run < samples; run++) search.sample((crash) => withRandomPins(search, crash));
  return { crashes: covered.crashes - before.crashes, exhausted, samples: covered.samples - before.samples };
}

/** Single pins go first, also in the states that only a pair leads to. */
function exhaust(search: Search, limit: number): number {
  const { covered, crashable, rules } = search;
  const passes = [singles, pairs].map((choices) => ({ choices, done: 0 }));
  let exhausted = 0;
  for (let pass; (pass = passes.find(({ done }) => done < crashable.length));) {
    exhausted = Math.max(exhausted, passes.indexOf(pass));
    const visit = crashable[pass.done++]!;
    for (const { pinning } of rules.crashesOf(visit.state)) {
      for (const pins of pass.choices(pinning!.inReach(), visit.state)) {
        const left = limit - covered.states - covered.crashes;
        if (left <= 0 || !search.exhaustAfter(visit, pinning!.with(pins), left)) return exhausted;
      }
    }
  }
  return passes.length;
}

function withRandomPins(search: Search, crash: Crash): Move {
  const inReach = crash.pinning!.inReach();
  if (inReach.length === 0) return crash;
  const [one, other] = [search.pick(inReach), search.pick(inReach)];
  return crash.pinning!.with(one[0] === other[0] ? [one] : [one, other]);
}
