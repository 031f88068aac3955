// What is sure of a value that fits all of several schemas.
import { typesOf, type Keywords, type Schema, type TypeName } from '../../../monitor/json-schema/schema.js';
import { regExpOf } from '../../../monitor/json-schema/strings.js';

export type Facts = readonly Keywords[];

/** Here `number` stands for those that are not whole. */
const KINDS: readonly TypeName[] = ['null', 'boolean', 'integer', 'number', 'string', 'array', 'object'];

export const kindsOf = (facts: Facts): TypeName[] =>
  KINDS.filter((kind) =>
    facts.every(
      (fact) => typesOf(fact)?.some((type) => type === kind || (type === 'number' && kind === 'integer')) ?? true,
    ),
  );

/** Each limit, and the keywords from which it follows when they are at least as tight. */
const LOWER = {
  minimum: ['minimum', 'exclusiveMinimum'],
  exclusiveMinimum: ['exclusiveMinimum'],
  minLength: ['minLength'],
  minItems: ['minItems'],
  minProperties: ['minProperties'],
} as const;
const UPPER = {
  maximum: ['maximum', 'exclusiveMaximum'],
  exclusiveMaximum: ['exclusiveMaximum'],
  maxLength: ['maxLength'],
  maxItems: ['maxItems'],
  maxProperties: ['maxProperties'],
} as const;

export const isLimit = (keyword: string): keyword is keyof typeof LOWER | keyof typeof UPPER =>
  keyword in LOWER || keyword in UPPER;

export function keepsTo(facts: Facts, keyword: keyof typeof LOWER | keyof typeof UPPER, limit: number): boolean {
  const inwards = keyword in LOWER ? 1 : -1;
  const sources: readonly (typeof keyword)[] = { ...LOWER, ...UPPER }[keyword];
  const isCount = !/imum$/.test(keyword);
  if (isCount && inwards === 1 && limit === 0) return true;
  const margins = (source: typeof keyword): number[] =>
    facts.flatMap((fact) => (fact[source] === undefined ? [] : (fact[source] - limit) * inwards));
  const inclusive = isCount ? keyword : inwards === 1 ? 'minimum' : 'maximum';
  return sources.flatMap(margins).some((margin) => margin >= 0) || margins(inclusive).some((margin) => margin > 0);
}

export const requiredBy = (facts: Facts): string[] => facts.flatMap(({ required = [] }) => required);

export const namedBy = (facts: Facts): string[] => [
  ...facts.flatMap(({ properties = {} }) => Object.keys(properties)),
  ...requiredBy(facts),
];

/** Keywords through which a schema speaks of properties that it does not list. */
// prettier-ignore
const OPENINGS = [
  'additionalProperties', 'unevaluatedProperties', 'patternProperties', 'propertyNames', 'dependentRequired',
  'dependentSchemas', 'dependencies', 'if', 'not',
] as const;

/** Whether values have only the properties that `namedBy` gives. */
export const hasNamedOnly = (facts: Facts): boolean =>
  facts.some(({ properties }) => properties) && facts.every((fact) => OPENINGS.every((keyword) => !fact[keyword]));

export function schemasOfProperty(schema: Keywords, name: string): Schema[] {
  const { properties = {}, patternProperties = {}, additionalProperties = true } = schema;
  const own = [
    ...(Object.hasOwn(properties, name) ? [properties[name]!] : []),
    ...Object.entries(patternProperties).flatMap(([pattern, inner]) => (regExpOf(pattern).test(name) ? [inner] : [])),
  ];
  return own.length > 0 ? own : [additionalProperties];
}

export const schemaOfItem = ({ prefixItems, items = true }: Keywords, index: number): Schema =>
  prefixItems?.[index] ?? items;
