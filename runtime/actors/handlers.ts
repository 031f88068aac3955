import { Violation } from '../../monitor/violation.js';
import { copy } from '../copy.js';
import type { Endpoint, Message } from '../endpoint.js';
import { Interrupted, UsageError } from '../errors.js';
import type { Handle } from '../seat/handle.js';
import type { Occurrence } from '../seat/request.js';
import type { Actor } from './actor.js';

/** The next state. Returning nothing keeps the present one. */
export type NextState<State> = State | void | Promise<State | void>;

// Declared as methods, so that handlers with any state fit where a `Behaviour` is wanted.
interface Callbacks<State> {
  message(state: State, message: Message, me: Endpoint): NextState<State>;
  cue(state: State, args: unknown[], me: Endpoint): NextState<State>;
}

/** A role as reactions to what it is sent. Each session has its own copy of `state`, and its last is the result. */
export interface Handlers<State = unknown> {
  readonly state?: State;
  /** Runs first, for a role that begins by sending. */
  start?(state: State, me: Endpoint): NextState<State>;
  /** By label, for messages and interrupts. */
  readonly on: Readonly<Record<string, Callbacks<State>['message']>>;
  /** By name, for input from outside the session. A cue waits until it is the role's turn. */
  readonly cues?: Readonly<Record<string, Callbacks<State>['cue']>>;
  /** The role has switched to the handler of a `try` for these roles. */
  crashed?(state: State, roles: readonly string[], me: Endpoint): NextState<State>;
  /** All survivors have finished a `try`, and the role has left it. */
  confirmed?(state: State, me: Endpoint): NextState<State>;
  /** A deadline has passed. Unless this moves the role on, by an interrupt, the role has crashed. */
  overdue?(state: State, violation: Violation, me: Endpoint): NextState<State>;
  /** Copies the state for a checkpoint. The default copies plain data; immutable state can be returned as it is. */
  snapshot?(state: State): State;
}

type Turn = Occurrence | Violation | 'start';

const WITH_CUES = { cues: 'actionable' } as const;
const WITHOUT_CUES = { cues: 'none' } as const;

export async function runHandlers(handlers: Handlers, endpoint: Endpoint, actor: Actor | undefined): Promise<unknown> {
  const me = endpoint as Handle;
  const { seat } = me;
  me.driven = true;
  // The state is boxed, since `undefined` is a state too.
  const resumed = me.saved as [unknown] | undefined;
  let state = snapshotOf(handlers, resumed ? resumed[0] : handlers.state);
  let turn: Turn = resumed ? undefined : 'start';
  for (;;) {
    try {
      if (turn === undefined) {
        if (me.unsent) await me.unsent;
        me.unsent = undefined;
        // A handler that was told to stop has left work undone, which a run from here would never take up.
        if (seat.shouldSave && seat.history && !me.isAborted) seat.save([snapshotOf(handlers, state)], true);
        turn = await me.next(handlers.cues ? WITH_CUES : WITHOUT_CUES);
        if (turn === undefined) return state;
      }
      let next = actor ? actor.run(react.bind(undefined, handlers, state, turn, me)) : react(handlers, state, turn, me);
      turn = undefined;
      if (next instanceof Promise) next = await next;
      if (next !== undefined) state = next;
    } catch (error) {
      turn = turnAfter(error, handlers, me);
    }
  }
}

const snapshotOf = (handlers: Handlers, state: unknown): unknown =>
  handlers.snapshot ? handlers.snapshot(state) : copy(state);

function react(handlers: Handlers, state: unknown, turn: NonNullable<Turn>, me: Handle): unknown {
  me.assertOpen();
  me.renewSignal();
  if (turn === 'start') return handlers.start?.(state, me);
  if (turn instanceof Violation) return handlers.overdue?.(state, turn, me);
  if ('label' in turn) return handlerIn(handlers.on, 'on', turn.label, me)(state, turn, me);
  if ('cue' in turn) return handlerIn(handlers.cues ?? {}, 'cues', turn.cue, me)(state, turn.args, me);
  return 'crashed' in turn ? handlers.crashed?.(state, turn.crashed, me) : handlers.confirmed?.(state, me);
}

function handlerIn<Handler>(
  table: Readonly<Record<string, Handler>>,
  field: string,
  name: string,
  me: Handle,
): Handler {
  if (Object.hasOwn(table, name)) return table[name]!;
  throw new UsageError(`${me.role} has no handler for ${JSON.stringify(name)}. Add one to \`${field}\`.`);
}

/** What follows a handler that was cut short. Any other error is a crash. */
function turnAfter(error: unknown, handlers: Handlers, me: Handle): Turn {
  if (me.isClosed) throw error;
  // Node's own functions wrap the reason of an aborted signal.
  const reason = error instanceof Error && error.name === 'AbortError' ? error.cause : error;
  // The signal only warns of an interrupt, which is still to be taken. A send that meets one has taken it.
  if (reason instanceof Interrupted) return reason === me.signal.reason ? undefined : reason.by;
  if (reason instanceof Violation && reason === me.seat.missedDeadline && handlers.overdue && !handled.has(reason)) {
    handled.add(reason);
    return reason;
  }
  throw error;
}

const handled = new WeakSet<Violation>();
