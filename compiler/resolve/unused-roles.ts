import { append } from '../collections.js';
import type * as ast from '../syntax/ast.js';
import { walk } from '../syntax/walk.js';
import type { Bound } from './bind.js';
import type { Definition, Module } from './module.js';

/** Reports each role that never acts, either in its own protocol or in one that it is passed to. */
export function checkUnusedRoles(modules: readonly Module[], { faulty }: Bound): void {
  const used = new Set<Definition | undefined>();
  const passedAs = new Map<Definition | undefined, (Definition | undefined)[]>();
  const protocols = modules.flatMap((module) =>
    [...module.protocols.values()]
      .filter((protocol) => !faulty.has(protocol))
      .map((protocol) => ({ module, protocol })),
  );

  for (const { module, protocol } of protocols) {
    walk(protocol.body, (statement) => {
      for (const { name } of actors(statement)) used.add(module.definitionOf(name));
      if (statement.kind !== 'do') return;
      const callee = module.definitionOf(statement.protocol) as ast.Protocol;
      statement.roles.forEach(({ role }, at) => {
        append(passedAs, callee.roles[at], module.definitionOf(role.name));
      });
    });
  }
  for (const role of used) for (const argument of passedAs.get(role) ?? []) used.add(argument);

  for (const { module, protocol } of protocols) {
    for (const role of protocol.roles.filter((role) => !used.has(role))) {
      const message = `${role.name.text} takes no part in ${protocol.name.text}`;
      faulty.add(protocol);
      module.error(
        'unused-role',
        role.name,
        message,
        'give it a message to send or receive, or remove it from the header',
      );
    }
  }
}

function actors(statement: ast.Statement): ast.Roles {
  if ('from' in statement) return [...statement.from, ...statement.to];
  if (statement.kind === 'race') return [statement.at];
  if (statement.kind === 'loop') return statement.among;
  if (statement.kind === 'interruptible') return statement.interrupts.flatMap((interrupt) => interrupt.by);
  if (statement.kind === 'do' && statement.roles.some((arg) => arg.fresh))
    return statement.roles.map((arg) => arg.role);
  return [];
}
