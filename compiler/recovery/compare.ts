import { listed, labelText } from '../verify/words.js';
import type { StoredInteraction, StoredRow, StoredTable } from './stored.js';

export interface Comparison {
  /** The failures that affect a role which they did not affect before. */
  readonly wider: string[];
  /** Every other difference. */
  readonly other: string[];
}

/** Lines do not count. Interactions are matched by what they say, so a new one does not change every row after it. */
export function compareTables(before: StoredTable, now: StoredTable): Comparison {
  const [oldNames, names] = [namesOf(before), namesOf(now)];
  const oldRows = new Map(before.rows.map((row) => [`${row.role} ${oldNames[row.at - 1]}`, row]));
  const wider: string[] = [];
  const other = [
    ...without(names, oldNames).map((name) => `${name} is new`),
    ...without(oldNames, names).map((name) => `${name} is gone`),
  ];
  if (other.length === 0 && !sameInteractions(before, now)) other.push('the interactions are in another order');
  if ((before.strategy ?? now.strategy) !== now.strategy) other.push(`the strategy is now ${now.strategy}`);

  const [wasThere, isThere] = [new Set(oldNames), new Set(names)];
  for (const row of now.rows) {
    const name = names[row.at - 1]!;
    const old = oldRows.get(`${row.role} ${name}`);
    oldRows.delete(`${row.role} ${name}`);
    const failure = failureText(row.role, now.interactions[row.at - 1]!);
    if (!old) {
      if (wasThere.has(name)) other.push(`${failure} had no row`);
      continue;
    }
    const [added, removed] = [without(rolesOf(row), rolesOf(old)), without(rolesOf(old), rolesOf(row))];
    const counts = `(${rolesOf(old).length} before, ${rolesOf(row).length} now)`;
    if (added.length > 0) wider.push(`${failure} now also affects ${listed(added)} ${counts}`);
    if (removed.length > 0) other.push(`${failure} no longer affects ${listed(removed)} ${counts}`);
    const moved = without(rolesOf(row), added).filter(
      (role) => names[row.resets[role]! - 1] !== oldNames[old.resets[role]! - 1],
    );
    if (moved.length > 0) other.push(`${failure} now takes ${listed(moved)} back to another point`);
  }
  for (const { role, at } of oldRows.values()) {
    if (isThere.has(oldNames[at - 1]!)) other.push(`${role} takes no part in ${oldNames[at - 1]}, but had a row there`);
  }
  return { wider, other };
}

export function sameInteractions(a: StoredTable, b: StoredTable): boolean {
  return namesOf(a).join('\n') === namesOf(b).join('\n');
}

/** Such as `a crash of B after taking quote() from A (#2, line 4)`. */
export function failureText(role: string, { id, from, to, label, line, file }: StoredInteraction): string {
  const moment =
    role === from ? `before sending ${labelText(label)} to ${to}` : `after taking ${labelText(label)} from ${from}`;
  return `a crash of ${role} ${moment} (#${id}, ${file ? `${file}:` : 'line '}${line})`;
}

function namesOf({ interactions }: StoredTable): string[] {
  const counts = new Map<string, number>();
  return interactions.map(({ from, to, label }) => {
    const name = `${labelText(label)} from ${from} to ${to}`;
    const count = (counts.get(name) ?? 0) + 1;
    counts.set(name, count);
    return count > 1 ? `${name} (occurrence ${count})` : name;
  });
}

const rolesOf = ({ resets }: StoredRow): string[] => Object.keys(resets);

function without(items: readonly string[], others: readonly string[]): string[] {
  const excluded = new Set(others);
  return items.filter((item) => !excluded.has(item));
}
