import type { Role } from '../../monitor/format/machine.js';
import type { Protocol } from '../../monitor/format/protocol.js';
import { ensure } from '../collections.js';
import { changedVariables } from './loops.js';
import { compareMachines, type Comparison, type Handover } from './machines.js';
import type { Version } from './steps.js';

export type RoleChange = { readonly protocol: string; readonly role: string } & (
  Comparison | { readonly verdict: 'added' | 'removed' }
);

/** What becomes of each role's code, in the order of the old version. Protocols and roles are paired by name. */
export function diffProtocols(before: readonly Protocol[], after: readonly Protocol[]): RoleChange[] {
  const [old, current] = [rolesOf(before), rolesOf(after)];
  const families = new Set([...current.values()].flatMap(({ protocol, role }) => familyKey(protocol, role) ?? []));

  const handovers = [...old].map((): Handover[] => []);
  const variables = new Map<Protocol, ReadonlySet<string>>();
  const changes = [...old].map(([key, { protocol, role }], index): RoleChange => {
    const names = { protocol: protocol.name, role: role.name };
    const successor = current.get(key);
    if (successor) {
      const changed = ensure(variables, protocol, () => changedVariables(protocol, successor.protocol));
      const onHandover = (each: Handover): unknown => handovers[index]!.push(each);
      return { ...names, ...compareMachines({ protocol, role }, successor, changed, onHandover) };
    }
    // The members of a family share their code, which the remaining ones still run.
    if (families.has(familyKey(protocol, role) ?? '')) return { ...names, verdict: 'removed' };
    const missing = after.some(({ name }) => name === protocol.name)
      ? `role ${role.name}`
      : `protocol ${protocol.name}`;
    return { ...names, verdict: 'breaks', reason: `the new version has no ${missing}`, run: [] };
  });
  spreadBreaks(changes, handovers);
  for (const [key, { protocol, role }] of current) {
    if (!old.has(key)) changes.push({ protocol: protocol.name, role: role.name, verdict: 'added' });
  }
  const order = new Map([...new Set(changes.map(({ protocol }) => protocol))].map((name, index) => [name, index]));
  return changes.sort((a, b) => order.get(a.protocol)! - order.get(b.protocol)!);
}

/** A role also breaks with the code that it runs in another protocol. `handovers` has an entry for each change. */
function spreadBreaks(changes: RoleChange[], handovers: readonly (readonly Handover[])[]): void {
  const broken = changes.filter(({ verdict }) => verdict === 'breaks');
  for (const cause of broken) {
    for (const [index, { protocol, role, verdict }] of changes.entries()) {
      const via = handovers[index]!.find(
        (to) => to.protocol === cause.protocol && (to.role ?? cause.role) === cause.role,
      );
      if (!via || verdict === 'breaks') continue;
      const reason = `the code for ${cause.role} in ${cause.protocol} breaks`;
      broken.push((changes[index] = { protocol, role, verdict: 'breaks', reason, run: via.run }));
    }
  }
}

function rolesOf(protocols: readonly Protocol[]): Map<string, Version> {
  return new Map(
    protocols.flatMap((protocol) =>
      protocol.roles
        .filter(({ regions }) => regions.length > 0)
        .map((role) => [`${protocol.name} ${role.name}`, { protocol, role }] as const),
    ),
  );
}

const familyKey = ({ name }: Protocol, { family }: Role): string | undefined => family && `${name} ${family.name}`;
