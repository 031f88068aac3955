import type { Player } from '../roles/behaviour.js';
import type { LiveSession } from '../sessions/live-session.js';
import { LocalLink } from '../sessions/local-link.js';
import type { Registry } from '../sessions/registry.js';
import type { Opening } from './network.js';

/** Runs a session in this process alone. */
export function openLocally(session: LiveSession, registry: Registry, opening: Opening): void {
  const link = new LocalLink(session);
  session.attach(link);
  if (session.hasEnded) return;
  playersOf(session, registry, opening).then(
    (players) => link.begin(players),
    (error: unknown) => session.end('failed', error),
  );
}

/** Never at once, so that the caller can observe the session from its start. */
export function playersOf(
  { id, compiled, definition }: LiveSession,
  registry: Registry,
  { given, details }: Opening,
): Promise<readonly Player[]> {
  if (given.every((behaviour) => behaviour !== undefined)) return Promise.resolve(given);
  const invited = definition.roles.map(async (role, index) => {
    const invitation = { session: id, protocol: definition.name, role: role.name, details };
    return given[index] ?? (await registry.invite(compiled, definition, role, invitation)).behaviour;
  });
  return Promise.all(invited);
}
