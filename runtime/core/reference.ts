// A reference to a named actor is a value. Whoever is given a copy becomes its holder, and so the caller of its methods.
import { UsageError } from './errors.js';

/** Says which actor is meant. */
export interface Address {
  /** `Type/key`. */
  readonly id: string;
  readonly type: string;
  readonly key: string;
  /** Nothing, where the type is known only by its name. */
  readonly signature: Signature | undefined;
}

/** Makes the calls of the references that it holds: the outside, a role, or a call that an actor is running. */
export interface Holder {
  invoke(target: Address, method: string, args: unknown[]): unknown;
  refer(target: Address): Reference;
}

/** An own property, so that a reference can be told from another when it is printed or compared in a test. */
const ID: unique symbol = Symbol('actor');

/** No user would choose such a key. It has the id of the request that has spawned the actor, and a number. */
export const UNNAMED_KEY = '~[0-9a-f]{12}-[0-9a-z]{9,}\\.[0-9]+';
const WHOLE_UNNAMED_KEY = new RegExp(`^${UNNAMED_KEY}$`);

export const isUnnamedKey = (key: string): boolean => key[0] === '~' && WHOLE_UNNAMED_KEY.test(key);
export const isUnnamed = (id: string): boolean => isUnnamedKey(id.slice(id.indexOf('/') + 1));
export const unnamedKey = (request: string, serial: number): string => `~${request}.${serial}`;
export const spawnerOf = (id: string): string => id.slice(id.indexOf('/') + 2, id.lastIndexOf('.'));

export class Reference {
  /** Until the first one is made, no payload has to be searched for any. */
  static isInUse = false;
  /** The same, for those that the collector has to know of. */
  static hasUnnamed = false;

  readonly #address: Address;
  readonly #holder: Invoker | undefined;

  constructor(address: Address, holder: Invoker | undefined) {
    this.#address = address;
    this.#holder = holder;
    (this as { [ID]?: string })[ID] = address.id;
    Reference.isInUse = true;
    Reference.hasUnnamed ||= isUnnamedKey(address.key);
  }

  static addressOf(reference: Reference): Address {
    return reference.#address;
  }

  static holderOf(reference: Reference): Invoker | undefined {
    return reference.#holder;
  }

  /** Gives the function that a reference has for a method. */
  static caller(method: string): (this: Reference, ...args: unknown[]) => unknown {
    return function (...args) {
      if (!(this instanceof Reference))
        throw new UsageError(`Call ${method} on its reference, as in (…args) => reference.${method}(…args).`);
      if (this.#holder) return this.#holder.invoke(this.#address, method, args);
      const message = `This reference to ${this.#address.id} has come from a store. Call it as system.ref(reference).${method}(…).`;
      return Promise.reject(new UsageError(message));
    };
  }

  toString(): string {
    return this.#address.id;
  }

  toJSON(): { $actor: string } {
    return { $actor: this.#address.id };
  }
}

Object.defineProperty(Reference.prototype, Symbol.dispose ?? Symbol.for('Symbol.dispose'), {
  value(this: Reference): void {
    Reference.holderOf(this)?.release?.();
  },
});

/** Only the outside has to let go of a reference to an unnamed actor. */
type Invoker = Pick<Holder, 'invoke'> & { release?(): void };

/** What a caller knows of a type of actor. */
export class Signature {
  readonly Reference: typeof Reference = class extends Reference {};

  constructor(
    readonly name: string,
    readonly methods: readonly string[],
    readonly queries: ReadonlySet<string>,
    readonly inboxSize: number,
  ) {
    Object.defineProperty(this.Reference, 'name', { value: name });
    for (const method of [...methods, ...queries])
      Object.defineProperty(this.Reference.prototype, method, { value: Reference.caller(method) });
  }
}

/** What `await` and test frameworks look for on any object. */
const PROBED = new Set(['then', 'asymmetricMatch', 'nodeType', '$$typeof']);

/** Has every method, as only the actor's host knows which there are. */
class OpenReference extends Reference {}

Object.setPrototypeOf(
  OpenReference.prototype,
  new Proxy(Object.create(Reference.prototype) as object, {
    get: (target, name, receiver): unknown =>
      typeof name === 'symbol' || name in target || PROBED.has(name)
        ? Reflect.get(target, name, receiver)
        : Reference.caller(name),
  }),
);

/** Without a holder, the reference can be stored and compared, and not called. */
export function referenceTo(address: Address, holder?: Invoker): Reference {
  return new (address.signature?.Reference ?? OpenReference)(address, holder);
}

/** No type has a slash in its name. */
export function addressWithId(id: string, signature?: Signature): Address {
  const slash = id.indexOf('/');
  return { id, type: id.slice(0, slash), key: id.slice(slash + 1), signature };
}

export const isSameActor = (reference: Reference, other: unknown): boolean =>
  other instanceof Reference && Reference.addressOf(reference).id === Reference.addressOf(other).id;
