import { fromPromise, type PromiseActorLogic } from 'xstate';
import type { SessionEvent } from '../core/events.js';
import type { Session } from '../sessions/session.js';

/**
 * Actor logic for a session, to `invoke` from a machine. Its output is the roles' results, it emits the session's
 * events, and leaving the state that invoked it cancels the session.
 */
export function fromSession<Results, Input = unknown>(
  start: (context: { input: Input }) => Pick<Session<Results>, 'done' | 'cancel' | 'observe'>,
): PromiseActorLogic<Results, Input, SessionEvent> {
  return fromPromise<Results, Input, SessionEvent>(async ({ input, signal, emit }) => {
    const session = start({ input });
    session.observe(emit);
    signal.addEventListener('abort', () => session.cancel('the XState actor was stopped'));
    return session.done;
  });
}
