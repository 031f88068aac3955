// Keywords that no value can satisfy together.
import {
  conjunctsOf,
  listedValues,
  propertyOf,
  targetOf,
  typesOf,
  type Keywords,
  type Schema,
} from '../../../monitor/json-schema/schema.js';
import { regExpOf } from '../../../monitor/json-schema/strings.js';
import { suggest } from '../../suggest.js';
import type { Finding } from './error.js';
import { isOneWay } from './openapi.js';
import { jsonTypeOf, statedTypes } from './structure.js';

interface Contradiction {
  readonly reason: string;
  readonly help: string;
}

/** A contradiction is reported where it arises, and not again for each schema that includes that one. */
export function contradictionsIn(schema: Keywords, place: string, root: Schema): Finding[] {
  const found = contradictionOf(schema, root);
  if (!found) return [];
  const included = [...(schema.allOf ?? []), schema.$ref === undefined || targetOf(schema.$ref, root)];
  if (included.some((part) => contradictionOf(part, root))) return [];
  return [{ code: 'impossible-schema', message: `the schema at ${place} ${found.reason}`, help: found.help }];
}

function contradictionOf(schema: Schema, root: Schema): Contradiction | undefined {
  const parts = conjunctsOf(schema, root);
  return inTypes(parts) ?? inValues(parts) ?? inBounds(parts) ?? inProperties(parts, root);
}

function inTypes(parts: readonly Keywords[]): Contradiction | undefined {
  if (statedTypes(parts).length > 0) return undefined;
  const types = new Set(parts.flatMap((part) => typesOf(part)?.join(' or ') ?? []));
  return {
    reason: `asks for ${[...types].join(' and ')} at once, which no value is`,
    help: 'to allow either, use `anyOf`',
  };
}

function inValues(parts: readonly Keywords[]): Contradiction | undefined {
  const [values, types] = [listedValues(parts), statedTypes(parts)];
  if (!values) return undefined;
  if (values.length === 0)
    return { reason: 'has lists of values with nothing in common', help: 'to allow either, use `anyOf`' };
  const needsInteger = parts.some((part) => typesOf(part)?.includes('number') === false);
  const fits = (value: unknown): boolean =>
    types.includes(jsonTypeOf(value)) && !(needsInteger && typeof value === 'number' && !Number.isInteger(value));
  if (values.some(fits)) return undefined;
  return {
    reason: 'accepts nothing, as no value that it lists is of its `type`',
    help: types.includes('string')
      ? 'put the values in quotes, or change the `type`'
      : 'change the values or the `type`',
  };
}

const BOUNDS = [
  ['number', 'minimum', 'maximum'],
  ['number', 'exclusiveMinimum', 'maximum'],
  ['number', 'minimum', 'exclusiveMaximum'],
  ['number', 'exclusiveMinimum', 'exclusiveMaximum'],
  ['string', 'minLength', 'maxLength'],
  ['array', 'minItems', 'maxItems'],
  ['object', 'minProperties', 'maxProperties'],
] as const;

function inBounds(parts: readonly Keywords[]): Contradiction | undefined {
  for (const [type, lower, upper] of BOUNDS) {
    const least = parts.reduce((bound, part) => Math.max(bound, part[lower] ?? bound), -Infinity);
    const most = parts.reduce((bound, part) => Math.min(bound, part[upper] ?? bound), Infinity);
    if (least > most || (least === most && (lower + upper).includes('exclusive')))
      return { reason: `accepts no ${type}, with ${lower} ${least} and ${upper} ${most}`, help: 'correct the bounds' };
  }
  return undefined;
}

function inProperties(parts: readonly Keywords[], root: Schema): Contradiction | undefined {
  const required = parts.flatMap(({ required = [] }) => required);
  const describing = (key: string): Keywords[] => propertyOf({ allOf: parts }, key, root);
  for (const { additionalProperties, properties = {}, patternProperties = {} } of parts) {
    if (additionalProperties !== false) continue;
    const patterns = Object.keys(patternProperties).map(regExpOf);
    const isRefused = (key: string): boolean =>
      !Object.hasOwn(properties, key) && !patterns.some((pattern) => pattern.test(key));
    const key = required.find((key) => isRefused(key) && !describing(key).some(isOneWay));
    if (key === undefined) continue;
    return {
      reason: `accepts no object, as it requires ${key}, which \`additionalProperties: false\` forbids`,
      help:
        describing(key).length > 0
          ? 'that keyword sees only the `properties` beside it, so put `unevaluatedProperties: false` beside the `allOf` instead'
          : suggest(key, Object.keys(properties), `add ${key} to \`properties\``),
    };
  }
  return undefined;
}
