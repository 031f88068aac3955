// The calls and watches of a client, once they are allowed.
import type { Outcome } from '../../core/actor-port.js';
import type { Reader } from '../../core/actor-types.js';
import { ActorError } from '../../core/errors.js';
import type { Address, Signature } from '../../core/reference.js';
import type { LiveActorSystem } from '../../system/actor-system.js';
import { CALL_LIFE, type CallFrame } from '../frames.js';

/** Throws unless the actor has what the frame names. */
export function targetOf({ actors }: LiveActorSystem, type: Signature, frame: CallFrame): Address {
  const { key, method } = frame;
  const target = actors.addressOf(type, key);
  if (type.queries.has(method) || (frame.type !== 'watch' && type.methods.includes(method))) return target;
  const kind = frame.type === 'watch' ? 'query' : 'method or query';
  throw new ActorError('unknown-method', target.id, `${type.name} has no ${kind} ${method}.`);
}

/** A method runs once, however often and wherever the client repeats its frame. A query may run again. */
export async function call(
  { actors }: LiveActorSystem,
  target: Address,
  frame: CallFrame,
  client: string,
): Promise<Outcome> {
  const { id, method } = frame;
  const request = {
    target,
    method,
    args: actors.argumentsFor(target, method, frame.args),
    isTell: frame.type === 'tell',
  };
  const answer = target.signature!.queries.has(method)
    ? actors.submit(request)
    : actors.gateway.submitOnce(request, `${client}-${id}`, CALL_LIFE);
  return (await answer).outcome;
}

export function watch(
  system: LiveActorSystem,
  { signature, key }: Address,
  { method, args }: CallFrame,
  signal: AbortSignal,
): AsyncIterable<unknown> {
  type Queries = Record<string, (...args: unknown[]) => unknown>;
  return system.watch((q: Reader) => (q.ref(signature as never, key) as Queries)[method]!(...args), { signal });
}
