import type { ClockRange, Timing } from './format/timing.js';

/** When each clock was last reset, in microseconds since the session began. A clock that is missing never was. */
export type Resets = ReadonlyMap<string, number>;

/** The first and the last microsecond of the session at which an action is allowed. */
export interface Window {
  readonly opens: number;
  readonly closes: number;
  /** The clock whose bound closes it. */
  readonly clock: string | undefined;
}

export type Punctuality =
  /** `time` is the nearest allowed one, so that lateness within the tolerance does not add up through resets. */
  | { readonly verdict: 'on-time'; readonly time: number }
  | { readonly verdict: 'too-early'; readonly opens: number }
  | { readonly verdict: 'too-late'; readonly window: Window | undefined };

const ALWAYS: Window = { opens: 0, closes: Infinity, clock: undefined };

export function windowsOf(timing: Timing | undefined, resets: Resets | undefined): Window[] {
  if (!timing?.allowed) return [ALWAYS];
  return timing.allowed.map((ranges) => windowOf(ranges, resets)).filter(({ opens, closes }) => opens <= closes);
}

function windowOf(ranges: readonly ClockRange[], resets: Resets | undefined): Window {
  let { opens, closes, clock } = ALWAYS;
  for (const { clock: name, min, max } of ranges) {
    const zero = resets?.get(name) ?? 0;
    if (min) opens = Math.max(opens, zero + min.microseconds + (min.strict ? 1 : 0));
    const last = max ? zero + max.microseconds - (max.strict ? 1 : 0) : Infinity;
    if (last < closes) [closes, clock] = [last, name];
  }
  return { opens, closes, clock };
}

export function lastOf(windows: readonly Window[]): Window | undefined {
  return windows.reduce<Window | undefined>(
    (last, next) => (last && last.closes >= next.closes ? last : next),
    undefined,
  );
}

export function punctuality(windows: readonly Window[], now: number, tolerance: number): Punctuality {
  if (windows.some(({ opens, closes }) => opens <= now && now <= closes)) return { verdict: 'on-time', time: now };
  let nextOpening = Infinity;
  for (const { opens, closes } of windows) {
    if (opens - tolerance <= now && now <= closes + tolerance) {
      return { verdict: 'on-time', time: now < opens ? opens : closes };
    }
    if (opens > now) nextOpening = Math.min(nextOpening, opens);
  }
  return nextOpening < Infinity
    ? { verdict: 'too-early', opens: nextOpening }
    : { verdict: 'too-late', window: lastOf(windows) };
}
