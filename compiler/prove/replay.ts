// Checks what the solver found with the monitor's own evaluator and schema checks.
import { evaluate, partsOf as operandsOf, predicatesOf } from '../../monitor/assertions.js';
import type { Expression } from '../../monitor/format/expression.js';
import { faultFinder } from '../../monitor/json-schema/index.js';
import {
  conjunctsOf,
  DEFINITIONS,
  isObject,
  isPrimitive,
  type Keywords,
  type Schema,
} from '../../monitor/json-schema/schema.js';
import { compute, present } from '../../monitor/updates.js';
import { ensure } from '../collections.js';
import { keyOf } from './encode/expressions.js';
import { memberSchema, schemaOf } from './encode/payloads.js';
import type { Query, Types } from './encode/query.js';
import { UNFOLLOWED } from './encode/schemas.js';
import { inOrder, partsOf } from './history.js';
import type { Binding, Computed, Junction, Obligation, Offer, Past } from './history.js';
import { UNBUILT, valuesIn } from './models.js';
import type { Model } from './solver.js';

export type Values = ReadonlyMap<string, unknown>;

/** Stands for the value of a loop variable whose update has failed. */
export const NO_VALUE: unique symbol = Symbol('no value');

/** A run in which every message passes the monitor. */
export interface Run {
  readonly steps: readonly string[];
  /** The earlier values that each offer reads at its end. */
  readonly earlier: ReadonlyMap<Offer, Values>;
}

/** A step outside `relevant` has no bearing on the values, and passes if only the user's code could judge it. */
export function replay(
  { past, offers }: Obligation,
  relevant: ReadonlySet<Offer>,
  query: Query,
  model: Model,
  types: Types,
): Run | undefined {
  const build = valuesIn(model, query.script.strings);
  const taken = <Part>({ junction, parts }: { junction: Junction; parts: readonly Part[] }): Part | undefined =>
    parts[model(query.junctions.get(junction) ?? '') || 0];
  const sent = new Map<Offer, Values>();
  const results = new Map<Computed, unknown>();
  const bound = (name: string, start: Binding): unknown => {
    let binding: Binding | undefined = start;
    while (binding?.kind === 'either') binding = taken(binding);
    if (binding?.kind === 'absent') return undefined;
    if (binding?.kind === 'computed') return ensure(results, binding, () => resultOf(binding, earlierOf(binding)));
    return binding?.kind === 'sent' && sent.has(binding.step) ? sent.get(binding.step)!.get(name) : UNBUILT;
  };
  const earlierOf = ({ reads }: Pick<Offer, 'reads'>): Values =>
    new Map([...reads].map(([name, from]) => [name, bound(name, from)]));

  const steps: string[] = [];
  const next = (node: Past): readonly Past[] => (node.kind === 'either' ? [taken(node) ?? []].flat() : partsOf(node));
  for (const node of inOrder(past, next)) {
    if (node.kind === 'missed') steps.push(`${node.message.to} misses ${node.message.label} from ${node.message.from}`);
    if (node.kind !== 'step') continue;
    const values = new Map([...query.payloads.get(node)!.values].map(([name, value]) => [name, build(value)]));
    if (!(passes(node, values, earlierOf(node), types) ?? !relevant.has(node))) return undefined;
    sent.set(node, values);
    const { from, to, label, payload = [] } = node.message;
    const shown = payload.map(({ name = '' }) => (values.has(name) ? `${name} = ${show(values.get(name))}` : '…'));
    steps.push(`${from} sends ${label}(${shown.join(', ')}) to ${to}`);
  }
  const earlier = new Map(offers.map((offer) => [offer, earlierOf(offer)]));
  return [...earlier.values()].some((values) => [...values.values()].includes(UNBUILT))
    ? undefined
    : { steps, earlier };
}

function resultOf({ update }: Computed, inputs: Values): unknown {
  if ([...inputs.values()].includes(UNBUILT) || seesOtherMembers(update.value, inputs)) return UNBUILT;
  const read = (name: string): unknown => (inputs.get(name) === NO_VALUE ? undefined : inputs.get(name));
  return compute(update, read, new Set()) ?? NO_VALUE;
}

