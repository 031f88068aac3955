import type { Entry } from '../../../monitor/entries.js';
import { plainEntry } from '../../../monitor/records.js';
import { describeError, reviveError, type ErrorData } from '../wire/errors.js';

/** An entry as plain data. Of the error that an effect threw, it has what can leave a process. */
export function storedEntry(entry: Entry): Entry {
  return entry.kind === 'outcome' && entry.threw
    ? { ...entry, result: describeError(entry.result) }
    : plainEntry(entry);
}

export function loadedEntry(entry: Entry): Entry {
  return entry.kind === 'outcome' && entry.threw ? { ...entry, result: reviveError(entry.result as ErrorData) } : entry;
}
