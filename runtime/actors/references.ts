import { referenceTo, type Address, type Holder, type Reference } from '../core/reference.js';
import type { Directory } from './directory.js';

/** The references of one holder. It has one for each actor, so that `===`, `includes` and sets work on them. */
export class References {
  readonly #byId = new Map<string, Reference>();

  constructor(
    readonly directory: Directory,
    readonly holder: Holder,
  ) {}

  to(target: Address): Reference {
    let reference = this.#byId.get(target.id);
    if (!reference) this.#byId.set(target.id, (reference = referenceTo(this.directory.resolve(target), this.holder)));
    return reference;
  }
}
