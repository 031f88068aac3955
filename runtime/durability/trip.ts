import type { Change, Commit, Edits, Schedule } from './store.js';

/** The units and the new names of a commit. A trip may hold each only once. */
export function claimsOf(commit: Commit): string[] {
  const claims = commit.map(({ unit }) => `the unit ${unit}`);
  for (const { create } of commit) if (create) claims.push(`the name ${JSON.stringify([create.kind, create.name])}`);
  return claims;
}

/** Visits every string that a change holds. */
export function forEachText(change: Change, visit: (text: string) => void): void {
  const { unit, create, status, append, ifCurrent, owns, owners, rows, inbox, timers } = change;
  visit(unit);
  if (create) [create.kind, create.name, create.type ?? ''].forEach(visit);
  if (status !== undefined) visit(status);
  ifCurrent?.forEach(([prefix]) => visit(prefix));
  append?.forEach(visit);
  owns?.forEach(visit);
  if (owners) visitEdits(owners, visit);
  if (rows) visitEdits(rows, visit);
  if (inbox) visitEdits(inbox, visit);
  if (timers) visitEdits(timers, visit);
}

function visitEdits({ put, drop }: Edits<string | Schedule>, visit: (text: string) => void): void {
  drop?.forEach(visit);
  put?.forEach(([key, value]) => {
    visit(key);
    visit(typeof value === 'string' ? value : value.queue);
  });
}

/** In characters. */
export function sizeOf(commit: Commit): number {
  let size = 0;
  for (const change of commit) forEachText(change, (text) => (size += text.length));
  return size;
}
