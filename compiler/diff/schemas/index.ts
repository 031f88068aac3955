import { listedValues, type Keywords, type Schema, type TypeName } from '../../../monitor/json-schema/schema.js';
import { listed } from '../../verify/words.js';
import { SchemaDocument } from './document.js';
import {
  hasNamedOnly,
  isLimit,
  keepsTo,
  kindsOf,
  namedBy,
  requiredBy,
  schemaOfItem,
  schemasOfProperty,
  type Facts,
} from './facts.js';

/**
 * Why a value that fits `narrow` may not fit `wide`, or undefined if it is sure to. A value is taken to have only the
 * properties that its schema lists, since otherwise no object could ever gain an optional one.
 */
export function schemaMisfit(narrow: Schema, wide: Schema, name: string): Misfit {
  const [from, to] = [new SchemaDocument(narrow), new SchemaDocument(wide)];
  return new Inclusion(from, to).misfit([from.root], to.root, name);
}

type Misfit = string | undefined;
type Keyword = keyof Keywords;

/** Unions inside unions multiply the cases. */
const MOST_CASES = 100_000;

// prettier-ignore
const KEYWORDS: readonly (readonly [about: readonly TypeName[] | undefined, keywords: readonly Keyword[]])[] = [
  [['integer', 'number'], ['minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum', 'multipleOf']],
  [['string'], ['minLength', 'maxLength', 'pattern']],
  [['array'], ['minItems', 'maxItems', 'uniqueItems', 'contains', 'unevaluatedItems']],
  [['object'], [
    'minProperties', 'maxProperties', 'propertyNames', 'dependentRequired', 'dependentSchemas', 'dependencies',
    'unevaluatedProperties',
  ]],
  [undefined, ['not', 'if']],
];

/** Keywords whose meaning depends on others beside them. */
const COMPANIONS: Partial<Record<Keyword, readonly Keyword[]>> = {
  contains: ['minContains', 'maxContains'],
  if: ['then', 'else'],
  patternProperties: ['additionalProperties'],
};

function first<Item>(items: Iterable<Item>, misfit: (item: Item) => Misfit): Misfit {
  for (const item of items) {
    const found = misfit(item);
    if (found) return found;
  }
  return undefined;
}

class Inclusion {
  #cases = 0;
  /** The questions that are being answered. A recursive schema comes back to one, and may then take it for true. */
  readonly #open: (readonly [known: readonly Schema[], wide: Schema])[] = [];

  constructor(
    private readonly from: SchemaDocument,
    private readonly to: SchemaDocument,
  ) {}

