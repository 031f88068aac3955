// Values that are not known yet, and what their types say of them.
import type { PayloadType } from '../../../monitor/format/protocol.js';
import { conjunctsOf, listedValues, typesOf, type Schema, type TypeName } from '../../../monitor/json-schema/schema.js';
import { and, apply, equal, implies, not, type Script, type Term } from './smt.js';
import { always, constant, onlyIf, type Form, type Numeric, type Text, type Value } from './values.js';

/** The members of a value that assertions read, and theirs. */
export type Paths = Map<string, Paths>;

/** Where new values come from. */
export interface Source {
  readonly script: Script;
  number(sort: Numeric['sort']): Numeric;
}

const BYTES: Schema = { type: 'array', items: { type: 'integer', minimum: 0, maximum: 255 } };
const ALL: readonly TypeName[] = ['integer', 'number', 'string', 'boolean', 'null', 'array', 'object'];

/** Nothing for a type whose values only the user's code can judge. */
export function schemaOf(type: PayloadType): Schema | undefined {
  switch (type.kind) {
    case 'int':
      return { type: 'integer' };
    case 'number':
    case 'string':
    case 'boolean':
      return { type: type.kind };
    case 'bytes':
      return BYTES;
    case 'json-schema':
      return type.schema as Schema;
    default:
      return undefined;
  }
}

export const isIndex = (key: string): boolean => /^(0|[1-9]\d{0,8})$/.test(key);

/** What one schema says of a member, not counting the schemas that it refers to. */
export function memberSchema(schema: Exclude<Schema, boolean>, kind: 'array' | 'object', key: string): Schema {
  if (kind === 'array') return schema.prefixItems?.[Number(key)] ?? schema.items ?? true;
  if (schema.properties && Object.hasOwn(schema.properties, key)) return schema.properties[key]!;
  return schema.patternProperties ? true : (schema.additionalProperties ?? true);
}

/** A value of any kind that the schema may allow. It need not fit the schema. */
export function fresh(schema: Schema, root: Schema, paths: Paths, source: Source): Value {
  const { script } = source;
  const conjuncts = conjunctsOf(schema, root);
  const listed = listedValues(conjuncts);
  const allows = (kind: TypeName, names: readonly TypeName[] = ALL): boolean =>
    names.includes(kind) || (kind === 'integer' && names.includes('number'));
  const kinds = ALL.filter(
    (kind) => conjuncts.every((one) => allows(kind, typesOf(one))) && allows(kind, listed?.map(kindOf)),
  );

  function container(kind: 'array' | 'object'): Form {
    const length = kind === 'array' ? script.declare('Int') : '0';
    script.assert(apply('>=', length, '0'));
    const members = [...paths].map(([key, inner]): [string, Value] => {
      if (kind === 'array' && !isIndex(key)) return [key, always(constant(undefined))];
      const isThere = kind === 'array' ? apply('<', key, length) : script.declare('Bool');
      const value = fresh({ allOf: conjuncts.map((one) => memberSchema(one, kind, key)) }, root, inner, source);
      return [key, [...onlyIf(isThere, value), { when: not(isThere), form: constant(undefined) }]];
    });
    return { kind, length, members: new Map(members) };
  }

  const forms = kinds.flatMap((kind): Form[] => {
    if (kind === 'integer') return kinds.includes('number') && kinds.length < ALL.length ? [] : [source.number('Int')];
    if (kind === 'number') return [source.number('Real')];
    if (kind === 'string') return [freshText(script)];
    if (kind === 'boolean') return [constant(false), constant(true)];
    return [kind === 'null' ? constant(null) : container(kind)];
  });
  // No sender is counted on to send what JSON cannot carry.
  if (kinds.length === ALL.length && !script.outer) forms.push(constant(NaN));
  return oneOf(forms, script);
}

function kindOf(value: unknown): TypeName {
  if (Number.isInteger(value)) return 'integer';
  return value === null ? 'null' : Array.isArray(value) ? 'array' : (typeof value as TypeName);
}

function oneOf(forms: readonly Form[], script: Script): Value {
  if (forms.length <= 1) return forms.flatMap(always);
  const pick = script.declare('Int');
  script.assert(apply('<=', '0', pick, String(forms.length - 1)));
  return forms.map((form, index) => ({ when: equal(pick, String(index)), form }));
}

export function freshText(script: Script): Text {
  const [length, points, id] = [script.declare('Int'), script.declare('Int'), script.declare('Int')];
  const isEmpty: Term = equal(length, '0');
  script.assert(and(apply('<=', '0', points, length, apply('*', '2', points)), implies(isEmpty, equal(id, '0'))));
  return { kind: 'string', length, points, id };
}

/** The result of something that the solver cannot follow. It may also throw. */
export function anything(reason: string, script: Script): Value {
  const number: Numeric = { kind: 'number', term: script.declare('Real'), sort: 'Real', magnitude: Number.MAX_VALUE };
  const length = script.declare('Int');
  const containers = (['array', 'object'] as const).map((kind) => ({ kind, length, members: new Map() }));
  const constants = [true, false, null, undefined, NaN, Infinity, -Infinity].map(constant);
  return onlyIf(script.doubt(reason), oneOf([...constants, number, freshText(script), ...containers], script));
}
