import type { PayloadType } from '../../monitor/format/protocol.js';
import type { Schema } from '../../monitor/json-schema/schema.js';
import { suggest } from '../suggest.js';
import type * as ast from '../syntax/ast.js';
import type { Assertion } from './assertions.js';
import { isObject, type SchemaObject } from './schema/shape.js';
import { fieldOf, fieldsOf, itemOf, possibleTypes } from './schema/structure.js';

type Kind = 'number' | 'string' | 'boolean' | 'bytes' | 'array' | 'object' | 'null' | 'unknown';

interface Type {
  readonly kind: Kind;
  readonly schema?: SchemaObject;
  /** The schema that references start from. */
  readonly root?: unknown;
}

const UNKNOWN: Type = { kind: 'unknown' };
// prettier-ignore
const NOUNS: Readonly<Record<Kind, string>> = {
  number: 'a number', string: 'a string', boolean: 'a condition', bytes: 'bytes', array: 'an array',
  object: 'an object', null: 'null', unknown: 'a value',
};
const OPEN_KEYWORDS = ['additionalProperties', 'patternProperties', 'allOf', 'anyOf', 'oneOf', 'if', '$ref'];

type PayloadTypes = (name: string) => PayloadType | undefined;

/**
 * Reports the parts of an assertion that cannot have the type that they need. What is not known passes. A fault that
 * shows only through combined schemas is a warning, since earlier releases accepted it.
 */
export function checkTypes(assertion: Assertion, payloadType: PayloadTypes, wanted: Kind = 'boolean'): void {
  const { diagnostics } = assertion.module;
  const before = diagnostics.errorCount;
  checkWith(assertion, payloadType, wanted, false);
  if (diagnostics.errorCount === before) checkWith(assertion, payloadType, wanted, true);
}

