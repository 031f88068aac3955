// How one step of a role is written, in both styles.
import { isTimeout, type Transition } from '../../../monitor/format/machine.js';
import { familyOf } from '../../../monitor/format/rounds.js';
import { timingText } from '../../../monitor/format/timing-text.js';
import { expressionText } from '../../project/text/expression.js';
import { annotated, generic, literal, Names, union } from './text.js';

/** What the text of one protocol's types needs to know of the stub around it. */
export interface Context {
  readonly names: Names;
  /** Goes before the names of a subprotocol's types. */
  readonly prefix: string;
  /** By the name of a payload type. */
  readonly payloads: ReadonlyMap<string, string>;
  /** The name of the types of a protocol that a role spawns. */
  typesOf(protocol: string): string | undefined;
}

export const isMember = (role: string): boolean => familyOf(role) !== role;

export const roleType = (role: string): string =>
  isMember(role) ? `typed.Member<${literal(familyOf(role))}>` : literal(role);

/** The payload as a list of parameters, which may follow those that are named in `before`. */
export function parameters({ payload }: Transition, { payloads }: Context, before: readonly string[] = []): string[] {
  if (!payload) return ['...payload: unknown[]'];
  const names = new Names(before);
  return payload.map(({ name, type }, at) => {
    return `${names.take(name ?? (payload.length > 1 ? `value${at + 1}` : 'value'))}: ${payloads.get(type) ?? 'unknown'}`;
  });
}

export function tuple(transition: Transition, context: Context): string {
  const { payload } = transition;
  if (!payload) return 'unknown[]';
  const named = payload.some(({ name }) => name !== undefined);
  const items = named ? parameters(transition, context) : payload.map(({ type }) => context.payloads.get(type));
  return `[${items.map((item) => item ?? 'unknown').join(', ')}]`;
}

export const methodFor = ({ action, peer }: Transition): string =>
  action === 'send' && peer === '' ? 'interrupt' : action;

/** The parameters of a send, connect, disconnect or interrupt. */
export function stepParameters(transition: Transition, peerType: string, context: Context): string[] {
  const { action, peer, label, payload } = transition;
  if (action === 'disconnect') return [`from: ${peerType}`];
  if (action === 'connect' && label === '' && payload?.length === 0) return [`to: ${peerType}`];
  const rest = [`label: ${literal(label)}`, ...parameters(transition, context, ['to', 'label'])];
  return peer === '' ? rest : [`to: ${peerType}`, ...rest];
}

/** One list that takes any of these. Unlike overloads, it also takes a peer or a label that is itself a union. */
export function anyOf(lists: readonly (readonly string[])[]): readonly string[] {
  const tuples = new Set(lists.map((list) => `[${list.join(', ')}]`));
  return tuples.size === 1 ? lists[0]! : [annotated('...step:', union(tuples))];
}

/** What a receive can give. With `next`, that includes the state after it. */
export function messageTypes(transition: Transition, context: Context, next?: string): string[] {
  const head = [isTimeout(transition) ? 'null' : roleType(transition.peer), literal(transition.label)];
  const [came, missed, ...tail] = next ? ['Received', 'Skipped', next] : ['Message', 'Missed'];
  const types = [generic(`typed.${came}`, ...head, tuple(transition, context), ...tail)];
  return mayBeMissed(transition) ? [...types, generic(`typed.${missed}`, ...head, ...tail)] : types;
}

export const mayBeMissed = ({ unreliable, fallback }: Transition): boolean => (unreliable ?? fallback) === true;

/** `which` is the type of the arguments that name the child's protocol. */
export function spawnType(name: string, { label }: Transition, only: boolean, context: Context, next?: string): string {
  const child = context.typesOf(label);
  const which = `[protocol${only ? '?' : ''}: ${literal(label)}]`;
  return child ? generic(name, child, which, ...(next ? [next] : [])) : 'never';
}

const MOST_VARIANTS = 2;

/** What the monitor checks beyond the types, for transitions that are one step to the types. */
function conditions(transitions: readonly Transition[], subject: string): string[] {
  const describe = (heading: string, textOf: (transition: Transition) => string | undefined): string[] => {
    const variants = [...new Set(transitions.map(textOf))].filter(Boolean).map((text) => `\`${text}\``);
    if (variants.length === 0) return [];
    // An index in a condition gives each member of a family its own.
    const text = variants.length > MOST_VARIANTS ? `${variants[0]}, and the like` : variants.join(' or ');
    return [`${heading}${subject}: ${text}`];
  };
  return [
    ...describe('Time', ({ timing }) => timing && timingText(timing)),
    ...describe('Assertion', ({ assertion }) => assertion && expressionText(assertion)),
    ...describe('Policy', ({ annotations }) => annotations?.join('; ')),
  ];
}

/** The conditions of several steps that share a doc comment. */
export const conditionsOfEach = (steps: readonly (readonly Transition[])[]): string[] =>
  steps.flatMap((alike) => conditions(alike, steps.length > 1 ? ` for ${alike[0]!.label}()` : ''));
