// What the present state of a machine says about its readiness.
import type { AnyActorRef, AnyEventObject, AnyStateNode } from 'xstate';
import { copy } from '../core/copy.js';
import { machineStateOf, snapshotOf } from './actors.js';
import { forDisplay } from './references.js';

/** What `session.turn` gives as the `state` of a role that a machine plays. */
export interface MachineView<Context = unknown> {
  /** The machine's state value, such as `'reviewing'` or `{ open: 'idle' }`. */
  readonly value: unknown;
  /** A copy of its context. An actor reference in it is `{ id }`, and an error is its name, message and simple fields. */
  readonly context: Context;
  /** The tags of its active states. */
  readonly tags: readonly string[];
}

export function viewOf(actor: AnyActorRef): MachineView {
  const { value, context, tags } = snapshotOf(actor) as { value?: unknown; context?: unknown; tags?: Set<string> };
  return copy({ value, context: forDisplay(context), tags: [...(tags ?? [])] });
}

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
