import type * as ast from '../syntax/ast.js';
import { bindSignature } from './bind-signature.js';
import { refuseRefinements } from './bind-variables.js';
import type { Module } from './module.js';
import type { Names } from './names.js';

const MOST_LISTED = 12;

const count = (amount: number, noun: string): string => `${amount} ${noun}${amount === 1 ? '' : 's'}`;

/** Binds the names of a `do`, and checks its arguments against the header that it calls. Gives the callee, if it exists. */
export function bindCall(names: Names, caller: ast.Protocol, call: ast.Call): ast.Protocol | undefined {
  const { module } = names;
  const seen = new Set<object>();
  for (const { role, fresh } of call.roles) {
    if (role.index?.variable) {
      module.error(
        'bad-index',
        role.index,
        'an index cannot be declared in a call',
        'put the call inside `foreach[i:1..N] { … }`',
      );
    }
    const declaration = fresh ? undefined : names.role(role, true);
    if (declaration && !role.index && seen.has(declaration))
      module.error('wrong-arguments', role, ...passedTwice(role.name.text));
    if (declaration) seen.add(declaration);
  }
  const callee = names.callee(caller, call);
  if (!callee) return undefined;

  const { parameters, roles } = callee;
  const header = `its header is ${headerOf(callee)}`;
  const mismatch = (takes: string, given: number): undefined =>
    module.error('wrong-arguments', call.protocol, `${callee.name.text} takes ${takes}, but is given ${given}`, header);

  if (call.args.length !== parameters.length)
    mismatch(`${count(parameters.length, 'argument')} in <…>`, call.args.length);
  else call.args.forEach((arg, at) => bindArgument(names, caller, arg, callee.parameters[at]!));
  if (call.roles.length !== roles.length) mismatch(count(roles.length, 'role'), call.roles.length);
  else call.roles.forEach((arg, at) => checkRole(module, arg, callee.roles[at]!, header));
  if (call.roles.some((arg) => arg.fresh)) checkSpawn(module, call, callee);
  return callee;
}

function headerOf({ name, parameters, roles }: ast.Protocol): string {
  const list = <T>(items: readonly T[], text: (item: T) => string): string =>
    [...items.slice(0, MOST_LISTED).map(text), ...(items.length > MOST_LISTED ? ['…'] : [])].join(', ');
  const angled = list(parameters, ({ kind, name }) => `${kind === 'sig-parameter' ? 'sig' : 'type'} ${name.text}`);
  return `${name.text}${angled && `<${angled}>`}(${list(roles, ({ name, family }) => `role ${name.text}${family ? '[…]' : ''}`)})`;
}

export const passedTwice = (role: string): [message: string, help: string] => [
  `${role} is passed twice`,
  'one role cannot play two parts in a call',
];

function bindArgument(names: Names, caller: ast.Protocol, arg: ast.Signature, parameter: ast.Parameter): void {
  refuseRefinements(names.module, arg.payload, 'an argument of `do`');
  if (parameter.kind === 'sig-parameter') bindSignature(names, caller, arg);
  else if (!arg.payload) names.type(arg.name!);
  else
    names.module.error(
      'wrong-kind',
      arg,
      `${parameter.name.text} is a type, but is given a message`,
      'pass the name of a type',
    );
}

function checkRole(
  module: Module,
  { role, fresh, as }: ast.RoleArgument,
  parameter: ast.RoleDeclaration,
  header: string,
): void {
  const name = parameter.name.text;
  if (as && as.text !== name && as.text !== parameter.alias?.text) {
    module.error(
      'wrong-arguments',
      as,
      `roles are passed by position, and this one is ${name}, not ${as.text}`,
      header,
    );
  } else if (as) module.bindings.set(as, parameter);
  if (fresh) {
    if (role.index)
      module.error(
        'wrong-arguments',
        role.index,
        'a new role takes no index',
        'the header of the child gives the size of its families',
      );
    return;
  }
  const declaration = module.definitionOf(role.name);
  if (declaration?.kind !== 'role') return;
  const several = role.index ? role.index.last !== undefined : declaration.family !== undefined;
  if (several === (parameter.family !== undefined)) return;
  const message = several ? `${name} is one role, but is given several` : `${name} is a family, but is given one role`;
  module.error('wrong-arguments', role, message, header);
}

function checkSpawn(module: Module, call: ast.Call, callee: ast.Protocol): void {
  const existing = call.roles.filter((arg) => !arg.fresh);
  const family = callee.roles[call.roles.indexOf(existing[0]!)]?.family;
  if (existing.length !== 1 || family) {
    const message = `a call with \`new\` takes exactly one existing role, not ${family && existing.length === 1 ? 'a family' : existing.length}`;
    const help =
      'pass the role that starts the child session, and mark all others `new`; it can relay what the rest must know';
    module.error('bad-subsession', existing[1]?.role ?? call, message, help);
  }
  if (callee.parameters.length > 0) {
    const help = `wrap the call to ${callee.name.text} in a protocol without parameters, and start that`;
    module.error(
      'bad-subsession',
      call.protocol,
      'a protocol with sig or type parameters cannot be started with `new`',
      help,
    );
  }
}
