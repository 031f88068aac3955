import { createActor, fromCallback, type AnyActorRef, type AnyEventObject } from 'xstate';

export type PeerRefs = Readonly<Record<string, AnyActorRef>>;

/** Events that wait for somebody to take them. */
export class Outbox {
  #waiting: AnyEventObject[] = [];
  #listener: ((event: AnyEventObject) => void) | undefined;

  put(event: AnyEventObject): void {
    if (this.#listener) this.#listener(event);
    else this.#waiting.push(event);
  }

  listen(listener: (event: AnyEventObject) => void): void {
    this.#listener = listener;
    for (const event of this.#waiting.splice(0)) listener(event);
  }
}

/** The id of a peer is this and its role. */
export const PEER_PREFIX = 'scribble-ts:';
const outboxes = new WeakMap<object, Outbox>();

/**
 * An actor reference that stands for another role. What is sent to it goes through the monitor to that role. `Ref` can
 * be one of a role's `Peers`.
 */
export function peerRef<Ref extends AnyActorRef = AnyActorRef>(role: string): NoInfer<Ref> {
  return standIn(new Outbox(), role) as Ref;
}

export const outboxOf = (ref: AnyActorRef): Outbox | undefined => outboxes.get(ref);

/** The role that a reference stands for, if it is a peer. */
export const roleOf = (ref: object): string | undefined =>
  outboxes.has(ref) ? (ref as AnyActorRef).id.slice(PEER_PREFIX.length) : undefined;

/** With a parent, it can also be found in the parent's system under the role's name. */
export function standIn(outbox: Outbox, role: string, parent?: AnyActorRef): AnyActorRef {
  const logic = fromCallback(({ receive }) => receive((event) => outbox.put({ ...event, to: role })));
  const actor = createActor(logic, { id: PEER_PREFIX + role, ...(parent && { parent, systemId: role }) }).start();
  const ref = opaque(actor);
  outboxes.set(actor, outbox).set(ref, outbox);
  return ref;
}

/** The same actor with no enumerable property. Those of an actor run in circles, and whatever encodes data walks them. */
export function opaque(actor: AnyActorRef): AnyActorRef {
  return new Proxy({} as AnyActorRef, {
    has: (_, key) => key in actor,
    get(_, key) {
      const value = Reflect.get(actor, key) as unknown;
      return typeof value === 'function' ? (value.bind(actor) as unknown) : value;
    },
  });
}
