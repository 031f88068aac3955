import { evaluate, pathsOf, settled, type Predicate } from './assertions.js';
import { punctuality, type Window } from './clocks.js';
import type { PayloadType } from './format/protocol.js';
import { constraintText, durationText } from './format/timing-text.js';
import { transitionsOf } from './link.js';
import type { Edge } from './machine.js';
import type { Monitor } from './monitor.js';
import { stepOf, stepText, type Fault, type Step } from './violation.js';
import { isBytes, isError } from './realms.js';
import { isStructured, partAt, show } from './show.js';
import { importOf, isStandardSchema, judgeBySchema, type StandardSchema } from './standard-schema.js';
import { inputsOf, present, updatesOf } from './updates.js';

/** Says `true` for a good value, and otherwise `false` or what is wrong with it. */
export type Validator = (value: unknown) => boolean | string;

/** Judges an annotation that is not an assertion. `false` or a reason stops the message; anything else lets it pass. */
export type Policy = (annotation: string, message: AnnotatedMessage) => boolean | string | void;

/** The message that a {@link Policy} is asked about, as one of its two ends sees it. */
export interface AnnotatedMessage extends Step {
  /** The name of the protocol. */
  readonly protocol: string;
  /** The role that is sending or receiving the message. */
  readonly role: string;
  /** The values that the message carries. */
  readonly payload: readonly unknown[];
}

/** What the user, and the place where the monitor runs, add to the protocol's own checks. */
export interface Checks {
  /** By the name of the type. They run after the type's own check. */
  readonly validators?: ReadonlyMap<string, Validator | StandardSchema>;
  readonly predicates?: ReadonlyMap<string, Predicate>;
  readonly policy?: Policy;
  /** For the types that the monitor cannot judge by itself: JSON Schemas and delegated endpoints. */
  readonly judge?: (type: PayloadType, value: unknown) => boolean | string;
}

type Validators = NonNullable<Checks['validators']>;

/** Checks the payload, then the assertion and the annotations, of an action that the machine allows. */
export function checkMessage(
  monitor: Monitor,
  edge: Edge,
  payload: readonly unknown[],
  checks: Checks,
): Fault | undefined {
  const fault = checkPayload(edge, payload, checks);
  if (fault !== undefined || edge.plain) return fault;
  return checkAssertion(monitor, edge, payload, checks) ?? checkPolicy(monitor, edge, payload, checks);
}

/** All that there is to check on a plain edge. */
export function checkPayload(edge: Edge, payload: readonly unknown[], checks: Checks): Fault | undefined {
  const { types } = edge;
  if (types === undefined) return undefined;
  if (payload.length !== types.length) return wrongCount(edge, types, payload);
  for (let index = 0; index < types.length; index++) {
    let verdict = judgeKind(types[index]!, payload[index], checks);
    if (verdict === true && checks.validators)
      verdict = judgeByValidator(types[index]!, payload[index], checks.validators);
    if (verdict !== true) return wrongValue(edge, index, payload[index], verdict);
  }
  return undefined;
}

function judgeByValidator(type: PayloadType, value: unknown, validators: Validators): boolean | string {
  const validator = validators.get(type.name);
  return !validator || validate(validator, type, value);
}

const validate = (validator: Validator | StandardSchema, { name }: PayloadType, value: unknown): boolean | string =>
  guarded(() =>
    isStandardSchema(validator)
      ? judgeBySchema(validator, value, name)
      : validator(value) || 'its validator refuses it',
  );

/** Whether the type leaves all checking to a validator, and has none. */
export const lacksValidator = (type: PayloadType, { validators }: Checks): boolean =>
  (type.kind === 'typescript' || (type.kind === 'standard-schema' && !isStandardSchema(importOf(type)))) &&
  !validators?.get(type.name);

function judgeKind(type: PayloadType, value: unknown, checks: Checks): boolean | string {
  switch (type.kind) {
    case 'int':
      return Number.isInteger(value);
    case 'number':
      return Number.isFinite(value);
    case 'string':
      return typeof value === 'string';
    case 'boolean':
      return typeof value === 'boolean';
    default:
      return judgeStructure(type, value, checks);
  }
}

function judgeStructure(type: PayloadType, value: unknown, checks: Checks): boolean | string {
  switch (type.kind) {
    case 'bytes':
      return isBytes(value);
    case 'json-schema':
    case 'endpoint':
      return checks.judge?.(type, value) ?? true;
    case 'standard-schema': {
      const schema = importOf(type);
      return !isStandardSchema(schema) || validate(schema, type, value);
    }
    default:
      return true;
  }
}

