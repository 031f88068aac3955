// The second style: what a role's handlers are sent, and what they can do.
import type { Role, Transition } from '../../../monitor/format/machine.js';
import { transitionsOf } from '../../../monitor/link.js';
import { isIncoming } from '../../../monitor/machine.js';
import { groups, stepKey } from './fold.js';
import {
  anyOf,
  conditionsOfEach,
  messageTypes,
  methodFor,
  roleType,
  spawnType,
  stepParameters,
  type Context,
} from './steps.js';
import { declaration, docComment, method, objectType, property, union } from './text.js';

export const transitionsOfRole = ({ regions }: Role): Transition[] =>
  regions.flatMap(({ states }) => states.flatMap(transitionsOf));

/** The members of a type that has the role's incoming messages by label. */
export function messageMembers(transitions: readonly Transition[], context: Context): string[] {
  const incoming = transitions.filter(({ action }) => isIncoming(action));
  return groups(incoming, ({ label }) => label).flatMap((group) => {
    const types = groups(group, stepKey).flatMap(([edge]) => messageTypes(edge!, context));
    return [...docComment(conditionsOfEach([group])), declaration(`${property(group[0]!.label)}:`, union(types))];
  });
}

/** The members of the endpoint that handlers are given. */
export function endpointMembers(transitions: readonly Transition[], context: Context): string[] {
  const own = transitions.filter(({ action }) => !isIncoming(action) && action !== 'spawn');
  const methods = groups(own, methodFor).flatMap((edges) => {
    const steps = groups(edges, stepKey);
    const lists = steps.map(([edge]) => stepParameters(edge!, roleType(edge!.peer), context));
    return [...docComment(conditionsOfEach(steps)), method(methodFor(edges[0]!), anyOf(lists), 'Promise<void>')];
  });
  const children = groups(
    transitions.filter(({ action }) => action === 'spawn'),
    ({ label }) => label,
  );
  const spawns = children.map(([edge]) => spawnType('typed.SpawnInHandler', edge!, children.length === 1, context));
  return spawns.length > 0 ? [...methods, `readonly spawn: ${spawns.join(' & ')};`] : methods;
}

/** An interface, or for one without members an alias, which no linter minds. */
export function interfaceText(name: string, base: string | undefined, members: readonly string[]): string {
  if (members.length === 0) return `export type ${name} = ${base ?? objectType([])};`;
  return `export interface ${name}${base ? ` extends ${base}` : ''} ${objectType(members)}`;
}
