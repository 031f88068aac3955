// A cue may be refused, and the machine must then be as it was. XState computes a transition first, and only afterwards
// starts, stops and sends anything, so a transition that fails can simply be left out.
import type { AnyActor, AnyActorLogic, AnyActorRef, AnyActorScope, AnyEventObject } from 'xstate';
import { overriding, systemOf, type System } from './actors.js';
import { roleOf } from './peers.js';

type Action = Parameters<AnyActorScope['actionExecutor']>[0];

export interface Trial {
  /** Whether what is sent to this actor leaves through the monitor. */
  isSession(actor: AnyActorRef): boolean;
  /** Sends what the transition would first send to the session. If this throws, the transition is left out. */
  send(events: AnyEventObject[]): void;
}

/** Gives the actor an event. If its transition or the trial throws, this does, and the actor stays as it was. */
export function sendOnTrial(actor: AnyActor, event: AnyEventObject, trial: Trial): void {
  const logic = actor.logic as AnyActorLogic;
  let failure: { error: unknown } | undefined;
  actor.logic = overriding(logic, {
    transition(snapshot: unknown, _, scope: AnyActorScope) {
      actor.logic = logic;
      try {
        return keepingNames(systemOf(actor), () => tryTransition(logic, snapshot, event, scope, trial));
      } catch (error) {
        failure = { error };
        return snapshot;
      }
    },
  });
  actor.send(event);
  if (failure) throw failure.error;
}

function tryTransition(
  logic: AnyActorLogic,
  snapshot: unknown,
  event: AnyEventObject,
  scope: AnyActorScope,
  trial: Trial,
): unknown {
  const deferred: (() => void)[] = [];
  const outgoing: AnyEventObject[] = [];
  /** A child has been sent something, and what it sends in turn has to keep its place. */
  let isBehindChild = false;
  let isOver = false;
  const next: unknown = logic.transition(snapshot, event, {
    ...scope,
    defer: (task) => (isOver ? scope.defer(task) : void deferred.push(task)),
    actionExecutor(action) {
      const sent = isBehindChild ? undefined : outgoingIn(action, trial);
      if (sent) return void outgoing.push(sent);
      isBehindChild ||= action.type === 'xstate.sendTo' || action.type === 'xstate.spawnChild';
      scope.actionExecutor(action);
    },
  });
  trial.send(outgoing);
  isOver = true;
  for (const task of deferred) scope.defer(task);
  return next;
}

function outgoingIn({ type, params }: Action, trial: Trial): AnyEventObject | undefined {
  if (type !== 'xstate.emit' && type !== 'xstate.sendTo') return undefined;
  const { event, to, delay } = params as { event: AnyEventObject; to?: AnyActorRef | string; delay?: number };
  if (type === 'xstate.emit') return event;
  if (typeof to !== 'object' || delay !== undefined || !trial.isSession(to)) return undefined;
  const role = roleOf(to);
  return role === undefined ? event : { ...event, to: role };
}

/** XState gives out and takes back system ids in the middle of a transition, so one that throws has to undo that. */
function keepingNames(system: System, transition: () => unknown): unknown {
  const [set, unregister] = [system._set.bind(system), system._unregister.bind(system)];
  const own = Object.getOwnPropertyDescriptors(system);
  const undo: (() => void)[] = [];
  system._set = (systemId, actor) => {
    set(systemId, actor);
    undo.push(() => unregister(actor));
  };
  system._unregister = (actor) => {
    const { systemId } = (actor as AnyActor).options;
    if (systemId !== undefined && system.get(systemId) === actor) undo.push(() => set(systemId, actor));
    unregister(actor);
  };
  try {
    return transition();
  } catch (error) {
    for (const step of undo.reverse()) step();
    throw error;
  } finally {
    Object.defineProperties(system, { _set: own._set, _unregister: own._unregister });
  }
}
