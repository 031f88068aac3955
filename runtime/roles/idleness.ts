import type { RoleRunner } from './runner.js';
import { nextTimeout } from './timeouts.js';

/**
 * Until when a role will do nothing unless a message or a cue comes, in microseconds of the session. Gives nothing for
 * a role that is at work.
 */
export function idleUntil(runner: RoleRunner): number | undefined {
  const { status, root, inner, monitor, effectState, cues, prior } = runner;
  if (effectState?.owed?.hasDue) return undefined;
  if (runner.isOut || status === 'dormant') return Infinity;
  if (!root || runner.replaying || prior?.isBusy || prior?.isWaiting) return undefined;
  if (cues?.isOpen || runner.announcements || runner.turns?.isWaiting) return undefined;

  const requests = [root, ...(inner?.values() ?? [])].flatMap(({ requests }) => requests);
  const times = [
    ...[...(effectState?.outstanding ?? [])].map(({ until }) => until),
    // Patience with an unreliable message would start anew in a replay.
    ...requests.map(
      ({ incoming, cancel, options }) => options?.heldUntil ?? (incoming && !cancel ? Infinity : undefined),
    ),
  ];
  // With neither a call nor a request, its code waits for something of its own.
  if (times.length === 0 || times.includes(undefined)) return undefined;
  const due = Math.min(monitor.deadline()?.closes ?? Infinity, nextTimeout(runner));
  return (times as number[]).reduce((a, b) => Math.min(a, b), due);
}

export const isIdle = (runner: RoleRunner): boolean => (idleUntil(runner) ?? -1) > runner.now();
