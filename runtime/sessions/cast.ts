import type { Protocol } from '../../monitor/format/protocol.js';
import { UsageError } from '../core/errors.js';
import { Reference } from '../core/reference.js';
import { Played, type Cast, type Handlers, type RoleFunction } from '../roles/behaviour.js';

export function behaviourFor<Value>(
  cast: Readonly<Record<string, Value>>,
  role: Protocol['roles'][number],
): Value | undefined {
  const own = (name: string | undefined): Value | undefined =>
    name !== undefined && Object.hasOwn(cast, name) ? cast[name] : undefined;
  return own(role.name) ?? own(role.family?.name);
}

export function checkCast(protocol: Protocol, cast: Cast): void {
  for (const name in cast) {
    if (!namesOf(protocol).has(name)) {
      const roles = [...new Set(protocol.roles.map((role) => role.family?.name ?? role.name))].join(', ');
      throw new UsageError(`${protocol.name} has no role ${name}. Its roles are ${roles}.`);
    }
    const given = cast[name];
    if (given instanceof Reference) continue;
    const behaviour = (given instanceof Played ? given.behaviour : given) as RoleFunction | Handlers | undefined;
    if (given !== undefined && typeof behaviour !== 'function' && typeof behaviour?.on !== 'object') {
      throw new UsageError(
        `The role ${name} must be an async function, or an object with handlers in \`on\`. An actor needs \`actor.play(code)\`, and an XState machine \`xstateRole(machine)\`.`,
      );
    }
  }
}

/** Whether the name is that of a member of one of the protocol's families, at some size. */
export function isMemberIn({ roles }: Protocol, name: string): boolean {
  const [, family] = /^(.+)\[(?:0|-?[1-9]\d*)\]$/.exec(name) ?? [];
  return family !== undefined && roles.some((role) => role.family?.name === family);
}

const names = new WeakMap<Protocol, Set<string>>();

function namesOf(protocol: Protocol): Set<string> {
  let known = names.get(protocol);
  if (!known)
    names.set(protocol, (known = new Set(protocol.roles.flatMap(({ name, family }) => [name, family?.name ?? name]))));
  return known;
}
