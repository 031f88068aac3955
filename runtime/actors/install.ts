import type { Changes, Keeper } from './backend.js';
import type { Reminders } from './reminders.js';
import type { CommittedRows } from './tables/committed.js';

interface Watcher {
  invalidate(): void;
  /** It has to look for the actor again. */
  evict(): void;
}

/** All that is committed of an actor, and those who watch it. */
export interface Installed {
  state: unknown;
  readonly rows: CommittedRows;
  readonly reminders: Reminders;
  readonly keeper: Keeper | undefined;
  /** The watched queries that have read it. */
  watchers: Set<Watcher> | undefined;
  /** The references that it has may have changed. */
  touch(): void;
}

/** Commits what a transaction has done. No plain call runs while it is in the actor. */
export function install(actor: Installed, changes: Changes): void {
  if ('state' in changes) {
    actor.state = changes.state;
    actor.keeper?.settled(actor.state);
  }
  if (changes.rows) actor.rows.commit(changes.rows);
  for (const [name, reminder] of changes.reminders) actor.reminders.change(name, reminder);
  actor.touch();
  tellWatchers(actor);
}

/** The actor stays in memory while it has any. */
export function addWatcher(actor: Installed, watcher: Watcher): void {
  (actor.watchers ??= new Set()).add(watcher);
}

export function removeWatcher(actor: Installed, watcher: Watcher): void {
  if (!actor.watchers?.delete(watcher) || actor.watchers.size > 0) return;
  actor.watchers = undefined;
  actor.touch();
}

export function evictWatchers({ watchers }: Installed): void {
  for (const watcher of watchers ?? []) watcher.evict();
}

export function tellWatchers({ watchers }: Installed): void {
  for (const watcher of watchers ?? []) watcher.invalidate();
}
