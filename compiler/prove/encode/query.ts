import { partsOf as operandsOf, variablesOf } from '../../../monitor/assertions.js';
import type { Expression } from '../../../monitor/format/expression.js';
import type { PayloadType } from '../../../monitor/format/protocol.js';
import { conjunctsOf, listedValues, type Schema } from '../../../monitor/json-schema/schema.js';
import { ensure } from '../../collections.js';
import { LIMITS } from '../../limits.js';
import { bindingsBehind, inOrder, partsOf } from '../history.js';
import type { Binding, Computed, Junction, Offer, Past, Step } from '../history.js';
import { encode, keyOf } from './expressions.js';
import { fresh, memberSchema, schemaOf, type Paths, type Source } from './payloads.js';
import { fits } from './schemas.js';
import { cannotSend, type Doubts, type Payload } from './sender.js';
import { and, equal, or, Script, type Term } from './smt.js';
import { always, compact, constant, is, onlyIf, type Numeric, type Value } from './values.js';

export type Types = ReadonlyMap<string, PayloadType>;

/** Turns histories and offers into the terms of one script. */
export class Query {
  readonly script: Script = new Script();
  /** The numbers in the payloads that the solver is free to pick. */
  readonly numbers: Numeric[] = [];
  readonly junctions: Map<Junction, Term> = new Map();
  readonly payloads: Map<Offer, Payload> = new Map();
  /** An assertion has a number that is larger than those which a proof covers. */
  exceedsRange = false;
  readonly #paths: Paths = new Map();
  readonly #bindings = new Map<Binding, Value>();
  readonly #source: Source;

  /** `offers` has all whose assertions will be asked about. The terms are right only for numbers within `magnitude`. */
  constructor(
    private readonly types: Types,
    offers: readonly Offer[],
    magnitude: number = LIMITS.proofMagnitude,
  ) {
    for (const { assertion } of offers) if (assertion) this.#notePaths(assertion);
    for (const binding of bindingsBehind(offers.flatMap(({ reads }) => [...reads.values()])))
      if (binding.kind === 'computed') this.#notePaths(binding.update.value);
    const number = (sort: Numeric['sort']): Numeric => {
      this.numbers.push({ kind: 'number', term: this.script.declare(sort), sort, magnitude });
      return this.numbers.at(-1)!;
    };
    this.#source = { script: this.script, number };
  }

