import { type Bound, type ClockRange, MICROSECONDS_PER_SECOND as SECOND, type Timing } from './timing.js';

const LARGE_UNITS = [
  ['d', 86_400 * SECOND],
  ['h', 3600 * SECOND],
  ['min', 60 * SECOND],
] as const;

/** Such as `1s < x <= 5s, reset(x)`, as between `[@Role:` and `]` in the source, or `within 5s`. */
export function timingText({ allowed, resets = [], within, after }: Timing): string {
  const parts = [
    allowed && constraintText(allowed),
    within !== undefined && `within ${durationText(within)}`,
    after !== undefined && `after ${durationText(after)}`,
    resets.length > 0 && `reset(${resets.join(', ')})`,
  ];
  return parts.filter(Boolean).join(', ') || 'true';
}

/** The constraint alone, without the resets. */
export function constraintText(allowed: Timing['allowed']): string {
  if (!allowed) return 'true';
  return allowed.map((ranges) => ranges.flatMap(rangeText).join(' and ') || 'true').join(' or ') || 'false';
}

/** Exact for whole microseconds, such as `250ms`, `21.5s` or `3min`. */
export function durationText(microseconds: number): string {
  if (microseconds === 0) return '0s';
  for (const [unit, size] of LARGE_UNITS) if (microseconds % size === 0) return `${microseconds / size}${unit}`;
  return Math.abs(microseconds) < SECOND ? `${decimal(microseconds, 3)}ms` : `${decimal(microseconds, 6)}s`;
}

function rangeText({ clock, min, max }: ClockRange): string[] {
  const value = (bound: Bound): string => durationText(bound.microseconds);
  const orEqual = (bound: Bound): string => (bound.strict ? '' : '=');
  if (min && max) {
    if (min.microseconds === max.microseconds && !min.strict && !max.strict) return [`${clock} = ${value(min)}`];
    return [`${value(min)} <${orEqual(min)} ${clock} <${orEqual(max)} ${value(max)}`];
  }
  if (min) return [`${clock} >${orEqual(min)} ${value(min)}`];
  return max ? [`${clock} <${orEqual(max)} ${value(max)}`] : [];
}

/** Moves the decimal point in the digits, since a division would round the longest times. */
function decimal(value: number, places: number): string {
  const [whole = '', finer = ''] = Math.abs(value).toFixed(3).split('.');
  const digits = whole.padStart(places + 1, '0');
  const fraction = (digits.slice(-places) + finer).replace(/0+$/, '');
  return `${value < 0 ? '-' : ''}${digits.slice(0, -places)}${fraction && `.${fraction}`}`;
}
