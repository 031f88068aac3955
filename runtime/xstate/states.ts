// What the present state of a machine says about its readiness.
import type { AnyActorRef, AnyEventObject, AnyStateNode } from 'xstate';
import { machineStateOf } from './actors.js';

export const ignores = (actor: AnyActorRef, event: AnyEventObject): boolean =>
  machineStateOf(actor)?.can(event) === false;

const waits = ({ after, invoke }: AnyStateNode): boolean => after.length > 0 || invoke.some(({ onDone }) => onDone);

/** It waits for a delay, or for an invoked actor to finish. */
export const movesOnByItself = (actor: AnyActorRef): boolean => machineStateOf(actor)?._nodes.some(waits) === true;

/** It moves on by itself, and until then has no transition for any event from outside. */
export const isBusy = (actor: AnyActorRef): boolean =>
  movesOnByItself(actor) &&
  machineStateOf(actor)!._nodes.every(({ ownEvents }) => ownEvents.every((type: string) => type.startsWith('xstate.')));

export const describeState = (actor: AnyActorRef): string => JSON.stringify(machineStateOf(actor)?.value);

export function whyIgnored(actor: AnyActorRef, { type }: AnyEventObject): string {
  const isGuarded = machineStateOf(actor)?._nodes.some(({ transitions }) =>
    transitions.get(type)?.some(({ guard }: { guard?: unknown }) => guard !== undefined),
  );
  const reason = isGuarded ? `A guard of its machine rejects ${type}` : `Its machine has no transition for ${type}`;
  return `${reason} in the state ${describeState(actor)}.`;
}
