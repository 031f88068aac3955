import { suggest } from '../suggest.js';
import type * as ast from '../syntax/ast.js';
import { bindRefinement, isGuard } from './bind-variables.js';
import type { Names } from './names.js';

/** Binds the names in the label and payload of a message that stands in the protocol `within`. */
export function bindSignature(names: Names, within: ast.Protocol, { name, payload }: ast.Signature): void {
  const { module } = names;
  if (!payload) return names.sig(name!);
  if (name && name.parts.length > 1)
    module.error('syntax-error', name, 'a label cannot contain a dot', 'use `_` instead');
  const fields = new Map<string, { name: ast.Name }>();
  for (const item of payload) {
    const { name, type, role } = item;
    bindRefinement(names, item);
    if (isGuard(item, module)) continue;
    if (name) module.declare(fields, 'the payload', { name });
    if (name) names.checkPayloadName(name);
    if (role) bindDelegation(names, within, type, role);
    else names.type(type);
  }
}

function bindDelegation(names: Names, within: ast.Protocol, path: ast.Path, { name, index }: ast.RoleReference): void {
  const { module } = names;
  const protocol = names.protocol(path, within.self !== undefined);
  if (index?.last) module.error('bad-index', index, 'only one role can be delegated', 'give a single index');
  else names.numbers(index?.first);
  if (!protocol) return;
  const role = protocol.roles.find((role) => role.name.text === name.text || role.alias?.text === name.text);
  if (role && !role.family === !index) return void module.bindings.set(name, role);
  const known = protocol.roles.slice(0, 12).map((role) => role.name.text + (role.family ? '[…]' : ''));
  const help = suggest(name.text, known, `its roles are ${known.join(', ')}`);
  module.error('unknown-role', name, `${name.text}${index ? '[…]' : ''} is not a role of ${path.text}`, help);
}
