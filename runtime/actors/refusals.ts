// Why an actor does not run a request.
import { ActorError } from '../core/errors.js';
import type { Address } from '../core/reference.js';
import type { Definition } from './definition.js';

/** A chain that grows beyond this is taken for a recursion without end. */
export const LONGEST_CHAIN = 1000;

export function inboxFull({ id, type }: Address, method: string, size: number): ActorError {
  const message = `${id}.${method} was not queued, as ${size} calls wait for that actor already. Call it more slowly, or raise the inboxSize of ${type}.`;
  return new ActorError('inbox-full', id, message);
}

export function unknownMethod(
  { id, type }: Address,
  method: string,
  { methods, queries, roles }: Definition,
): ActorError {
  const known = [...methods, ...queries, ...roles.map((role) => role.method)].join(', ') || 'none';
  const message = `${id} has no method ${method}. In the process that hosts it, ${type} has ${known}.`;
  return new ActorError('unknown-method', id, message);
}

export function notAQuery({ id }: Address, method: string): ActorError {
  return new ActorError('read-only', id, `A query may call only queries, and ${id}.${method} is a method.`);
}

export function notForWatches({ id }: Address, method: string): ActorError {
  return new ActorError('read-only', id, `A watch may call only queries, and ${id}.${method} is a method.`);
}

export function readOnly({ id }: Address, query: string, deed: string): ActorError {
  return new ActorError('read-only', id, `${id}.${query} is a query, and may not ${deed}. Move it to \`methods\`.`);
}

export function callEnded({ id }: Address, method: string, isFinished: boolean): ActorError {
  const reason = isFinished ? 'has ended. Await its work, or set a reminder' : 'was given up';
  return new ActorError('call-ended', id, `This run of ${id}.${method} ${reason}.`);
}

export function actorCollected({ id }: Address): ActorError {
  const message = `${id} has been collected, as nothing could reach it, or was never spawned. Keep its reference in the state of an actor, or release it later. One that only a closure of an actor or a role has is not seen, and nor are those of a process that has been fenced off for long.`;
  return new ActorError('actor-collected', id, message);
}

export function dropped({ id }: Address, method: string): ActorError {
  return new ActorError('dropped', id, `The parked call ${id}.${method} was dropped.`);
}
