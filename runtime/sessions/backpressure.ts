import type { Envelope } from '../../monitor/envelope.js';
import { SessionError } from '../core/errors.js';

/** A sender that does not await its sends never waits for room. This is where that ends. */
const MOST_WAITING_MESSAGES = 1_000_000;

/** The error with which a session fails, if so many messages are too many. */
export function overflow(waiting: number, { from, to }: Envelope, mailboxSize: number): SessionError | undefined {
  if (waiting <= Math.max(MOST_WAITING_MESSAGES, 2 * mailboxSize)) return undefined;
  const message = `${waiting} messages wait for ${to}, which is over the limit. ${from} must await its sends.`;
  return new SessionError('mailbox-full', message, { role: to });
}