/** Whether the monitor lets the payload through, or nothing if that depends on the user's code or on unbuilt members. */
export function passes(offer: Offer, values: Values, earlier: Values, types: Types): boolean | undefined {
  const all = new Map([...earlier, ...values]);
  if ([...all.values()].includes(UNBUILT)) return false;
  for (const { name = '', type } of offer.message.payload ?? []) {
    if (!values.has(name)) continue;
    const schema = schemaOf(types.get(type)!);
    if (schema === undefined) return undefined;
    if (!admits(values.get(name), schema, schema)) return false;
  }
  const { assertion } = offer;
  if (!assertion) return true;
  if (seesOtherMembers(assertion, all)) return undefined;
  const result = valueOf(assertion, all);
  return result instanceof Error && predicatesOf(assertion).length > 0 ? undefined : result === true;
}

function valueOf(part: Expression, values: Values): unknown {
  const variable = (name: string): unknown => (values.get(name) === NO_VALUE ? present(name, null) : values.get(name));
  try {
    return evaluate(part, { variable, predicate: () => undefined });
  } catch (error) {
    return error;
  }
}

/** The values have only the members that are read by name. */
const seesOtherMembers = (part: Expression, values: Values): boolean =>
  (part.kind === 'index' && keyOf(part) === undefined && typeof valueOf(part.object, values) !== 'string') ||
  (part.kind === 'call' && part.name === 'size' && isBuiltObject(valueOf(part.args[0]!, values))) ||
  operandsOf(part).some((operand) => seesOtherMembers(operand, values));

const isBuiltObject = (value: unknown): boolean => isObject(value) && !(value instanceof Error);

const ENTANGLING = [...UNFOLLOWED.any, ...UNFOLLOWED.array, ...UNFOLLOWED.object, 'enum', 'const'] as const;

/** The value has only the members that assertions read. The others can be added, unless the schema ties them together. */
function admits(value: unknown, schema: Schema, root: Schema): boolean {
  const conjuncts = conjunctsOf(schema, root);
  const accepts = (part: Schema): boolean => !faultFinder(embedded(part, root), '')(value);
  if (isPrimitive(value) || conjuncts.some((part) => ENTANGLING.some((keyword) => keyword in part)))
    return accepts(schema);
  const kind = Array.isArray(value) ? 'array' : 'object';
  return conjuncts.every((part) => {
    const { type, nullable, minItems, maxItems, required = [], anyOf = [true] } = part;
    const memberFits = ([key, member]: [string, unknown]): boolean =>
      member === undefined ? !required.includes(key) : admits(member, memberSchema(part, kind, key), root);
    return (
      accepts({ type, nullable, minItems, maxItems }) &&
      anyOf.some((branch) => branch !== false && admits(value, branch, root)) &&
      Object.entries(value as object).every(memberFits)
    );
  });
}

/** A part of a schema as a schema of its own, whose references lead where they did. */
function embedded(part: Schema, root: Schema): Schema {
  const whole = { allOf: [part], $defs: { ...(root as Keywords).$defs, '#': root } };
  const redirect = (key: string, value: unknown): unknown =>
    key === '$ref' && value === '#' ? `${DEFINITIONS}#` : value;
  return JSON.parse(JSON.stringify(whole, redirect)) as Schema;
}

const LONGEST_SHOWN = 40;

export function show(value: unknown): string {
  if (value === undefined) return 'absent';
  if (value === NO_VALUE) return 'without a value';
  if (typeof value === 'string')
    return value.length > LONGEST_SHOWN ? `a string of size ${value.length}` : JSON.stringify(value);
  if (typeof value !== 'object' || value === null) return `${value as number | boolean | null}`;
  const members = Object.entries(value).map(([key, member]) => `${key}: ${show(member)}`);
  if (!Array.isArray(value)) return `{ ${[...members, '…'].join(', ')} }`;
  return value.length === 0 ? '[]' : `[${[`size ${value.length}`, ...members].join(', ')}]`;
}
