// Node exits in silence when all that is left is a promise that nothing can settle. This says what was waited for.
import { stepText } from '../../monitor/violation.js';
import { nodeProcess, warn } from '../core/platform.js';
import type { LiveSession } from '../sessions/live-session.js';
import type { Session } from '../sessions/session.js';

const MOST_ROLES_SHOWN = 20;

/** One line for each role that has not ended. */
export function pendingWork(session: Pick<Session, 'waiting'>): string {
  const lines = Object.entries(session.waiting()).map(
    ([role, steps]) => `\n  ${role}: ${steps.map(stepText).join(', or ') || 'return'}`,
  );
  return `What each role has yet to do:${lines.slice(0, MOST_ROLES_SHOWN).join('')}${lines.length > MOST_ROLES_SHOWN ? '\n  …' : ''}`;
}

/** Held weakly, so that a system which is dropped with its sessions is still collected. */
export type BusySystems = Set<WeakRef<{ sessions(): LiveSession[] }>>;

const BUSY = Symbol('busy systems');

/** The set in which a system lists itself while it has sessions. All share one listener, as Node warns of many. */
export function busySystems(): BusySystems {
  const listeners: object[] = nodeProcess?.listeners('beforeExit') ?? [];
  const listener = listeners.find((other) => BUSY in other);
  if (listener) return listener[BUSY] as BusySystems;
  const busy: BusySystems = new Set();
  nodeProcess?.on(
    'beforeExit',
    Object.assign(() => warnOfStuckSession(busy), { [BUSY]: busy }),
  );
  return busy;
}

function warnOfStuckSession(busy: BusySystems): void {
  const stuck = [...busy].flatMap((system) => system.deref()?.sessions() ?? []).find(({ awaited }) => awaited);
  busy.clear();
  if (stuck)
    warn(
      `Nothing is left to run, and the session ${stuck.id} of ${stuck.protocol} has not ended. ${pendingWork(stuck)}`,
    );
}
