import { LimitExceeded, LIMITS } from '../limits.js';
import type * as ast from '../syntax/ast.js';
import { passedTwice } from './bind-call.js';
import { Frame } from './frame.js';
import type { GlobalRole } from './global.js';
import { Fault, ONE } from './numbers.js';

/** Nobody passes arguments to an outermost protocol, so each parameter stands for a sig or type of its own name. */
export function declareParameters(frame: Frame): void {
  for (const parameter of frame.protocol.parameters) {
    const name = parameter.name.text;
    const isSig = parameter.kind === 'sig-parameter';
    frame.arguments.set(parameter, isSig ? { label: name } : frame.types.use(parameter, { name, kind: 'unknown' }));
  }
}

/** Gives the roles of an outermost protocol their own names, with families expanded. */
export function declareRoles(frame: Frame): GlobalRole[] {
  const roles: GlobalRole[] = [];
  for (const role of frame.protocol.roles) {
    const name = role.name.text;
    const shared = { span: frame.span(role.name), ...(role.robust && { robust: true as const }) };
    const [first, last] = role.family ? frame.numbers.ends(role.family) : [0, 0];
    if (last < first) {
      throw new Fault(
        'bad-index',
        frame.module,
        role.family!,
        `${name}[${first}..${last}] has no members`,
        'a family counts upwards',
      );
    }
    if (roles.length + (last - first) >= LIMITS.roles) {
      const subject = role.family ? `${name}[${first}..${last}]` : 'this protocol';
      throw new LimitExceeded(
        frame.span(role.family ?? role.name),
        'roles',
        subject,
        'roles in a protocol',
        'split the work among several sessions',
      );
    }
    frame.spend(role.name, last - first + 1);
    if (role.family) {
      const members = Array.from({ length: last - first + 1 }, (_, at) => `${name}[${first + at}]`);
      members.forEach((member, at) => roles.push({ name: member, family: { name, index: first + at }, ...shared }));
      frame.roles.set(role, { first, members });
    } else {
      roles.push({ name, ...shared });
      frame.roles.set(role, name);
    }
  }
  return roles;
}

/** The frame in which the body of `callee` is expanded for this call. */
export function passArguments(caller: Frame, call: ast.Call, callee: ast.Protocol): Frame {
  const frame = new Frame(caller.program, callee, caller.types, caller.site.enter(call));
  callee.parameters.forEach((parameter, at) => {
    const arg = call.args[at]!;
    caller.spend(arg, 1 / 8);
    frame.arguments.set(parameter, parameter.kind === 'sig-parameter' ? caller.label(arg) : caller.type(arg.name!));
  });
  caller.spend(call, 1 / 2);
  const passed = new Set<string>();
  callee.roles.forEach((role, at) => {
    const reference = call.roles[at]!.role;
    const members = caller.members(reference);
    caller.spend(reference, members.length / 8);
    for (const member of members) {
      if (passed.has(member)) throw new Fault('wrong-arguments', caller.module, reference, ...passedTwice(member));
      passed.add(member);
    }
    if (!role.family) return void frame.roles.set(role, members[0]!);

    const first = frame.numbers.integer(role.family.first);
    // In `role W[1..K]`, K takes its value from the first family that is passed for it.
    const size = role.family.last!.kind === 'variable' ? frame.module.definitionOf(role.family.last!) : undefined;
    if (size && !frame.numbers.values.has(size))
      frame.numbers.values.set(size, BigInt(first + members.length - 1) * ONE);
    const expected = frame.numbers.integer(role.family.last!) - first + 1;
    if (expected !== members.length) {
      const message = `${role.name.text} has ${expected} members in ${callee.name.text}, but is given ${members.length}`;
      throw new Fault('wrong-arguments', caller.module, reference, message, 'pass a range of the same size');
    }
    frame.roles.set(role, { first, members });
  });
  return frame;
}

/** Equal for two calls of one protocol with the same arguments. */
export const argumentKey = (frame: Frame): string =>
  JSON.stringify([[...frame.roles.values()], [...frame.arguments.values()]]);
