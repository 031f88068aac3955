import { MICROSECONDS_PER_SECOND } from '../format/timing.js';
import { clip, Malformed } from './entry.js';

type Scale = 'a number of seconds' | 'a date with a zone' | 'a date without a zone';

const NUMBER = /^-?\d+(\.\d+)?(e[+-]?\d+)?$/i;
const ISO_DATE =
  /^(\d{4}-\d\d-\d\d)(?:[T\s](\d\d:\d\d)(?::([0-5]\d|60)(?:[.,](\d+))?)?\s?(Z|UTC|[+-]\d\d(?::?\d\d)?)?)?$/i;

/** Beyond this, microseconds are no longer exact. As a date it lies in the year 2255. */
const MOST_SECONDS = Number.MAX_SAFE_INTEGER / MICROSECONDS_PER_SECOND;

/** Turns the timestamps of one session into microseconds since its first. */
export class Stopwatch {
  #origin = 0;
  #scale: Scale | undefined;

  read(timestamp: unknown): number | Malformed {
    if (typeof timestamp === 'number') return this.#seconds(timestamp);
    if (typeof timestamp !== 'string') return new Malformed('"time" must be a number of seconds or an ISO date');
    const usual = readUsual(timestamp);
    if (usual !== undefined) return this.#since(usual, 'a date with a zone');
    const text = timestamp.trim();
    const date = ISO_DATE.exec(text);
    if (!date) return NUMBER.test(text) ? this.#seconds(Number(text)) : new Malformed(whyUnreadable(text));
    const [, day, minute = '00:00', seconds = '0', fraction = '', zone] = date;
    const start = minuteOf(day!, minute, zone ?? 'Z');
    if (Number.isNaN(start)) return new Malformed(`there is no such time as "${clip(text)}"`);
    const within = Number(seconds) * MICROSECONDS_PER_SECOND + Math.round(Number(`0.${fraction}`) * 1e6);
    return this.#since(start * 1000 + within, zone ? 'a date with a zone' : 'a date without a zone');
  }

  #seconds(seconds: number): number | Malformed {
    if (Math.abs(seconds) < MOST_SECONDS) {
      return this.#since(Math.round(seconds * MICROSECONDS_PER_SECOND), 'a number of seconds');
    }
    return new Malformed(`the time ${seconds} is too large for seconds; if it counts milliseconds, divide it by 1000`);
  }

  #since(microseconds: number, scale: Scale): number | Malformed {
    if (this.#scale === undefined) this.#origin = microseconds;
    this.#scale ??= scale;
    if (scale === this.#scale) return microseconds - this.#origin;
    return new Malformed(
      `the time is ambiguous: it is ${scale}, but the session's first is ${this.#scale}; write them all alike`,
    );
  }
}

const USUAL = /^\d{4}-\d\d-\d\dT\d\d:\d\d:[0-5]\d\.\d{3}Z$/;
const ZERO = '0'.charCodeAt(0);

/** The start of the latest date in that form, such as `2024-01-31T09:30`, and its microseconds. */
let usualMinute = { text: '-', microseconds: NaN };

/** Reads a date as `toISOString` writes it, without taking it apart. That is most of the work for a line with clocks. */
function readUsual(text: string): number | undefined {
  if (!USUAL.test(text)) return undefined;
  if (text.indexOf(usualMinute.text) !== 0)
    usualMinute = {
      text: text.slice(0, 16),
      microseconds: minuteOf(text.slice(0, 10), text.slice(11, 16), 'Z') * 1000,
    };
  let milliseconds = 0;
  for (let at = 17; at < 23; at++) if (at !== 19) milliseconds = milliseconds * 10 + text.charCodeAt(at) - ZERO;
  return Number.isNaN(usualMinute.microseconds) ? undefined : usualMinute.microseconds + milliseconds * 1000;
}

/** Lines that follow one another mostly share their minute, and `Date` is slow. */
let latest = { day: '', minute: '', zone: '', milliseconds: NaN };

function minuteOf(day: string, minute: string, zone: string): number {
  if (day !== latest.day || minute !== latest.minute || zone !== latest.zone) {
    const offset = /^[+-]/.test(zone) ? `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : '00'}` : 'Z';
    // `Date` takes 30 February for a day in March.
    const exists = new Date(day).getUTCDate() === Number(day.slice(-2));
    latest = { day, minute, zone, milliseconds: exists ? Date.parse(`${day}T${minute}${offset}`) : NaN };
  }
  return latest.milliseconds;
}

function whyUnreadable(text: string): string {
  const time = `the time "${clip(text)}"`;
  if (/^\d\d?[./-]\d\d?[./-]\d\d/.test(text)) {
    return `${time} is ambiguous: either the day or the month may come first; write it as 2024-01-31T09:30:00Z`;
  }
  if (/^\d+,\d+$/.test(text)) return `${time} is ambiguous: the comma may mark decimals or thousands; write it as 1.5`;
  if (/^\d{4}-.*\d\s?[A-Z]{3,4}$/.test(text)) {
    return `${time} is ambiguous: zones share their abbreviations; write the offset, as in +01:00`;
  }
  return `${time} is neither a number of seconds nor an ISO date such as 2024-01-31T09:30:00Z`;
}