  /** Says that the past has happened. Of its steps, only those in `steps` constrain anything. */
  happened(past: Past, steps: ReadonlySet<Step>): Term {
    const terms = new Map<Past, Term>();
    for (const node of inOrder(past, partsOf)) {
      const parts = partsOf(node).map((part) => terms.get(part)!);
      if (node.kind === 'step' && steps.has(node)) parts.push(this.sent(node, this.#reads(node)));
      const term =
        node.kind === 'either'
          ? or(...parts.map((part, index) => and(this.#takes(node.junction, index), part)))
          : and(String(node.kind !== 'never'), ...parts);
      terms.set(node, this.script.define('Bool', term));
    }
    return terms.get(past)!;
  }

  /** Says that the offer's payload has its types and meets its assertion. */
  sent(offer: Offer, earlier: ReadonlyMap<string, Value>): Term {
    const payload = this.#payloadOf(offer);
    const given = (part: Expression): Value | undefined =>
      part.kind === 'variable' ? (earlier.get(part.name) ?? payload.values.get(part.name)) : undefined;
    const holds = offer.assertion ? is(encode(offer.assertion, given, this.script), true) : 'true';
    return and(payload.fit(this.script), holds);
  }

  /** Says that no payload meets the offer's assertion. */
  closed(offer: Offer, doubts: Doubts): Term {
    const names = new Set(variablesOf(offer.assertion!));
    const schemaBounds = this.#fields(offer, names).flatMap(([name, type]) => {
      const schema = schemaOf(type) ?? true;
      return boundsIn(schema, schema, this.#paths.get(name)!);
    });
    const payloadFrom = (source: Source): Payload => this.#payload(this.#fields(offer, names), source);
    return cannotSend(
      { assertion: offer.assertion!, earlier: this.#reads(offer), payloadFrom, schemaBounds },
      doubts,
      this.script,
    );
  }

  #payloadOf(offer: Offer): Payload {
    return ensure(this.payloads, offer, () => this.#payload(this.#fields(offer, this.#paths), this.#source));
  }

  #fields({ message }: Offer, wanted: { has(name: string): boolean }): [name: string, type: PayloadType][] {
    return (message.payload ?? []).flatMap(({ name, type }) =>
      name !== undefined && wanted.has(name) ? [[name, this.types.get(type)!]] : [],
    );
  }

  #payload(fields: readonly [name: string, type: PayloadType][], source: Source): Payload {
    const made = fields.map(([name, type]) => {
      const schema = schemaOf(type);
      const value = fresh(schema ?? true, schema ?? true, this.#paths.get(name)!, source);
      const fit = (script: Script): Term =>
        schema === undefined
          ? script.doubt(`the values of the type ${type.name} are known only at run time`)
          : fits(value, schema, schema, script);
      return { name, value, fit };
    });
    return {
      values: new Map(made.map(({ name, value }) => [name, value])),
      fit: (script) => and(...made.map(({ fit }) => fit(script))),
    };
  }

  #reads({ reads }: Pick<Offer, 'reads'>): Map<string, Value> {
    return new Map([...reads].map(([name, binding]) => [name, this.#bound(name, binding)]));
  }

  #bound(name: string, root: Binding): Value {
    const next = (binding: Binding): readonly Binding[] =>
      binding.kind === 'either' && !this.#bindings.has(binding) ? binding.parts : [];
    for (const binding of inOrder(root, next)) ensure(this.#bindings, binding, () => this.#valueOf(name, binding));
    return this.#bindings.get(root)!;
  }

  #valueOf(name: string, binding: Binding): Value {
    switch (binding.kind) {
      case 'absent':
        return always(constant(undefined));
      case 'sent':
        return this.#payloadOf(binding.step).values.get(name)!;
      case 'any': {
        const payload = this.#payload([[name, this.types.get(binding.type)!]], this.#source);
        return onlyIf(payload.fit(this.script), payload.values.get(name)!);
      }
      case 'round': {
        const payload = this.#payload([[name, { name: binding.type, kind: binding.type }]], this.#source);
        return onlyIf(binding.mayLack ? this.script.declare('Bool') : 'true', payload.values.get(name)!);
      }
      case 'computed':
        return this.#computed(binding);
      case 'either': {
        const { junction, parts } = binding;
        const pick = this.#pick(junction);
        this.script.assert(or(...parts.map((_, index) => equal(pick, String(index)))));
        const cases = parts.flatMap((part, index) => onlyIf(this.#takes(junction, index), this.#bindings.get(part)!));
        return compact(cases, this.script);
      }
    }
  }

  /** An update that fails leaves no case, so whatever reads the variable fails too. */
  #computed(binding: Computed): Value {
    const { type, value } = binding.update;
    const inputs = this.#reads(binding);
    const isPresent = ({ form }: Value[number]): boolean => form.kind !== 'constant' || form.known !== undefined;
    const given = (part: Expression): Value | undefined =>
      part.kind === 'variable' ? inputs.get(part.name)!.filter(isPresent) : undefined;
    const schema = schemaOf({ name: type, kind: type })!;
    const cases = encode(value, given, this.script).flatMap((one) =>
      onlyIf(fits([one], schema, schema, this.script), [one]),
    );
    return compact(cases, this.script);
  }

  #pick(junction: Junction): Term {
    return ensure(this.junctions, junction, () => this.script.declare('Int'));
  }

  #takes(junction: Junction, index: number): Term {
    return equal(this.#pick(junction), String(index));
  }

  #notePaths(part: Expression): Paths | undefined {
    const [object] = operandsOf(part).map((operand) => this.#notePaths(operand));
    if (part.kind === 'literal' && typeof part.value === 'number')
      this.exceedsRange ||= Math.abs(part.value) > LIMITS.proofMagnitude;
    if (part.kind === 'variable') return ensure(this.#paths, part.name, (): Paths => new Map());
    const key = part.kind === 'field' || part.kind === 'index' ? keyOf(part) : undefined;
    return object && key !== undefined ? ensure(object, key, (): Paths => new Map()) : undefined;
  }
}

/** The numbers that a schema mentions for the parts that are read. */
function boundsIn(schema: Schema, root: Schema, paths: Paths): number[] {
  const conjuncts = conjunctsOf(schema, root);
  const parts = [
    ...conjuncts,
    ...conjuncts.flatMap(({ anyOf = [] }) => anyOf.flatMap((one) => conjunctsOf(one, root))),
  ];
  const own = parts.flatMap((part) => [
    ...[part.minimum, part.maximum, part.exclusiveMinimum, part.exclusiveMaximum],
    ...(listedValues([part]) ?? []),
  ]);
  const inner = [...paths].flatMap(([key, rest]) => {
    const allOf = parts.flatMap((part) => [memberSchema(part, 'object', key), memberSchema(part, 'array', key)]);
    return boundsIn({ allOf }, root, rest);
  });
  return [...own.filter((bound) => typeof bound === 'number'), ...inner];
}
