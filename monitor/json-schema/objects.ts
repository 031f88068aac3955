import { all, pass, sizeCheck, type Check, type Compile, type Mismatch } from './check.js';
import type { Keywords, Schema } from './schema.js';
import { regExpOf } from './strings.js';

type Fields = Readonly<Record<string, unknown>>;

// An object has the properties that JSON would write: its own, but for those that are undefined.
export const has = (object: Fields, key: string): boolean =>
  object[key] !== undefined && Object.prototype.propertyIsEnumerable.call(object, key);

export const keysOf = (object: Fields): string[] => Object.keys(object).filter((key) => object[key] !== undefined);

export function objectCheck(schema: Keywords, compile: Compile): Check<Fields> {
  const { minProperties, maxProperties, propertyNames, dependencies, dependentRequired, dependentSchemas } = schema;
  const dependents = [dependencies, dependentRequired, dependentSchemas].flatMap((table) =>
    Object.entries<Schema | readonly string[]>(table ?? {}),
  );
  return all<Fields>([
    sizeCheck((object) => keysOf(object).length, 'properties', minProperties, maxProperties),
    propertyNames !== undefined && namesCheck(compile(propertyNames)),
    propertiesCheck(schema, compile),
    ...dependents.map(([key, rule]) => dependentCheck(key, rule, compile)),
  ]);
}

function namesCheck(check: Check): Check<Fields> {
  return (object) => {
    const key = keysOf(object).find((key) => check(key));
    return key === undefined ? undefined : { message: `must NOT have a property named '${key}'` };
  };
}

function missing(object: Fields, required: readonly string[], reason = ''): Mismatch | undefined {
  const key = required.find((key) => !has(object, key));
  return key === undefined ? undefined : { message: `must have required property '${key}'${reason}` };
}

function dependentCheck(key: string, rule: Schema | readonly string[], compile: Compile): Check<Fields> {
  const check: Check<Fields> = Array.isArray(rule)
    ? (object) => missing(object, rule, `, as it has '${key}'`)
    : compile(rule as Schema);
  return (object, evaluated) => (has(object, key) ? check(object, evaluated) : undefined);
}

/** All that a schema says of the property with one name. */
interface Rule {
  readonly key: string;
  /** Absent if nothing describes the property. */
  readonly check: Check | undefined;
  readonly isRequired: boolean;
}

/** One pass over the object does the work of four keywords. */
function propertiesCheck(schema: Keywords, compile: Compile): Check<Fields> {
  const { properties = {}, patternProperties = {}, additionalProperties, required = [] } = schema;
  const patterns = Object.entries(patternProperties).map(([text, inner]) => [regExpOf(text), compile(inner)] as const);
  const additional = additionalProperties === undefined ? undefined : compile(additionalProperties);
  const checkOf = (key: string, own?: Check): Check | undefined => {
    if (patterns.length === 0) return own ?? additional;
    const matching = patterns.filter(([pattern]) => pattern.test(key)).map(([, check]) => check);
    return own || matching.length > 0 ? all([own, ...matching]) : additional;
  };
  const needed = new Set(required);
  const rules = [...new Set([...Object.keys(properties), ...required])].map((key): Rule => {
    const own = Object.hasOwn(properties, key) ? compile(properties[key]!) : undefined;
    return { key, check: checkOf(key, own), isRequired: needed.has(key) };
  });
  if (rules.length === 0 && patterns.length === 0 && !additional) return pass;
  const byKey = new Map(rules.map((rule) => [rule.key, rule]));

  return (object, evaluated) => {
    let found = 0;
    let position = 0;
    // V8 reads the properties of a `for…in` without a search, and drops this form of the test for own ones.
    for (const key in object) {
      if (!Object.prototype.hasOwnProperty.call(object, key)) continue;
      const value = object[key];
      if (value === undefined) continue;
      // Most objects have their properties in the schema's order.
      const expected = rules[position++];
      const rule = expected?.key === key ? expected : byKey.get(key);
      if (rule?.isRequired) found++;
      const check = rule ? rule.check : checkOf(key);
      if (!check) continue;
      const inner = check(value);
      if (inner) return { key, inner };
      evaluated?.add(key);
    }
    return found === needed.size ? undefined : missing(object, required);
  };
}
