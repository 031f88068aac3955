import { isDeepStrictEqual } from 'node:util';
import { faultFinder } from '../../../monitor/json-schema/index.js';
import { DEFINITIONS, targetOf, type Keywords, type Schema } from '../../../monitor/json-schema/schema.js';
import { reachable } from '../../collections.js';
import { PROSE, rewrite, without } from '../../resolve/schema/shape.js';

/** A schema whose parts can be used alone, because every reference leads to a definition. */
export class SchemaDocument {
  readonly root: Schema;
  readonly #definitions: Keywords;

  constructor(schema: Schema) {
    const plain = rewrite(schema, (part) => ({
      ...without(part, PROSE),
      ...(part.$ref === '#' && { $ref: DEFINITIONS }),
    }));
    this.root = typeof plain === 'boolean' ? plain : without(plain, ['$defs']);
    this.#definitions = { $defs: { ...(plain as Keywords).$defs, '': this.root } };
  }

  target(reference: string): Schema {
    return targetOf(reference, this.#definitions);
  }

  /** The schemas, and those that `$ref` and `allOf` apply to the same value. */
  conjuncts(schemas: readonly Schema[]): Schema[] {
    const applied = (part: Schema): Schema[] =>
      typeof part === 'boolean'
        ? []
        : [...(part.$ref === undefined ? [] : [this.target(part.$ref)]), ...(part.allOf ?? [])];
    return [...reachable(schemas, applied)];
  }

  accepts(schemas: readonly Schema[], value: unknown): boolean {
    return faultFinder({ ...this.#definitions, allOf: schemas }, '')(value) === undefined;
  }

  /** Whether a part of this document is written like a part of another, and so is all that it refers to. */
  isSame(part: Schema, other: SchemaDocument, counterpart: Schema): boolean {
    if (!isDeepStrictEqual(part, counterpart)) return false;
    const references = reachable(referencesIn(part), (reference) => referencesIn(this.target(reference)));
    return [...references].every((reference) => isDeepStrictEqual(this.target(reference), other.target(reference)));
  }
}

function referencesIn(schema: Schema): string[] {
  const found: string[] = [];
  rewrite(schema, (part) => {
    if (part.$ref !== undefined) found.push(part.$ref);
    return part;
  });
  return found;
}
