import { UsageError } from '../core/errors.js';
import { StoreRefusal } from './refusal.js';
import type { Change, Commit, StoreConnection } from './store.js';
import { claimsOf, forEachText } from './trip.js';

/** PostgreSQL has no NUL in its text, and UTF-8 has no half of a surrogate pair. JSON escapes both. */
const UNSTORABLE = /[\0\p{Cs}]/u;
const SURROGATE = /[\ud800-\udfff]/;

/** Every commit passes here, and the two quick searches cost a fraction of the exact one. */
const isUnstorable = (text: string): boolean => text.includes('\0') || (SURROGATE.test(text) && UNSTORABLE.test(text));

/** Makes every kind of store refuse the same calls, where one would fail and another would quietly alter the text. */
export function guarded(connection: StoreConnection, { readOnly }: { readonly readOnly: boolean }): StoreConnection {
  const checked: StoreConnection = {
    ...connection,
    async commit(process, serial, commits) {
      checkTrip(commits);
      return connection.commit(process, serial, commits);
    },
    async read(unit, query) {
      const { rows = { keys: [] } } = query;
      checkLookup('keys' in rows ? [unit, ...rows.keys] : [unit, rows.prefix, rows.after ?? '']);
      return connection.read(unit, query);
    },
    async peek(peeks) {
      checkLookup(peeks.flatMap(({ unit, prefix }) => [unit, prefix]));
      return connection.peek(peeks);
    },
    async withMail(process, units) {
      checkLookup(units);
      return connection.withMail(process, units);
    },
    async find(kind, name) {
      checkLookup([kind, name]);
      return connection.find(kind, name);
    },
    async search(kind, filter) {
      checkLookup([kind, filter.type ?? '', filter.after?.unit ?? '', ...(filter.statuses ?? [])]);
      return connection.search(kind, filter);
    },
  };
  if (!readOnly) return checked;
  const refuse = (): Promise<never> => Promise.reject(new UsageError('This connection to the store only reads.'));
  return { ...checked, acquire: refuse, renew: refuse, fence: refuse, release: refuse, commit: refuse };
}

function checkTrip(commits: readonly Commit[]): void {
  const claimed = new Set<string>();
  for (const commit of commits) {
    commit.forEach(checkChange);
    for (const claim of claimsOf(commit)) {
      if (claimed.has(claim)) throw new StoreRefusal(`The store refuses a commit that has ${claim} twice.`);
      claimed.add(claim);
    }
  }
}

function checkChange(change: Change): void {
  const refuse = (reason: string): never => {
    throw new StoreRefusal(`The store refuses a change to the unit ${JSON.stringify(change.unit)}: ${reason}.`);
  };
  forEachText(change, (text) => isUnstorable(text) && refuse(faultIn(text)));
  for (const [name, { due }] of change.timers?.put ?? [])
    if (!Number.isFinite(due)) refuse(`the timer ${JSON.stringify(name)} is due at ${due}, which is not a time`);
}

function checkLookup(texts: readonly string[]): void {
  const text = texts.find(isUnstorable);
  if (text !== undefined) throw new StoreRefusal(`The store refuses a lookup: ${faultIn(text)}.`);
}

function faultIn(text: string): string {
  const index = text.search(UNSTORABLE);
  const excerpt = JSON.stringify(text.slice(Math.max(0, index - 20), index + 20));
  return `the text ${excerpt} holds ${text[index] === '\0' ? 'a NUL' : 'half of a surrogate pair'}`;
}
