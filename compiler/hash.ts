import type { PayloadType, Protocol } from '../monitor/format/protocol.js';
import { isObject, mapSubschemas, PROSE, without, type SchemaObject } from './resolve/schema/shape.js';
import { sha256 } from './sha256.js';

/**
 * Names the meaning of a protocol and its subprotocols. Places in the source, the paths of TypeScript modules and the
 * prose in schemas are left out, and so is the recovery graph, which follows from the rest.
 */
export function contentHash(protocols: readonly Protocol[]): string {
  return sha256(protocols.map(digestOf).join());
}

/** A protocol may be a subprotocol of many others. */
const digests = new WeakMap<Protocol, string>();

function digestOf(protocol: Protocol): string {
  if (!digests.has(protocol)) {
    const { name, roles, types, interactions } = protocol;
    const messages = JSON.stringify(interactions.map(({ from, to, label }) => [from, to, label]));
    digests.set(
      protocol,
      sha256([canonical([name, types.map(meaningOf)]), messages, ...roles.map(canonical)].join('')),
    );
  }
  return digests.get(protocol)!;
}

/** The type without its prose and the path of its module. */
export function meaningOf(type: PayloadType): unknown {
  if ('module' in type) return without(type, ['module']);
  return type.kind === 'json-schema' && isObject(type.schema) ? { ...type, schema: withoutProse(type.schema) } : type;
}

const withoutProse = (schema: SchemaObject): unknown => mapSubschemas(without(schema, PROSE), withoutProse);

/** JSON with sorted keys, so that the order in which a stage sets its fields does not count. */
const canonical = (value: unknown): string => JSON.stringify(withSortedKeys(value));

/** A replacer would do, but takes `JSON.stringify` several times as long. */
function withSortedKeys(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withSortedKeys);
  if (!isObject(value)) return value;
  const sorted = (Object.hasOwn(value, '__proto__') ? Object.create(null) : {}) as Record<string, unknown>;
  for (const key of Object.keys(value).sort()) sorted[key] = withSortedKeys(value[key]);
  return sorted;
}