  /** `known` are all that the value at `path` fits. */
  misfit(known: readonly Schema[], wide: Schema, path: string): Misfit {
    const parts: Schema[] = this.from.conjuncts(known).filter((part) => part !== true);
    const isOpen = this.#open.some(
      ([others, other]) =>
        other === wide && others.length === parts.length && others.every((part) => parts.includes(part)),
    );
    if (isOpen || wide === true) return undefined;
    this.#open.push([parts, wide]);
    const found = this.#everyCase(parts, [], (facts) => this.#caseMisfit(facts, wide, path), path);
    this.#open.pop();
    return found;
  }

  /** Splits the unions of `known`, except for those that are `settled`. */
  #everyCase(
    known: readonly Schema[],
    settled: readonly (readonly Schema[])[],
    misfit: (facts: Facts) => Misfit,
    path: string,
  ): Misfit {
    if (++this.#cases > MOST_CASES) return `${path} has too many cases to be compared`;
    const parts = this.from.conjuncts(known);
    if (parts.includes(false)) return undefined;
    const facts = parts.filter((part) => typeof part !== 'boolean');
    const union = facts.flatMap(({ anyOf, oneOf }) => [anyOf, oneOf]).find((each) => each && !settled.includes(each));
    if (!union) return kindsOf(facts).length > 0 ? misfit(facts) : undefined;
    return first(union, (branch) => this.#everyCase([...facts, branch], [...settled, union], misfit, path));
  }

  #caseMisfit(facts: Facts, wide: Schema, path: string): Misfit {
    const values = this.#valuesOf(facts);
    if (values) {
      const refused = values.filter((value) => !this.to.accepts([wide], value));
      return refused.length > 0
        ? `${path} may be ${listed(
            refused.map((value) => JSON.stringify(value)),
            'or',
          )}`
        : undefined;
    }
    return first(this.to.conjuncts([wide]), (part) => {
      if (typeof part === 'boolean')
        return part ? undefined : `${path} may be there, where the other version allows none`;
      if (facts.some((fact) => this.from.isSame(fact, this.to, part))) return undefined;
      const kinds = kindsOf(facts);
      return (
        kindMisfit(kinds, part, path) ??
        (kinds.includes('object') ? this.#propertyMisfit(facts, part, path) : undefined) ??
        (kinds.includes('array') ? this.#itemMisfit(facts, part, path) : undefined) ??
        this.#keywordMisfit(facts, part, path) ??
        this.#unionMisfit(facts, part, path)
      );
    });
  }

  /** All the values that there are, if they can be listed. */
  #valuesOf(facts: Facts): readonly unknown[] | undefined {
    const isSmall = kindsOf(facts).every((kind) => kind === 'null' || kind === 'boolean');
    const values = listedValues(facts) ?? (isSmall ? [null, true, false] : undefined);
    return values?.filter((value) => this.from.accepts(facts, value));
  }

  #propertyMisfit(facts: Facts, wide: Keywords, path: string): Misfit {
    const missing = wide.required?.find((name) => !requiredBy(facts).includes(name));
    if (missing !== undefined) return `${path} may lack \`${missing}\``;
    const isClosed = hasNamedOnly(facts);
    const names = new Set([...namedBy(facts), ...(isClosed ? [] : Object.keys(wide.properties ?? {}))]);
    const named = first(names, (name) => {
      const known = facts.flatMap((fact) => schemasOfProperty(fact, name));
      return first(schemasOfProperty(wide, name), (inner) => this.misfit(known, inner, `${path}.${name}`));
    });
    if (named || isClosed || (wide.patternProperties && this.#shares(facts, wide, 'patternProperties'))) return named;
    const rest = facts.flatMap((fact) => (fact.patternProperties ? [] : (fact.additionalProperties ?? [])));
    const wanted = [wide.additionalProperties ?? true, ...Object.values(wide.patternProperties ?? {})];
    return first(wanted, (inner) => this.misfit(rest, inner, `${path}.*`));
  }

  #itemMisfit(facts: Facts, wide: Keywords, path: string): Misfit {
    const fixed = Math.max(...[wide, ...facts].map(({ prefixItems = [] }) => prefixItems.length));
    const most = Math.min(fixed + 1, ...facts.map(({ maxItems = Infinity }) => maxItems));
    return first(Array(most).keys(), (index) => {
      const known = facts.map((fact) => schemaOfItem(fact, index));
      return this.misfit(known, schemaOfItem(wide, index), `${path}[${index < fixed ? index : ''}]`);
    });
  }

  #keywordMisfit(facts: Facts, wide: Keywords, path: string): Misfit {
    const kinds = kindsOf(facts);
    const keywords = KEYWORDS.flatMap(([about, each]) => (about?.every((kind) => !kinds.includes(kind)) ? [] : each));
    return first(keywords, (keyword) => {
      const value = wide[keyword];
      if (value === undefined || (keyword === 'uniqueItems' && !value)) return undefined;
      if (isLimit(keyword) ? keepsTo(facts, keyword, value as number) : this.#shares(facts, wide, keyword))
        return undefined;
      return `${path} may not meet \`${keyword}${typeof value === 'object' ? '' : `: ${value as string}`}\``;
    });
  }

  #shares(facts: Facts, wide: Keywords, keyword: Keyword): boolean {
    // These two depend on the whole schema.
    if (keyword === 'unevaluatedItems' || keyword === 'unevaluatedProperties') return false;
    const group = [keyword, ...(COMPANIONS[keyword] ?? [])];
    const picked = (schema: Keywords): Keywords =>
      Object.fromEntries(group.flatMap((each) => (each in schema ? [[each, schema[each]]] : [])));
    return facts.some((fact) => this.from.isSame(picked(fact), this.to, picked(wide)));
  }

  #unionMisfit(facts: Facts, wide: Keywords, path: string): Misfit {
    return first(['anyOf', 'oneOf'] as const, (keyword) => {
      const branches = wide[keyword];
      if (!branches || this.#shares(facts, wide, keyword)) return undefined;
      // A value of several kinds may go to a branch for each.
      return first(kindsOf(facts), (kind) => {
        const known = [...facts, { type: kind }];
        const possible = branches.filter((branch) => !this.#excludes(known, branch));
        if (possible.length === 1) return this.#caseMisfit(known, possible[0]!, path);
        if (keyword === 'anyOf' && possible.some((branch) => !this.#caseMisfit(known, branch, path))) return undefined;
        const [tag] = possible.length > 0 ? [] : requiredBy(facts).flatMap((name) => this.#tagText(facts, name));
        if (tag) return `${path} may have ${tag}, which no branch of \`${keyword}\` takes`;
        return `${path} may fit ${keyword === 'oneOf' && possible.length > 0 ? 'none or several' : 'none'} of the branches of \`${keyword}\``;
      });
    });
  }

  /** Whether no value fits both, as told by its type or by a tag. */
  #excludes(facts: Facts, branch: Schema): boolean {
    const parts = this.to.conjuncts([branch]);
    const wanted = parts.filter((part) => typeof part !== 'boolean');
    const kinds = kindsOf([...facts, ...wanted]);
    if (parts.includes(false) || kinds.length === 0) return true;
    if (kinds.some((kind) => kind !== 'object')) return false;
    if (hasNamedOnly(facts) && requiredBy(wanted).some((name) => !namedBy(facts).includes(name))) return true;
    return requiredBy([...facts, ...wanted]).some((name) => {
      const taken = wanted.flatMap((part) => schemasOfProperty(part, name));
      return this.#tagsOf(facts, name)?.every((tag) => !this.to.accepts(taken, tag));
    });
  }

  #tagsOf(facts: Facts, name: string): readonly unknown[] | undefined {
    const known = this.from.conjuncts(facts.flatMap((fact) => schemasOfProperty(fact, name)));
    return listedValues(known.filter((part) => typeof part !== 'boolean'));
  }

  #tagText(facts: Facts, name: string): string[] {
    const tags = this.#tagsOf(facts, name);
    return tags?.length === 1 ? [`\`${name}: ${JSON.stringify(tags[0])}\``] : [];
  }
}

function kindMisfit(kinds: readonly TypeName[], wide: Keywords, path: string): Misfit {
  const allowed = kindsOf([wide]);
  const others = kinds.filter((kind) => !allowed.includes(kind));
  if (others.length > 0) return `${path} may be ${listed(new Set(others.map((kind) => KIND_TEXT[kind])), 'or')}`;
  const values = listedValues([wide]);
  return (
    values &&
    `${path} may be other than ${listed(
      values.map((value) => JSON.stringify(value)),
      'or',
    )}`
  );
}

const KIND_TEXT: Record<TypeName, string> = {
  null: 'null',
  boolean: 'a boolean',
  integer: 'a whole number',
  number: 'a fraction',
  string: 'a string',
  array: 'an array',
  object: 'an object',
};
