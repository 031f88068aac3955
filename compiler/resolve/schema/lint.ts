// A schema ignores what it does not know, so a slip in one lets values pass without a word.
import { conjunctsOf, targetOf, type Keywords, type Schema } from '../../../monitor/json-schema/schema.js';
import { nearest } from '../../suggest.js';
import type { Finding } from './error.js';
import { KEYWORDS } from './keywords.js';
import { isObject, type SchemaObject } from './shape.js';

// prettier-ignore
const ANNOTATIONS = [
  'title', 'description', 'default', 'examples', 'example', 'format', 'readOnly', 'writeOnly', 'deprecated', '$comment',
  'additionalItems', 'contentEncoding', 'contentMediaType', 'contentSchema', 'discriminator', '$dynamicAnchor',
];

/** These do nothing without another keyword, which is then the one that counts. */
const DEPENDENT = ['$defs', 'nullable', 'then', 'else', 'minContains', 'maxContains'];

/** Whether the schema plainly accepts every value. */
export function acceptsAll(schema: Schema, root: Schema): boolean {
  if (typeof schema === 'boolean') return schema;
  const isOpen = (inner: unknown): boolean => inner === true || (isObject(inner) && Object.keys(inner).length === 0);
  const isIdle = (part: Keywords, keyword: string): boolean => {
    const value = part[keyword as keyof Keywords];
    if (!KEYWORDS.includes(keyword)) return true;
    if (keyword === 'allOf') return !part.allOf!.includes(false);
    if (keyword === '$ref') return targetOf(part.$ref!, root) !== false;
    if (keyword === 'anyOf') return part.anyOf!.some((branch) => acceptsAll(branch, root));
    if (keyword === 'if') return part.then === undefined && part.else === undefined;
    if (keyword === 'required') return part.required!.length === 0;
    if (/^(properties|patternProperties)$/.test(keyword)) return Object.values(value as object).every(isOpen);
    if (/^(items|additionalProperties|unevaluated.*)$/.test(keyword)) return isOpen(value);
    return DEPENDENT.includes(keyword) || (/^min[A-Z]/.test(keyword) && value === 0);
  };
  return conjunctsOf(schema, root).every((part) => Object.keys(part).every((keyword) => isIdle(part, keyword)));
}

/** The slips in one schema, and not in those inside it. */
export function slipsIn(schema: Keywords, place: string): Finding[] {
  const misspelt = Object.keys(schema).flatMap((key) => {
    const isKnown = KEYWORDS.includes(key) || ANNOTATIONS.includes(key) || key.startsWith('x-');
    const meant = isKnown ? undefined : nearest(key, [...KEYWORDS, ...ANNOTATIONS]);
    if (meant === undefined || !KEYWORDS.includes(meant)) return [];
    const message = `${key} is no keyword of JSON Schema, so it checks nothing at ${place}`;
    return { code: 'unknown-keyword', message, help: `did you mean \`${meant}\`?` };
  });
  return [...misspelt, ...badDiscriminator(schema as SchemaObject, place)];
}

/** Swagger 2 writes it as a string, but has no unions. Without a union it picks no branch anyway. */
function badDiscriminator({ discriminator, oneOf, anyOf }: SchemaObject, place: string): Finding[] {
  if (discriminator === undefined || !(oneOf ?? anyOf)) return [];
  if (isObject(discriminator) && typeof discriminator.propertyName === 'string') return [];
  const message = `the discriminator at ${place} has no \`propertyName\`, so it picks no branch`;
  const name = typeof discriminator === 'string' ? discriminator : '…';
  return [{ code: 'bad-discriminator', message, help: `write \`discriminator: { propertyName: ${name} }\`` }];
}
