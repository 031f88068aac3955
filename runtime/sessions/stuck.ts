import { stepText } from '../../monitor/violation.js';
import type { System } from '../system/system.js';
import type { LocalSession } from './local-session.js';
import type { Session } from './session.js';

const MOST_ROLES_SHOWN = 20;

/** One line for each role that has not ended. */
export function pendingWork(session: Pick<Session, 'waiting'>): string {
  const lines = Object.entries(session.waiting()).map(
    ([role, steps]) => `\n  ${role}: ${steps.map(stepText).join(', or ') || 'return'}`,
  );
  return `What each role has yet to do:${lines.slice(0, MOST_ROLES_SHOWN).join('')}${lines.length > MOST_ROLES_SHOWN ? '\n  …' : ''}`;
}

/** The systems that have sessions. */
const busy = new Set<WeakRef<System>>();
let listening = false;

/** Node exits in silence when all that is left is a promise that nothing can settle. */
export function watchForExit(system: WeakRef<System>): void {
  busy.add(system);
  if (!listening) process.on('beforeExit', warnOfStuckSessions);
  listening = true;
}

export function stopWatching(system: WeakRef<System>): void {
  busy.delete(system);
}

function warnOfStuckSessions(): void {
  const [stuck] = [...busy]
    .flatMap((system) => system.deref()?.sessions() ?? [])
    .filter((session) => (session as LocalSession).awaited);
  busy.clear();
  if (stuck)
    process.emitWarning(
      `Nothing is left to run, and the session ${stuck.id} of ${stuck.protocol} has not ended. ${pendingWork(stuck)}`,
    );
}
