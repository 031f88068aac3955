import type { Violation } from '../../monitor/violation.js';
import { hasTurn } from '../roles/handler-hints.js';
import type { RoleRunner } from '../roles/runner.js';

/** The role waits for a message that is not there, and nothing but a message will move it. */
export function isAtRest({ status, root, mailbox, machine, monitor, replaying, cues, prior }: RoleRunner): boolean {
  if (status === 'dormant') return mailbox.size === 0;
  if (!root || root.requests.length === 0 || cues?.waiting.length || mailbox.size > 0) return false;
  if (replaying || prior?.isBusy || prior?.isWaiting) return false;
  if (machine.timed && !machine.role.late) return false;
  return root.requests.every(
    ({ incoming, cancel, options }) =>
      incoming &&
      !cancel &&
      !options?.isOwed &&
      ((options?.cues ?? 'none') === 'none' || (machine.role.late === true && !hasTurn(monitor))),
  );
}

export function leftAlone(runner: RoleRunner): Violation {
  return runner.violation({ code: 'unfinished', happened: 'is left alone, as all others have ended' });
}