function checkWith(assertion: Assertion, payloadType: PayloadTypes, wanted: Kind, combines: boolean): void {
  const { module, constants } = assertion;
  const ofSchema = combines ? ofCombinedSchema : ofPlainSchema;
  const wrong = (part: ast.Expression, message: string, help: string): Type => {
    module[combines ? 'warning' : 'error']('assertion-type', part, message, help);
    return UNKNOWN;
  };

  function expect(part: ast.Expression, ...kinds: Kind[]): Type {
    const type = typeOf(part);
    if (type.kind === 'unknown' || kinds.includes(type.kind)) return type;
    const message = `this is ${NOUNS[type.kind]}, but ${kinds.map((kind) => NOUNS[kind]).join(' or ')} is needed`;
    const measurable = kinds.includes('number') && ['string', 'bytes', 'array'].includes(type.kind);
    const help =
      kinds[0] === 'boolean'
        ? 'compare it with something, as in `x > 0`'
        : measurable
          ? '`size(…)` gives its length'
          : 'check the type of the payload';
    return wrong(part, message, help);
  }

  function typeOf(part: ast.Expression): Type {
    switch (part.kind) {
      case 'number':
        if (part.unit !== '') return wrong(part, 'a number in an assertion has no unit', 'times belong in `[@A: …]`');
        return Number.isFinite(Number(part.digits))
          ? { kind: 'number' }
          : wrong(part, 'this number is too large', 'use a smaller one');
      case 'literal':
        return { kind: part.value === null ? 'null' : (typeof part.value as Kind) };
      case 'variable':
        return constants.has(part) ? { kind: 'number' } : ofPayload(payloadType(part.text), ofSchema);
      case 'field':
        return field(part, part.object, part.name.text);
      case 'index': {
        const { kind, schema, root } = expect(part.object, 'array', 'object', 'bytes', 'string');
        expect(
          part.index,
          ...(kind === 'unknown'
            ? (['number', 'string'] as const)
            : ([kind === 'object' ? 'string' : 'number'] as const)),
        );
        if (combines && kind === 'array') return ofSchema(itemOf(schema!, root as Schema), root);
        return kind === 'array' && !schema?.prefixItems ? ofSchema(schema?.items, root) : UNKNOWN;
      }
      case 'unary': {
        const kind = part.operator === '!' ? 'boolean' : 'number';
        expect(part.operand, kind);
        return { kind };
      }
      case 'binary':
        return binary(part);
      case 'call':
        if (part.name.text !== 'size') return (part.args.forEach(typeOf), UNKNOWN);
        if (part.args.length !== 1) return wrong(part, '`size` takes one argument', 'write `size(x)`');
        expect(part.args[0]!, 'string', 'bytes', 'array', 'object');
        return { kind: 'number' };
    }
  }

  function field(part: ast.Expression, object: ast.Expression, name: string): Type {
    const { kind, schema = {}, root } = typeOf(object);
    if (kind !== 'object' && kind !== 'unknown') {
      return wrong(
        part,
        `${NOUNS[kind]} has no field ${name}`,
        name === 'length' ? 'write `size(…)`' : 'only objects have fields',
      );
    }
    const known = combines ? fieldsOf(schema, root as Schema) : plainFieldsOf(schema);
    if (!known || known.includes(name))
      return ofSchema(combines ? fieldOf(schema, name, root as Schema) : plainFieldOf(schema, name), root);
    return wrong(part, `the schema has no field ${name}`, suggest(name, known, `its fields are ${known.join(', ')}`));
  }

  function binary(part: Extract<ast.Expression, { kind: 'binary' }>): Type {
    const { operator, left, right } = part;
    if (operator === '==' || operator === '!=') {
      const [a, b] = [typeOf(left).kind, typeOf(right).kind];
      if (a !== b && ![a, b].some((kind) => kind === 'unknown' || kind === 'null')) {
        wrong(part, `${NOUNS[a]} is never equal to ${NOUNS[b]}`, 'compare values of one type');
      }
      return { kind: 'boolean' };
    }
    const kinds: Kind[] =
      operator === '&&' || operator === '||'
        ? ['boolean']
        : '-*/%'.includes(operator)
          ? ['number']
          : ['number', 'string'];
    const first = expect(left, ...kinds);
    const second = expect(right, ...(first.kind === 'unknown' ? kinds : [first.kind]));
    if (operator === '+') return { kind: first.kind === 'unknown' ? second.kind : first.kind };
    return { kind: kinds.length === 1 ? kinds[0]! : 'boolean' };
  }

  expect(assertion.condition, wanted);
}

const plainFieldsOf = (schema: SchemaObject): string[] | undefined =>
  isObject(schema.properties) && !OPEN_KEYWORDS.some((keyword) => schema[keyword])
    ? Object.keys(schema.properties)
    : undefined;

const plainFieldOf = ({ properties }: SchemaObject, name: string): unknown =>
  isObject(properties) && Object.hasOwn(properties, name) ? properties[name] : undefined;

function ofPayload(type: PayloadType | undefined, ofSchema: typeof ofPlainSchema): Type {
  if (type?.kind === 'json-schema') return ofSchema(type.schema, type.schema);
  if (!type || 'module' in type || type.kind === 'endpoint') return UNKNOWN;
  return { kind: type.kind === 'int' ? 'number' : type.kind };
}

/** A value that may also be null counts as its other type. */
function ofCombinedSchema(schema: unknown, root: unknown): Type {
  if (!isObject(schema)) return UNKNOWN;
  const kinds = possibleTypes(schema, root as Schema).filter((type) => type !== 'null');
  return { kind: kinds.length === 1 ? kinds[0]! : 'unknown', schema, root };
}

function ofPlainSchema(schema: unknown, root: unknown): Type {
  const followed = new Set<unknown>();
  while (isObject(schema) && typeof schema.$ref === 'string' && !schema.type && !followed.has(schema)) {
    followed.add(schema);
    schema = schema.$ref === '#' ? root : (root as { $defs: SchemaObject }).$defs[schema.$ref.slice('#/$defs/'.length)];
  }
  if (!isObject(schema) || typeof schema.type !== 'string') return UNKNOWN;
  return { kind: schema.type === 'integer' ? 'number' : (schema.type as Kind), schema, root };
}
