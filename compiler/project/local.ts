import type { Role } from '../../monitor/format/machine.js';
import type { PayloadType } from '../../monitor/format/protocol.js';
import { transitionsOf } from '../../monitor/link.js';
import { updatesOf } from '../../monitor/updates.js';
import type { GlobalProtocol, GlobalRole } from '../resolve/global.js';
import { quoted } from './text/expression.js';
import { linesFromMachine } from './text/from-machine.js';
import { linesFromSource } from './text/from-source.js';
import { sourceIndex } from './text/source-index.js';
import { render } from './text/syntax.js';

/** The role's part as a file of its own, which compiles to the same machine. */
export function localProtocolText(global: GlobalProtocol, role: Role): string {
  return localProtocolsText(global, [role]);
}

/** One file with the parts of several roles, which share their declarations. */
export function localProtocolsText(global: GlobalProtocol, roles: readonly Role[]): string {
  const declarations = declarationsFor(global, roles);
  const parameters = parametersOf(global.roles);
  const protocols = roles.map((role) =>
    render([
      `${global.explicit ? 'explicit ' : ''}local protocol ${global.name} at ${role.name}(${parameters}) {`,
      // A machine does not say which loop declares a variable.
      (updatesOf(role).length === 0 && linesFromMachine(role, sourceIndex(global))) ||
        linesFromSource(global, role.name),
      '}',
    ]),
  );
  return [...(declarations.length > 0 ? [render(declarations)] : []), ...protocols].join('\n');
}

function parametersOf(roles: readonly GlobalRole[]): string {
  const parameters: string[] = [];
  let first: GlobalRole | undefined;
  for (const [index, role] of roles.entries()) {
    first ??= role;
    const { name, family, robust } = role;
    if (family && roles[index + 1]?.family?.name === family.name) continue;
    parameters.push(
      `${robust ? 'robust ' : ''}role ${family ? `${family.name}[${first.family!.index}..${family.index}]` : name}`,
    );
    first = undefined;
  }
  return parameters.join(', ');
}

function declarationsFor(global: GlobalProtocol, roles: readonly Role[]): string[] {
  const messages = roles
    .flatMap(({ regions }) => regions.flatMap(({ states }) => states.flatMap(transitionsOf)))
    .filter(({ interactions }) => interactions.length > 0);
  const used = new Set(messages.flatMap(({ payload = [] }) => payload.map(({ type }) => type)));
  const sigs = new Set(messages.filter(({ label, payload }) => label && !payload).map(({ label }) => label));
  return [
    ...global.types.filter(({ name }) => used.has(name)).flatMap(typeDeclaration),
    ...[...sigs].map((name) => `sig <any> ${quoted(name)} from "" as ${name};`),
  ];
}

function typeDeclaration(type: PayloadType): string[] {
  if (type.kind === 'endpoint' || type.kind === type.name) return [];
  if ('module' in type)
    return [`type <${type.kind}> ${quoted(type.export)} from ${quoted(type.module)} as ${type.name};`];
  const described = type.kind === 'unknown' || type.kind === 'json-schema' ? type.name : type.kind;
  return [`type <any> ${quoted(described)} from "" as ${type.name};`];
}
