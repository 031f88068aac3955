import { reachable } from '../collections.js';
import type * as ast from '../syntax/ast.js';
import { walk } from '../syntax/walk.js';
import type { Block, Statement } from './global.js';
import type { Module } from './module.js';

/** The local protocol of `owner` that a `do` in a local protocol calls, unless it calls a global one. */
export function localCallee(
  call: ast.Call,
  self: ast.RoleReference,
  module: Module,
  owner: Module,
): ast.Protocol | undefined {
  const name = call.protocol.parts.at(-1)!.text;
  const [global, locals = []] = [owner.protocols.get(name), owner.locals.get(name)];
  const own = module.definitionOf(self.name);
  const places = call.roles.flatMap(({ role }, at) => (module.definitionOf(role.name) === own ? [at] : []));
  const fitting = locals.filter((local) => places.some((at) => isCalled(local.roles[at], local.self!.name)));
  const indexIn = ({ source }: Module, { index }: ast.RoleReference): unknown => index && source.slice(index);
  const local = fitting.find((local) => indexIn(owner, local.self!) === indexIn(module, self)) ?? fitting[0];
  if (!global) return local ?? locals[0];
  if (!local || global.roles.length !== call.roles.length) return local;
  // A global protocol that concerns this role throughout is a local one too, and compiled hashes depend on that reading.
  return places.every((at) => isLeftOut(global, global.roles[at]!, owner)) ? local : undefined;
}

const isCalled = (role: ast.RoleDeclaration | undefined, { text }: ast.Name): boolean =>
  role?.name.text === text || role?.alias?.text === text;

const leftOut = new WeakMap<ast.RoleDeclaration, boolean>();

/** Whether the protocol, or one of its module that it calls, has an interaction between other roles. */
function isLeftOut(protocol: ast.Protocol, role: ast.RoleDeclaration, { protocols }: Module): boolean {
  if (leftOut.has(role)) return leftOut.get(role)!;
  const homes = new Map([[role, protocol]]);
  let found = false;
  reachable([role], (played) => {
    const passedAs: ast.RoleDeclaration[] = [];
    const isPlayed = ({ name }: ast.RoleReference): boolean => isCalled(played, name);
    walk(homes.get(played)!.body, (statement) => {
      if ('from' in statement) found ||= ![...statement.from, ...statement.to].some(isPlayed);
      if (statement.kind !== 'do' || statement.roles.some(({ fresh }) => fresh)) return;
      const callee = protocols.get(statement.protocol.text);
      const at = statement.roles.findIndex(({ role }) => isPlayed(role));
      const parameter = callee?.roles[at];
      found ||= at < 0;
      if (!parameter) return;
      homes.set(parameter, callee);
      passedAs.push(parameter);
    });
    return found ? [] : passedAs;
  });
  leftOut.set(role, found);
  return found;
}

/** A jump back to `target` that has statements after it, which a call would have to return to. */
export function nonTailCall(block: Block, target: number, followed = false): Statement | undefined {
  const last = block.findLastIndex(({ kind }) => kind !== 'checkpoint');
  for (const [at, statement] of block.entries()) {
    const isFollowed = followed || at < last;
    if (statement.kind === 'continue' && statement.target === target && isFollowed) return statement;
    const inner = statement.kind === 'choice' ? statement.branches : statement.kind === 'rec' ? [statement.body] : [];
    for (const branch of inner) {
      const found = nonTailCall(branch, target, isFollowed);
      if (found) return found;
    }
  }
  return undefined;
}
