import { createActor, fromCallback, type AnyActorRef, type AnyEventObject } from 'xstate';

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

const PREFIX = 'scribble-ts:';
const outboxes = new WeakMap<AnyActorRef, Outbox>();

/** An actor reference that stands for another role. What is sent to it goes through the monitor to that role. */
export function peerRef(role: string): AnyActorRef {
  const outbox = new Outbox();
  const ref = standIn(outbox, role);
  outboxes.set(ref, outbox);
  return ref;
}

export const outboxOf = (ref: AnyActorRef): Outbox | undefined => outboxes.get(ref);

/** With a parent, it can also be found in the parent's system under the role's name. */
export function standIn(outbox: Outbox, role: string, parent?: AnyActorRef): AnyActorRef {
  const logic = fromCallback(({ receive }) => receive((event) => outbox.put({ ...event, to: role })));
  const actor = createActor(logic, { id: PREFIX + role, ...(parent && { parent, systemId: role }) }).start();
  // Restoring a snapshot walks every enumerable property of the context, and an actor's run in circles.
  return new Proxy({} as AnyActorRef, {
    has: (_, key) => key in actor,
    get(_, key) {
      const value = Reflect.get(actor, key) as unknown;
      return typeof value === 'function' ? (value.bind(actor) as unknown) : value;
    },
  });
}

/** XState persists a reference as its id, and restores only those of children. This puts the peers back. */
export function withPeers(value: unknown, peers: Readonly<Record<string, AnyActorRef>>): unknown {
  if (Array.isArray(value)) return value.map((item) => withPeers(item, peers));
  if (typeof value !== 'object' || value === null || Object.getPrototypeOf(value) !== Object.prototype) return value;
  const { id } = value as { id?: unknown };
  if ('xstate$$type' in value && typeof id === 'string' && id.startsWith(PREFIX)) return peers[id.slice(PREFIX.length)];
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, withPeers(item, peers)]));
}
