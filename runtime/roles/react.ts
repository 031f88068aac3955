import { Violation } from '../../monitor/violation.js';
import { copyState } from '../core/copy.js';
import { UsageError } from '../core/errors.js';
import type { Endpoint, Handlers } from './behaviour.js';
import type { Turn } from './handler-hints.js';
import type { Message } from './messages.js';

/** Calls the handler for what has happened, and gives what that returns. */
export function react(handlers: Handlers, state: unknown, turn: Turn, me: Endpoint): unknown {
  if (typeof turn === 'string' || !('label' in turn)) return reactToOther(handlers, state, turn, me);
  return handlerIn(handlers.on, 'on', turn.label, me)(state, turn, me);
}

/** Apart from `react`, so that V8 can inline that into every step. */
function reactToOther(handlers: Handlers, state: unknown, turn: Exclude<Turn, Message>, me: Endpoint): unknown {
  if (turn === 'start') return handlers.start?.(state, me);
  if (turn instanceof Violation) return handlers.overdue?.(state, turn, me);
  if ('cue' in turn) return handlerIn(handlers.cues ?? {}, 'cues', turn.cue, me)(state, turn.args, me);
  return 'crashed' in turn ? handlers.crashed?.(state, turn.crashed, me) : handlers.confirmed?.(state, me);
}

function handlerIn<Handler>(
  table: Readonly<Record<string, Handler>>,
  field: string,
  name: string,
  me: Endpoint,
): Handler {
  if (Object.hasOwn(table, name)) return table[name]!;
  throw new UsageError(`${me.role} has no handler for ${JSON.stringify(name)}. Add one to \`${field}\`.`);
}

export const snapshotOf = (handlers: Handlers, state: unknown): unknown =>
  handlers.snapshot ? handlers.snapshot(state) : copyState(state);
