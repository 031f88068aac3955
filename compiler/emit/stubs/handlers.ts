// The second style: what a role's handlers are sent, and what they can do.
import type { Role, Transition } from '../../../monitor/format/machine.js';
import { transitionsOf } from '../../../monitor/link.js';
import { isIncoming } from '../../../monitor/machine.js';
import { append } from '../../collections.js';
import { stepKey } from './fold.js';
import { conditions, messageTypes, methodHead, roleType, spawnType, type Context } from './steps.js';
import { declaration, docComment, objectType, property, union } from './text.js';

export const transitionsOfRole = ({ regions }: Role): Transition[] =>
  regions.flatMap(({ states }) => states.flatMap(transitionsOf));

function groups(transitions: readonly Transition[], keyOf: (transition: Transition) => string): Transition[][] {
  const grouped = new Map<string, Transition[]>();
  for (const transition of transitions) append(grouped, keyOf(transition), transition);
  return [...grouped.values()];
}

/** The members of a type that has the role's incoming messages by label. */
export function messageMembers(transitions: readonly Transition[], context: Context): string[] {
  const incoming = transitions.filter(({ action }) => isIncoming(action));
  return groups(incoming, ({ label }) => label).flatMap((group) => {
    const types = groups(group, stepKey).flatMap(([edge]) => messageTypes(edge!, context));
    return [...docComment(conditions(group)), declaration(`${property(group[0]!.label)}:`, union(types))];
  });
}

/** The members of the endpoint that handlers are given. */
export function endpointMembers(transitions: readonly Transition[], context: Context): string[] {
  const own = transitions.filter(({ action }) => !isIncoming(action) && action !== 'spawn');
  const methodOf = ({ action, peer }: Transition): string => (peer === '' ? 'interrupt' : action);
  const headOf = (edge: Transition): string => methodHead(edge, roleType(edge.peer), context);
  // Overloads stand together.
  const methods = groups(own, methodOf)
    .flatMap((overloads) => groups(overloads, headOf))
    .flatMap((group) => [...docComment(conditions(group)), `${headOf(group[0]!)}: Promise<void>;`]);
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
