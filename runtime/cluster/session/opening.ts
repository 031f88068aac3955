// The first record of a session's log: what the starter puts into it, and what every process takes from it.
import { Tracing } from '../../core/tracing.js';
import { offeredHash, sizeOf } from '../../sessions/instances.js';
import type { LiveSession } from '../../sessions/live-session.js';
import type { OpenRecord } from '../wire/frames.js';
import { originOf } from './origin.js';

/** What the starter decides besides the session's own settings. */
export type Terms = Pick<
  OpenRecord,
  'cast' | 'details' | 'versions' | 'unregistered' | 'speculating' | 'onFailure' | 'keep'
>;

export function openingOf(session: LiveSession, owner: string, terms: Terms): OpenRecord {
  const { id, protocol, compiled, settings, parent, tracing, castActors } = session;
  const { recovery, mailboxSize } = settings;
  const trace = tracing?.carrier;
  const size = sizeOf(compiled);
  const named = { protocol, hash: offeredHash(compiled), ...(size && { size }) };
  const starter = {
    started: Date.now(),
    owner,
    child: !!parent,
    ...(parent && { keys: parent.prefix }),
    ...(castActors && { actors: [...castActors] }),
    ...(trace && { trace }),
  };
  return { type: 'open', id, ...named, ...starter, ...terms, recovery, mailboxSize };
}

/** That of the protocol which the session runs, at its size. */
export const compiledHashIn = ({ size, hash }: OpenRecord): string => size?.hash ?? hash;

/** `unit` is the session's key in the store, if it is in one. */
export function adoptOpening(session: LiveSession, opening: OpenRecord, unit: string | undefined): void {
  const { started, recovery, mailboxSize, keys, actors, trace } = opening;
  session.settings = { ...session.settings, recovery, mailboxSize };
  if (keys !== undefined) session.parent ??= { prefix: keys };
  if (actors) session.castActors = new Map(actors);
  if (unit !== undefined) session.unit = unit;
  session.origin = originOf(started, session.settings.clock);
  const { telemetry } = session.settings;
  if (telemetry) session.tracing ??= Tracing.join(session, telemetry, trace);
  if (session.tracing) session.tracing.isStored = unit !== undefined;
}
