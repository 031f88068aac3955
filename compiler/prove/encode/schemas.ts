import { isPrimitive, targetOf, typesOf, type Keywords, type Schema } from '../../../monitor/json-schema/schema.js';
import { same } from './expressions.js';
import { isIndex, memberSchema } from './payloads.js';
import { and, apply, equal, not, numeral, or, type Script, type Term } from './smt.js';
import { is, valueOf, type Container, type Form, type Numeric, type Value } from './values.js';

/** The keywords that the solver does not follow, by the kind of value that they constrain. */
// prettier-ignore
export const UNFOLLOWED: Readonly<Record<Form['kind'] | 'any', readonly (keyof Keywords)[]>> = {
  any: ['oneOf', 'not', 'if'],
  constant: [],
  number: [],
  string: ['pattern'],
  array: ['uniqueItems', 'contains', 'unevaluatedItems'],
  object: [
    'patternProperties', 'propertyNames', 'minProperties', 'maxProperties', 'dependentRequired', 'dependentSchemas',
    'dependencies', 'unevaluatedProperties',
  ],
};

/** Whether the value fits the schema, given that the members which no assertion reads do. */
export function fits(value: Value, schema: Schema, root: Schema, script: Script): Term {
  const doubt = (keyword: string): Term => script.doubt(`the keyword ${keyword} of a schema is not followed`);

  function formFits(form: Form, part: Schema, around: readonly Schema[]): Term {
    if (typeof part === 'boolean') return String(part);
    if (around.includes(part)) return doubt('$ref');
    const inner = (other: Schema): Term => formFits(form, other, [...around, part]);
    const typed = hasType(form, part);
    if (typed === 'false') return typed;
    const lists = [...('const' in part ? [[part.const]] : []), ...(part.enum ? [part.enum] : [])];
    const unfollowed = [...UNFOLLOWED.any, ...UNFOLLOWED[form.kind]].filter(
      (keyword) => part[keyword] !== undefined && (keyword !== 'uniqueItems' || part.uniqueItems),
    );
    return and(
      typed,
      ...lists.map((list) => or(...list.map((listed) => isListed(form, listed)))),
      ...(part.$ref === undefined ? [] : [inner(targetOf(part.$ref, root))]),
      ...(part.allOf ?? []).map(inner),
      ...[part.anyOf, part.oneOf].flatMap((branches) => (branches ? or(...branches.map(inner)) : [])),
      ...unfollowed.map(doubt),
      ownRules(form, part),
    );
  }

  function isListed(form: Form, listed: unknown): Term {
    if (isPrimitive(listed)) return same(form, valueOf(listed, script)[0]!.form, script);
    return 'members' in form ? doubt('enum') : 'false';
  }

  function ownRules(form: Form, part: Keywords): Term {
    switch (form.kind) {
      case 'number':
        return and(
          between(form.term, part.minimum, part.maximum),
          between(form.term, part.exclusiveMinimum, part.exclusiveMaximum, '<'),
          isMultiple(form, part.multipleOf),
        );
      case 'string':
        return between(form.points, part.minLength, part.maxLength);
      case 'array':
        return and(between(form.length, part.minItems, mostItems(part)), membersFit(form, part));
      case 'object':
        return membersFit(form, part);
      default:
        return 'true';
    }
  }

  function isMultiple({ term, sort }: Numeric, divisor: number | undefined): Term {
    if (divisor === undefined) return 'true';
    if (!Number.isSafeInteger(divisor)) return doubt('multipleOf');
    const whole = sort === 'Int' ? term : apply('to_int', term);
    return and(sort === 'Int' ? 'true' : apply('is_int', term), equal(apply('mod', whole, numeral(divisor)), '0'));
  }

  function membersFit({ kind, members }: Container, part: Keywords): Term {
    const rules = [...members].map(([key, member]) => {
      if (kind === 'array' && !isIndex(key)) return 'true';
      const isAbsent = is(member, undefined);
      const present = fits(member, memberSchema(part, kind, key), root, script);
      return kind === 'object' && part.required?.includes(key) ? and(not(isAbsent), present) : or(isAbsent, present);
    });
    return and(...rules);
  }

  return script.define('Bool', or(...value.map(({ when, form }) => and(when, formFits(form, schema, [])))));
}

function hasType(form: Form, schema: Keywords): Term {
  const types: readonly string[] | undefined = typesOf(schema);
  if (!types) return 'true';
  if (form.kind === 'constant')
    return String(typeof form.known !== 'number' && types.includes(form.known === null ? 'null' : typeof form.known));
  if (types.includes(form.kind)) return 'true';
  if (form.kind !== 'number' || !types.includes('integer')) return 'false';
  return form.sort === 'Int' ? 'true' : apply('is_int', form.term);
}

function between(term: Term, least: number | undefined, most: number | undefined, relation = '<='): Term {
  return and(
    least === undefined ? 'true' : apply(relation, numeral(least), term),
    most === undefined ? 'true' : apply(relation, term, numeral(most)),
  );
}

/** An array ends before the first item that may not be there. */
function mostItems({ prefixItems = [], items, maxItems }: Keywords): number | undefined {
  const forbidden = [...prefixItems, items].indexOf(false);
  return forbidden < 0 ? maxItems : Math.min(forbidden, maxItems ?? forbidden);
}
