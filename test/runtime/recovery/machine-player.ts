import { createMachine, enqueueActions, fromCallback, type AnyEventObject } from 'xstate';
import type { Endpoint, Message } from '../../../runtime/index.js';
import type { RoleEndpoint } from '../../../runtime/roles/endpoint.js';
import { xstateRole } from '../../../runtime/xstate/index.js';
import { choose, noteSent, noteTaken, type Decide, type Memory } from './memory.js';

/** A machine stops looking whether its message has left after so many tries, so that a session which hangs is reported. */
const MOST_TRIES = 5000;

/** An action that changes the memory, and may give an event to emit. */
const changing = (change: (memory: Memory, event: AnyEventObject) => AnyEventObject | void) =>
  enqueueActions<Memory, AnyEventObject, undefined>(({ context, event, enqueue }) => {
    const memory = structuredClone(context);
    const emitted = change(memory, event);
    enqueue.assign(memory);
    if (emitted) enqueue.emit(emitted);
  });

/** `me.allowed()` is up to date only once the last message has left, and a machine is not told when that is. */
function watchSends(me: RoleEndpoint): () => boolean {
  const act = me.act.bind(me);
  let unsent = 0;
  me.act = (...step) => (unsent++, act(...step).finally(() => unsent--));
  return () => unsent > 0;
}

/** An XState machine that takes a millisecond over each step. */
export const machinePlayer = (start: Memory, decide: Decide) => (me: Endpoint) => {
  const isSending = watchSends(me as RoleEndpoint);
  const isInTurn = () => !isSending() && me.allowed().some(({ action }) => action === 'send' || action === 'connect');
  let tries = 0;

  const hear = changing((memory, { type, ...message }) => {
    if ('payload' in message) noteTaken(memory, { ...(message as Message), label: type });
  });
  const speak = changing((memory) => {
    const chosen = choose(memory, me, decide);
    if (!chosen || chosen.action === 'disconnect') return undefined;
    noteSent(memory, chosen);
    return { type: chosen.label, payload: [memory.digest] };
  });
  const again = { target: 'thinking', reenter: true };
  const next = [
    { ...again, guard: () => isSending() && ++tries < MOST_TRIES },
    { ...again, guard: isInTurn, actions: speak },
    { target: 'idle' },
  ];
  const isNews = ({ event }: { event: AnyEventObject }) => !event.type.startsWith('xstate.');
  const config = {
    context: start,
    // XState restores a child from a snapshot, and not a timer.
    invoke: { src: fromCallback(({ sendBack }) => sendBack({ type: 'started' })) },
    initial: 'thinking',
    states: { thinking: { after: { 1: next } }, idle: {} },
    on: { '*': { guard: isNews, target: '.thinking', actions: hear } },
  };
  return xstateRole(createMachine(config as never))(me);
};
