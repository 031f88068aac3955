import { isDeepStrictEqual } from 'node:util';
import type { Role } from '../../monitor/format/machine.js';
import type { Protocol } from '../../monitor/format/protocol.js';
import type { Update } from '../../monitor/format/update.js';
import { inputsOf, updatesOf } from '../../monitor/updates.js';
import { reachable } from '../collections.js';
import { movesOf, type Place } from './machines.js';

/** The loop variables that some role may compute otherwise in the two versions, after the same steps. */
export function changedVariables(old: Protocol, current: Protocol): Set<string> {
  const successors = new Map(current.roles.map((role) => [role.name, role]));
  const updates = [...old.roles, ...current.roles].flatMap(updatesOf);
  if (updates.length === 0) return new Set();
  const direct = old.roles.flatMap((role) => {
    const successor = successors.get(role.name);
    return successor?.regions.length && role.regions.length ? changedIn(role, successor) : [];
  });
  return reachable(direct, (input) => updates.filter((one) => inputsOf(one).includes(input)).map(({ name }) => name));
}

function changedIn(old: Role, current: Role): string[] {
  const changed = differing(old.regions[0]!.before, current.regions[0]!.before);
  const start: Place = [0, 0];
  const pairs = new Map([[[start, start].join(), [start, start] as const]]);
  for (const [was, is] of pairs.values()) {
    const others = movesOf(current, is);
    for (const move of movesOf(old, was).values()) {
      const other = others.get(move.text);
      if (!other) continue;
      changed.push(...differing(move.transition?.before, other.transition?.before));
      changed.push(...differing(move.updates, other.updates));
      pairs.set([move.to, other.to].join(), [move.to, other.to]);
    }
  }
  return changed;
}

function differing(was: readonly Update[] = [], is: readonly Update[] = []): string[] {
  const lacksIn = (others: readonly Update[]) => (update: Update) =>
    !others.some((other) => isDeepStrictEqual(update, other));
  return [...was.filter(lacksIn(is)), ...is.filter(lacksIn(was))].map(({ name }) => name);
}