function checkAssertion(monitor: Monitor, edge: Edge, payload: readonly unknown[], checks: Checks): Fault | undefined {
  const { assertion, payload: fields = [] } = edge.transition;
  if (!assertion) return undefined;
  const read = new Map<string, unknown>();
  const variable = (name: string): unknown => {
    const index = fields.findIndex((field) => field.name === name);
    const value = index < 0 ? monitor.variable(edge, name) : payload[index];
    read.set(name, monitor.machine.loopVariables.has(name) ? present(name, value) : value);
    return value;
  };
  const verdict = guarded(
    () => evaluate(assertion, { variable, predicate: (name) => checks.predicates?.get(name) }) === true,
  );
  if (verdict === true) return undefined;
  const shown = pathsOf(assertion).flatMap(([name, ...path]) => {
    if (!read.has(name)) return [];
    const text = name + path.map((key) => (typeof key === 'number' ? `[${key}]` : `.${key}`)).join('');
    return `${text} = ${guarded(() => show(partAt(read.get(name), path), typesOfVariable(monitor, name), path))}`;
  });
  const values = [...new Set(shown)].join(', ');
  return refusal('assertion-failed', edge, `its assertion fails${values && ` with ${values}`}${because(verdict)}`);
}

/** Several messages may give a payload this name. A loop variable is as secret as what it is computed from. */
function typesOfVariable({ machine: { protocol, role } }: Monitor, name: string): PayloadType[] {
  const names = new Set([name]);
  const updates = updatesOf(role);
  for (const known of names)
    for (const input of updates.filter((update) => update.name === known).flatMap(inputsOf)) names.add(input);
  const transitions = role.regions.flatMap(({ states }) => states.flatMap(transitionsOf));
  const fields = transitions.flatMap(({ payload = [] }) => payload).filter((field) => names.has(field.name!));
  return protocol.types.filter((type) => fields.some((field) => field.type === type.name));
}

function checkPolicy(
  { machine }: Monitor,
  edge: Edge,
  payload: readonly unknown[],
  { policy }: Checks,
): Fault | undefined {
  if (!policy) return undefined;
  for (const annotation of edge.transition.annotations ?? []) {
    const message = { ...stepOf(edge), protocol: machine.protocol.name, role: machine.role.name, payload };
    const verdict = guarded(() => policy(annotation, message) ?? true);
    if (verdict !== true)
      return refusal('assertion-failed', edge, `the policy refuses @${annotation}${because(verdict)}`);
  }
  return undefined;
}

/** The time at which the action counts as taken, or why it cannot be taken now. `opens` says when it can. */
export function checkTime(
  monitor: Monitor,
  edge: Edge,
  now: number,
  tolerance: number,
): number | (Fault & { opens?: number }) {
  const result = punctuality(monitor.windows(edge), now, tolerance);
  if (result.verdict === 'on-time') return result.time;
  if (result.verdict === 'too-late') return lateness(edge, result.window, now);
  const { opens } = result;
  return { ...refusal('too-early', edge, timeText(edge, `holds from ${durationText(opens)}`, now)), opens };
}

export function lateness(edge: Edge, window: Window | undefined, now: number): Fault {
  const held = window?.clock === undefined ? 'cannot hold' : `held until ${durationText(window.closes)}`;
  return { ...refusal('too-late', edge, timeText(edge, held, now)), clock: window?.clock };
}

function timeText({ transition }: Edge, holds: string, now: number): string {
  return `the session is ${durationText(now)} old, and ${constraintText(transition.timing?.allowed)} ${holds}`;
}

function wrongCount(edge: Edge, types: readonly PayloadType[], payload: readonly unknown[]): Fault {
  const names = types.map(({ name }) => name).join(', ');
  return refusal(
    'bad-payload',
    edge,
    `the payload must be (${names}), and is (${payload.map((value) => show(value, types)).join(', ')})`,
  );
}

function wrongValue(edge: Edge, index: number, value: unknown, verdict: string | false): Fault {
  const name = edge.transition.payload![index]!.name ?? `value ${index + 1}`;
  const type = edge.types![index]!;
  const given = verdict && isStructured(value) ? '' : `, and is ${show(value, [type])}`;
  return refusal('bad-payload', edge, `${name} must be ${type.name}${given}${because(verdict)}`);
}

function refusal(code: Fault['code'], edge: Edge, reason: string): Fault {
  return { code, edge, happened: `cannot ${stepText(edge)}: ${reason}` };
}

const because = (verdict: string | false): string => (verdict ? `: ${verdict}` : '');

/** A check that throws on a strange value has refused it, and must not take the receiver down. */
function guarded(check: () => boolean | string): boolean | string {
  try {
    return settled(check());
  } catch (error) {
    return isError(error) ? error.message : String(error);
  }
}
