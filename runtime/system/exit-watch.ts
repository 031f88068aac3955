// Node exits in silence when all that is left is a promise that nothing can settle. This says what was waited for.
import { stepText, type Step } from '../../monitor/violation.js';
import type { Clock } from '../core/clock.js';
import { nodeProcess, warn } from '../core/platform.js';
import { owedStep } from '../roles/handler-hints.js';
import { LiveSession } from '../sessions/live-session.js';
import type { Session } from '../sessions/session.js';
import type { Network } from './network.js';

const MOST_ROLES_SHOWN = 20;
const MOST_SESSIONS_SHOWN = 5;

/** One line for each role that has not ended. */
export function pendingWork(
  session: Pick<Session, 'waiting'>,
  elsewhere: Record<string, readonly Step[]> = {},
): string {
  const lines = Object.entries({ ...elsewhere, ...session.waiting() }).map(
    ([role, steps]) => `\n  ${role}: ${steps.map(stepText).join(', or ') || 'return'}`,
  );
  const runners = session instanceof LiveSession ? [...session.runners.values()] : [];
  const hints = runners.flatMap((runner) => owedStep(runner) ?? []).slice(0, MOST_ROLES_SHOWN);
  const steps = `What each role has yet to do:${lines.slice(0, MOST_ROLES_SHOWN).join('')}${lines.length > MOST_ROLES_SHOWN ? '\n  …' : ''}`;
  return [steps, ...hints].join('\n');
}

/** A paragraph for each session, as the one that is awaited may only wait for a child or a neighbour. */
const describe = (sessions: LiveSession[]): string =>
  sessions
    .slice(0, MOST_SESSIONS_SHOWN)
    .map((session) => `\nThe session ${session.id} of ${session.protocol} has not ended. ${pendingWork(session)}`)
    .join('');

const sessionsOf = (busy: BusySystems): LiveSession[] =>
  [...busy].flatMap((system) => system.deref()?.sessions() ?? []);

/** What the sessions that run on this clock have yet to do. */
export const pendingOn = (clock: Clock): string =>
  describe(sessionsOf(busySystems()).filter(({ settings }) => settings.clock === clock));

export interface BusySystem {
  readonly network: Pick<Network, 'report' | 'waitingIn'>;
  sessions(): LiveSession[];
}

/** Held weakly, so that a system which is dropped with its sessions is still collected. */
export type BusySystems = Set<WeakRef<BusySystem>>;

const BUSY = Symbol('busy systems');
const BUSY_IN_BROWSER: BusySystems = new Set();

/** The set in which a system lists itself while it has sessions. All share one listener, as Node warns of many. */
export function busySystems(): BusySystems {
  if (!nodeProcess) return BUSY_IN_BROWSER;
  const listeners: object[] = nodeProcess.listeners('beforeExit');
  const listener = listeners.find((other) => BUSY in other);
  if (listener) return listener[BUSY] as BusySystems;
  const busy: BusySystems = new Set();
  nodeProcess.on(
    'beforeExit',
    Object.assign(() => warnOfStuckSession(busy), { [BUSY]: busy }),
  );
  return busy;
}

function warnOfStuckSession(busy: BusySystems): void {
  const [stuck, ...others] = sessionsOf(busy).filter(({ awaited }) => awaited);
  busy.clear();
  if (stuck)
    warn(
      `Nothing is left to run, and the session ${stuck.id} of ${stuck.protocol} has not ended. ${pendingWork(stuck)}${describe(others)}`,
    );
}
