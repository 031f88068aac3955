import { ActorError, UsageError } from '../core/errors.js';
import { randomHex } from '../core/platform.js';
import { Reference, Signature, unnamedKey, type Address } from '../core/reference.js';
import { Definition } from './definition.js';

/** For keys and the names of reminders, which a store has to be able to index. */
export const NAME: RegExp = /^[^\p{Cc}\p{Cs}]{1,200}$/u;

const IDS_IN_A_BLOCK = 36 ** 2;
const ID_ENDINGS = Array.from({ length: IDS_IN_A_BLOCK }, (_, index) => index.toString(36).padStart(2, '0'));

/** The types of actor that a system hosts or has met, and the names of its actors and requests. */
export class Directory {
  readonly hosted: ReadonlyMap<string, Definition>;
  readonly #met: Map<string, Signature>;
  readonly #prefix = randomHex(6);
  #serial = 0;
  #block = '';

  constructor(types: unknown = []) {
    if (!Array.isArray(types) || !types.every((type) => type instanceof Definition))
      throw new UsageError('The option actors must be a list of what defineActor gives.');
    this.hosted = new Map(types.map((type) => [type.name, type]));
    const twice = types.find((type) => this.hosted.get(type.name) !== type);
    if (twice) throw new UsageError(`The option actors has two types with the name ${twice.name}.`);
    this.#met = new Map(this.hosted);
  }

  /** Ids rise, and most cost no conversion of a number. */
  newId(): string {
    const index = this.#serial++ % IDS_IN_A_BLOCK;
    if (index === 0) this.#block = `${this.#prefix}-${(this.#serial / IDS_IN_A_BLOCK).toFixed().padStart(7, '0')}`;
    return this.#block + ID_ENDINGS[index]!;
  }

  addressOf(target: unknown, key?: unknown): Address {
    if (target instanceof Reference) return this.resolve(Reference.addressOf(target));
    if (!(target instanceof Signature))
      throw new UsageError('An actor is named by a reference, or by what defineActor gives and a key.');
    const { name: type } = target;
    if (typeof key !== 'string' || !NAME.test(key)) {
      const given = typeof key === 'string' ? JSON.stringify(key.slice(0, 40)) : `of the type ${typeof key}`;
      throw new UsageError(
        `The key of ${type} must be a string of 1 to 200 characters, none of them a control character, and is ${given}.`,
      );
    }
    if (!this.#met.has(type)) this.#met.set(type, target);
    return { id: `${type}/${key}`, type, key, signature: target };
  }

  /** `request` is the id of the one that spawns it, and `serial` counts its children. */
  /** For the arguments of `spawn`. */
  unnamed([type, ...more]: readonly unknown[], request: string, serial: number): Address {
    if (!(type instanceof Signature) || more.length > 0)
      throw new UsageError(
        '`spawn` takes what defineActor gives, and nothing else. Call a method to give the actor its data.',
      );
    return this.addressOf(type, unnamedKey(request, serial));
  }

  resolve(address: Address): Address {
    const signature = address.signature ?? this.#met.get(address.type);
    return signature === address.signature ? address : { ...address, signature };
  }

  unknown({ id, type }: Pick<Address, 'id' | 'type'>): ActorError {
    const here = this.hosted.size > 0 ? ` This process hosts ${[...this.hosted.keys()].join(', ')}.` : '';
    const message = `No process hosts ${type}, so ${id} cannot be called. Add ${type} to the option \`actors\`.${here}`;
    return new ActorError('unknown-actor', id, message);
  }
}
