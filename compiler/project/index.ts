import type { Region, Role } from '../../monitor/format/machine.js';
import type { Diagnostics } from '../diagnostics.js';
import { LimitExceeded, LIMITS, withinLimits } from '../limits.js';
import type { GlobalProtocol, GlobalRole, LocalProtocol, Statement } from '../resolve/global.js';
import { witness } from '../verify/search/index.js';
import { checkStructure } from '../verify/structure/index.js';
import { erase } from './erase.js';
import { unreachableStatements, type Fault } from './faults.js';
import { outline } from './outline.js';
import { regionsOf, withInner, type Projection } from './role.js';
import { weakAnnouncements } from './steps.js';

/** Each role's minimal deterministic machine, or undefined after reporting why some role has none. */
export function project(global: GlobalProtocol, diagnostics: Diagnostics): Role[] | undefined {
  return withinLimits(diagnostics, () => projectRoles(global, undefined, diagnostics));
}

/** The same for a hand-written local protocol. Only its own role gets regions. */
export function projectLocal(local: LocalProtocol, diagnostics: Diagnostics): Role[] | undefined {
  return withinLimits(diagnostics, () => projectRoles(local, local.self, diagnostics));
}

/** The work that each node of an automaton may cause before it counts against the limit. */
const FREE_STEPS = 8;

function projectRoles(global: GlobalProtocol, self: string | undefined, diagnostics: Diagnostics): Role[] | undefined {
  const local = self !== undefined;
  if (!checkStructure(global, local, diagnostics)) return undefined;

  const body = outline(global.body, local);
  const faults: Fault[] = [];
  const lanes = new Array<number>(global.messages.length + 1).fill(0);
  const onBadTail = local
    ? undefined
    : (statement: Statement, later: Statement) => faults.push(badTail(statement, later));
  let allowance: number = LIMITS.merging;

  // Senders need the lanes of their receivers, so every role is erased before any is assembled.
  const automata = global.roles.map(({ name: role }) => {
    if (local && role !== self) return undefined;
    const root = erase(body, { role, lanes, onBadTail });
    for (const automaton of withInner(root)) {
      allowance += automaton.nodes.length * FREE_STEPS;
      for (const fault of unreachableStatements(automaton, role)) faults.push(fault);
    }
    return root;
  });
  if (faults.length > 0) return report(faults, diagnostics);

  const projection: Projection = {
    body,
    routes: { lanes, announcements: weakAnnouncements(global) },
    local,
    hasAssertions: global.messages.some((message) => message.senderAssertion ?? message.receiverAssertion),
    faults,
  };
  const roles = global.roles.map((role, index) => {
    const spend = (steps: number): void => {
      if ((allowance -= steps) >= 0) return;
      const help = `${role.name} must keep track of too many branches at once: tell it sooner which one was taken`;
      throw new LimitExceeded(role.span, 'merging', `building the machine of ${role.name}`, 'steps', help);
    };
    const root = automata[index];
    return roleOf(role, root ? regionsOf(role.name, root, projection, spend) : []);
  });
  if (faults.length === 0) return roles;

  // Machines that guess can still be run, which shows what a wrong guess leads to.
  const guesses = faults.every(({ code }) => code === 'mixed-state' || code === 'uninformed-role');
  const run = guesses && !local ? witness(global, roles) : undefined;
  return report(run ? faults.with(0, { ...faults[0]!, run }) : faults, diagnostics);
}

function roleOf({ name, family, robust }: GlobalRole, regions: readonly Region[]): Role {
  const initial = regions[0]?.states[0];
  const late = initial?.kind === 'action' && initial.transitions.every(({ action }) => action === 'accept');
  return { name, ...(family && { family }), ...(robust && { robust }), ...(late && { late }), regions };
}

function badTail(statement: Statement, later: Statement): Fault {
  return {
    code: 'non-tail-recursion',
    span: later.span,
    message: 'this follows a statement that may go back to the start of a loop',
    help: 'move it into the branches that do not loop, or after the loop',
    related: [{ message: 'a branch of this goes back', span: statement.span }],
  };
}

function report(faults: readonly Fault[], diagnostics: Diagnostics): undefined {
  for (const { code, span, message, ...details } of faults) diagnostics.error(code, span, message, details);
  return undefined;
}
