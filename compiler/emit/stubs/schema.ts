// Writes a JSON Schema as TypeScript. Only the monitor checks what a type cannot say, such as bounds and patterns.
import {
  DEFINITIONS,
  isPrimitive,
  listedValues,
  targetOf,
  typesOf,
  type Keywords,
  type Schema,
  type TypeName,
} from '../../../monitor/json-schema/schema.js';
import { ensure } from '../../collections.js';
import { declaration, docComment, literal, objectType, property, union, type Names } from './text.js';

/** The declaration of `name`, and one for each of the schema's definitions that it needs. */
export function schemaDeclarations(name: string, root: Schema, names: Names): string[] {
  const wanted = new Map([['#', name]]);
  const writer = new TypeWriter((reference) =>
    ensure(wanted, reference, () => {
      const key = reference.slice(DEFINITIONS.length);
      return names.take(name + key.charAt(0).toUpperCase() + key.slice(1));
    }),
  );
  const declarations = [];
  for (const [reference, name] of wanted) {
    const schema = targetOf(reference, root);
    const type = writer.typeOf(schema);
    const text = isObjectLiteral(type)
      ? `export interface ${name} ${type[0]}`
      : declaration(`export type ${name} =`, union(type));
    declarations.push([...commentOf(schema), text].join('\n'));
  }
  return declarations;
}

/** The members of a union. `never` has none. */
type Type = readonly string[];

const UNKNOWN: Type = ['unknown'];

const isUnknown = (type: Type): boolean => type.includes('unknown');

/** Only the braces that open and close it are not indented. */
const isObjectLiteral = (type: Type): boolean => type.length === 1 && /^\{\n( .*\n)*\}$/.test(type[0]!);

const inline = (type: Type): string => (type.length === 0 ? 'never' : type.join(' | '));

const operand = (type: Type): string => (type.length > 1 ? `(${inline(type)})` : inline(type));

/** Before `[]` or `?`, an intersection needs brackets too. */
const element = (type: Type): string => (type.length === 1 && / & /.test(type[0]!) ? `(${type[0]})` : operand(type));

const either = (types: readonly Type[]): Type => (types.some(isUnknown) ? UNKNOWN : [...new Set(types.flat())]);

function both(types: readonly Type[]): Type {
  const parts = types.filter((type) => !isUnknown(type));
  return parts.length > 1 ? [[...new Set(parts.map(operand))].join(' & ')] : (parts[0] ?? UNKNOWN);
}

class TypeWriter {
  constructor(private readonly nameOf: (reference: string) => string) {}

  /** `outer` are the types of a schema that applies to the same value. */
  typeOf(schema: Schema, outer?: readonly TypeName[]): Type {
    if (typeof schema === 'boolean') return schema ? UNKNOWN : [];
    const { $ref, allOf = [], anyOf, oneOf } = schema;
    const inner = (part: Schema): Type => this.typeOf(part, typesOf(schema) ?? outer);
    return both([
      $ref === undefined ? UNKNOWN : [this.nameOf($ref)],
      this.#own(schema, outer),
      ...[anyOf, oneOf].map((branches) => (branches ? either(branches.map(inner)) : UNKNOWN)),
      ...allOf.map(inner),
    ]);
  }

  #own(schema: Keywords, outer: readonly TypeName[] | undefined): Type {
    const stated = typesOf(schema);
    const values = listedValues([schema]);
    if (values?.every(isPrimitive))
      return either(values.filter((value) => stated?.some((type) => isOfType(value, type)) ?? true).map(literalOf));
    const implied = impliedType(schema);
    const types = stated ?? (implied && (outer ?? [implied, ...(schema.nullable ? ['null' as const] : [])]));
    if (!types) return UNKNOWN;
    return either(
      types.map((type) => [
        type === 'object' ? this.#object(schema) : type === 'array' ? this.#array(schema) : PRIMITIVES[type],
      ]),
    );
  }

  #object(object: Keywords): string {
    const { properties = {}, required = [], additionalProperties, patternProperties = {} } = object;
    const described = new Map(Object.entries(properties));
    const patterns = Object.values(patternProperties);
    const others = (): Type => either([...patterns, additionalProperties ?? true].map((part) => this.typeOf(part)));
    const members = [...new Set([...described.keys(), ...required])].flatMap((key) => {
      const schema = described.get(key);
      const type = schema === undefined ? others() : this.typeOf(schema);
      const isRequired = required.includes(key);
      // To TypeScript, an object without a `constructor` of its own has the one that it inherits.
      const inherited =
        !isRequired && INHERITED.includes(key) ? [`(typeof globalThis.Object.prototype)['${key}']`] : [];
      const head = `${property(key)}${isRequired ? '' : '?'}:`;
      return [...commentOf(schema), declaration(head, union(either([type, inherited])))];
    });
    // An index signature would hide misspelt fields, so beside them there is one only where the schema asks for more.
    if (members.length === 0 || (described.size === 0 && object.type))
      members.push(declaration('[key: string]:', union(others())));
    else if (additionalProperties || patterns.length > 0) members.push('[key: string]: unknown;');
    return objectType(members);
  }

  #array({ prefixItems = [], items = true, minItems = 0, maxItems = Infinity }: Keywords): string {
    const rest = (): string => `${element(this.typeOf(items))}[]`;
    if (prefixItems.length === 0) return rest();
    const first = prefixItems.slice(0, maxItems).map((item, index) => {
      const type = this.typeOf(item);
      return index < minItems ? inline(type) : `${element(type)}?`;
    });
    const isClosed = items === false || maxItems <= prefixItems.length;
    return `[${[...first, ...(isClosed ? [] : [`...${rest()}`])].join(', ')}]`;
  }
}

const PRIMITIVES = { null: 'null', boolean: 'boolean', integer: 'number', number: 'number', string: 'string' };

const INHERITED = [
  ...['constructor', 'toString', 'toLocaleString', 'valueOf'],
  ...['hasOwnProperty', 'isPrototypeOf', 'propertyIsEnumerable'],
];

/** Many schemas leave out a `type` that their other keywords make plain. */
function impliedType({ properties, required, items, prefixItems }: Keywords): TypeName | undefined {
  return properties || required?.length ? 'object' : items !== undefined || prefixItems ? 'array' : undefined;
}

const isOfType = (value: unknown, type: TypeName): boolean =>
  type === 'integer' ? Number.isInteger(value) : type === (value === null ? 'null' : typeof value);

const literalOf = (value: unknown): Type => [typeof value === 'string' ? literal(value) : JSON.stringify(value)];

function commentOf(schema: Schema | undefined): string[] {
  const { description } = Object(schema) as { description?: unknown };
  return docComment(
    typeof description === 'string'
      ? description
          .trim()
          .split(/\n\s*\n/)
          .filter(Boolean)
      : [],
  );
}
