import { createHash } from 'node:crypto';
import type { PayloadType, Protocol } from '../monitor/format/protocol.js';
import { isObject, mapSubschemas, without, type SchemaObject } from './resolve/schema-shape.js';

/**
 * Names the meaning of a protocol and its subprotocols. Places in the source, the paths of TypeScript modules and the
 * prose in schemas are left out, and so is the recovery graph, which follows from the rest.
 */
export function contentHash(protocols: readonly Protocol[]): string {
  const hash = createHash('sha256');
  for (const { name, roles, types, interactions } of protocols) {
    hash.update(canonical([name, types.map(meaningOf), interactions.map(({ from, to, label }) => [from, to, label])]));
    for (const role of roles) hash.update(canonical(role));
  }
  return hash.digest('hex');
}

function meaningOf(type: PayloadType): unknown {
  if (type.kind === 'typescript') return without(type, ['module']);
  return type.kind === 'json-schema' && isObject(type.schema) ? { ...type, schema: withoutProse(type.schema) } : type;
}

const withoutProse = (schema: SchemaObject): unknown =>
  mapSubschemas(without(schema, ['title', 'description', '$comment', 'examples']), withoutProse);

/** JSON with sorted keys, so that the order in which a stage sets its fields does not count. */
function canonical(value: unknown): string {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(canonical).join()}]`;
  const fields = value as SchemaObject;
  const keys = Object.keys(fields).filter((key) => fields[key] !== undefined);
  return `{${keys
    .sort()
    .map((key) => `${JSON.stringify(key)}:${canonical(fields[key])}`)
    .join()}}`;
}
