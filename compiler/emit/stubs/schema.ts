import { isObject, type SchemaObject } from '../../resolve/schema-shape.js';
import { prose, type Names } from './text.js';

const PLACEHOLDER = 'Schema';
const TYPES: readonly unknown[] = ['null', 'boolean', 'integer', 'number', 'string', 'array', 'object'];

/** The declaration of `name`, and one for each of the schema's definitions that it needs. */
export async function schemaDeclarations(name: string, schema: unknown, names: Names): Promise<string[]> {
  const { compile } = await import('json-schema-to-typescript');
  const definitions = isObject(schema) && isObject(schema['$defs']) ? schema['$defs'] : {};
  const wanted = new Map([['#', { name, schema }]]);
  const nameOf = (ref: string): string => {
    const key = decodeURIComponent(ref.slice('#/$defs/'.length)).replaceAll('~1', '/').replaceAll('~0', '~');
    if (!wanted.has(ref)) {
      const capitalised = key.charAt(0).toUpperCase() + key.slice(1);
      wanted.set(ref, { name: names.take(name + capitalised), schema: definitions[key] });
    }
    return wanted.get(ref)!.name;
  };
  const declarations = [];
  for (const { name, schema } of wanted.values()) {
    const text = await compile(shapeOf(schema, nameOf), PLACEHOLDER, {
      bannerComment: '',
      style: { singleQuote: true, bracketSpacing: true, printWidth: 120 },
    });
    const head = new RegExp(`^export (interface|type) ${PLACEHOLDER}\\b`, 'm');
    declarations.push(text.trim().replace(head, (_, keyword: string) => `export ${keyword} ${name}`));
  }
  return declarations;
}

/**
 * Keeps only what a type can express. The library follows references to files and URLs, and pastes some keywords into
 * its output as code, so it gets nothing that is not listed here.
 */
function shapeOf(schema: unknown, nameOf: (ref: string) => string): SchemaObject {
  if (!isObject(schema)) return { tsType: schema === false ? 'never' : 'unknown' };
  const { $ref, description } = schema;
  const shapes = (list: unknown[]): SchemaObject[] => list.map((part) => shapeOf(part, nameOf));
  const parts = [
    ...(typeof $ref === 'string' ? [{ tsType: nameOf($ref) }] : []),
    ...ownShape(schema, nameOf),
    ...[schema['anyOf'], schema['oneOf']].filter(Array.isArray).map((list) => ({ anyOf: shapes(list) })),
    ...(Array.isArray(schema['allOf']) ? shapes(schema['allOf']) : []),
  ];
  const shape = parts.length > 1 ? { allOf: parts } : (parts[0] ?? { tsType: 'unknown' });
  return typeof description === 'string' ? { ...shape, description: prose(description) } : shape;
}

function ownShape(schema: SchemaObject, nameOf: (ref: string) => string): SchemaObject[] {
  const values = 'const' in schema ? [schema['const']] : schema['enum'];
  if (Array.isArray(values) && values.length > 0 && values.every((value) => Object(value) !== value))
    return [{ enum: values }];
  const implied = 'properties' in schema ? 'object' : 'items' in schema || 'prefixItems' in schema ? 'array' : [];
  const types = [schema['type'] ?? implied].flat().filter((type) => TYPES.includes(type));
  const shapes = types.map((type) =>
    type === 'object' ? objectShape(schema, nameOf) : type === 'array' ? arrayShape(schema, nameOf) : { type },
  );
  return shapes.length > 1 ? [{ anyOf: shapes }] : shapes;
}

function objectShape(schema: SchemaObject, nameOf: (ref: string) => string): SchemaObject {
  const { properties, required, additionalProperties: others, patternProperties } = schema;
  // The library takes a key in square brackets for an index signature.
  const fields = Object.entries(isObject(properties) ? properties : {}).filter(([key]) => !key.startsWith('['));
  if (fields.length === 0)
    return { type: 'object', additionalProperties: shapeOf(patternProperties ? true : others, nameOf) };
  return {
    type: 'object',
    properties: Object.fromEntries(fields.map(([key, field]) => [key, shapeOf(field, nameOf)])),
    required: fields.map(([key]) => key).filter((key) => Array.isArray(required) && required.includes(key)),
    // An index signature would hide misspelt fields, so there is one only where the schema asks for more.
    additionalProperties: Boolean(others) || Boolean(patternProperties),
  };
}

function arrayShape({ items, prefixItems, minItems }: SchemaObject, nameOf: (ref: string) => string): SchemaObject {
  if (!Array.isArray(prefixItems)) return { type: 'array', items: shapeOf(items, nameOf) };
  return {
    type: 'array',
    items: prefixItems.map((item) => shapeOf(item, nameOf)),
    minItems: Math.min(typeof minItems === 'number' ? minItems : 0, prefixItems.length),
    additionalItems: items === false ? false : shapeOf(items, nameOf),
  };
}
