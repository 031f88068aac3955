import { isError } from '../../../monitor/realms.js';
import type { Handlers } from '../../roles/behaviour.js';
import { checkNextState, type Turn } from '../../roles/handler-hints.js';
import { Interrupted } from '../../roles/messages.js';
import { react, snapshotOf } from '../../roles/react.js';
import type { Occurrence } from '../../roles/request.js';
import type { ClientEndpoint } from './endpoint.js';

/** Plays a role that is written as handlers, and gives their last state. */
export async function playHandlers(handlers: Handlers, me: ClientEndpoint): Promise<unknown> {
  const { runner } = me;
  // The saved state is boxed, since `undefined` is a state too.
  const resumed = me.saved as [unknown] | undefined;
  let state = snapshotOf(handlers, resumed ? resumed[0] : handlers.state);
  me.driven = true;

  function next(): Promise<Occurrence> {
    runner.shown = snapshotOf(handlers, state);
    const occurrence = me.listen('next', undefined, { cues: handlers.cues ? 'actionable' : 'none' });
    me.save([state]);
    return occurrence as Promise<Occurrence>;
  }

  for (let turn: Turn | undefined = resumed ? await next() : 'start'; turn !== undefined;) {
    const before = runner.inputs.isOpen ? snapshotOf(handlers, state) : undefined;
    try {
      me.renewSignal();
      const changed = await react(handlers, state, turn, me);
      if (changed !== undefined && changed !== state) checkNextState(runner, turn, state, changed);
      if (changed !== undefined) state = changed;
      await me.sent();
    } catch (error) {
      const reason = isError(error) && error.name === 'AbortError' ? error.cause : error;
      me.assertOpen();
      me.abortAndRenew(reason);
      await me.sent().catch(() => {});
      if (reason instanceof Interrupted) {
        turn = reason.by;
        continue;
      }
      if (!runner.inputs.isOpen) throw error;
      runner.inputs.refuse(error);
      state = before;
    }
    turn = await next();
  }
  return state;
}
