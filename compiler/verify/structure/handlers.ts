import { reachable } from '../../collections.js';
import type { Diagnostics } from '../../diagnostics.js';
import { ownRoles, walk } from '../../project/statements.js';
import type { CrashHandler, GlobalProtocol, Statement, Try } from '../../resolve/global.js';
import { blockText, listed } from '../words.js';
import { isBlock } from './blocks.js';

/** How many missing handlers are worked out for one `try`. They double with each role. */
const MISSING_SHOWN = 64;

const isTry = (statement: Statement): statement is Try => statement.kind === 'try';
const signature = (roles: Iterable<string>): string => [...new Set(roles)].sort().join(', ');

/** The rules of Viering, Chen, Eugster, Hu and Ziarek, "A Typing Discipline for Statically Verified Crash Failure Handling". */
export function checkCrashHandlers(global: GlobalProtocol, local: boolean, diagnostics: Diagnostics): void {
  const robust = new Set(global.roles.filter((role) => role.robust).map(({ name }) => name));
  const covered = new Map<Try, Set<string>>();
  walk(global.body, (statement, around) => {
    if (!isTry(statement)) return;
    covered.set(statement, new Set(statement.handlers.map(({ crashed }) => signature(crashed))));
    const outer = around.filter(isTry).flatMap(({ handlers }) => handlers);
    checkPlace(statement, around, diagnostics);
    checkSignatures(statement, outer, robust, diagnostics);
    // A role sees only the `try` blocks that it is part of, so the rest can be judged in the global protocol alone.
    if (!local) checkUnions(statement, outer, diagnostics);
  });
  if (local || (covered.size === 0 && robust.size === 0)) return;

  const exposed = new Set<string>();
  walk(global.body, (statement, around) => {
    if (isTry(statement)) return;
    const tries = around.filter(isTry);
    if (isBlock(statement) && tries.length > 0 && !(statement.kind === 'scope' && statement.escape)) {
      diagnostics.warning(
        'unproved-combination',
        statement.span,
        `the theory of crash handlers does not cover ${blockText(statement)} inside \`try\``,
        {
          help: 'a crash abandons the whole block; test this protocol with `recovery --verify`',
        },
      );
    }
    for (const role of ownRoles(statement)) {
      if (robust.has(role) || exposed.has(role) || tries.some((outer) => covered.get(outer)!.has(role))) continue;
      exposed.add(role);
      diagnostics.error(
        'unprotected-role',
        statement.span,
        `${role} may crash here, and no \`try\` around this handles that`,
        {
          help: `put this in a \`try\` with \`handle (${role}) { … }\`, or declare \`robust role ${role}\``,
        },
      );
    }
  });
}

function checkPlace(block: Try, around: readonly Statement[], diagnostics: Diagnostics): void {
  const outer = around.findLast((statement) => statement.kind === 'rec' || (isBlock(statement) && !isTry(statement)));
  if (!outer) return;
  const what = isBlock(outer) ? blockText(outer) : 'a loop';
  diagnostics.error('misplaced-try', block.span, `a \`try\` cannot be inside ${what}`, {
    help: 'put the `try` around it',
    related: [{ message: 'it starts here', span: outer.span }],
  });
}

function checkSignatures(
  block: Try,
  outer: readonly CrashHandler[],
  robust: ReadonlySet<string>,
  diagnostics: Diagnostics,
): void {
  const seen = new Set<string>();
  for (const { crashed, span, body } of block.handlers) {
    const name = signature(crashed);
    if (seen.has(name)) {
      diagnostics.error('duplicate-handler', span, `this \`try\` already has a handler for (${name})`, {
        help: 'remove one of them',
      });
    }
    seen.add(name);
    for (const role of crashed.filter((role) => robust.has(role))) {
      diagnostics.error('robust-role-handled', span, `${role} is robust, so this handler can never run`, {
        help: `remove the handler, or the \`robust\` before \`role ${role}\``,
      });
    }
    const shadow = outer.find((handler) => handler.crashed.every((role) => crashed.includes(role)));
    if (shadow) {
      diagnostics.error(
        'shadowed-handler',
        span,
        `an outer handler for (${signature(shadow.crashed)}) always wins over this one for (${name})`,
        {
          help: 'remove this handler, or move it to the outer `try`',
          related: [{ message: 'the outer handler is here', span: shadow.span }],
        },
      );
    }
    const blamed = new Set<string>();
    walk(body, (statement) => {
      for (const role of isBlock(statement) && statement.kind !== 'scope' ? [] : ownRoles(statement)) {
        if (!crashed.includes(role) || blamed.has(role)) continue;
        blamed.add(role);
        diagnostics.error('crashed-role-acts', statement.span, `${role} takes part in the handler for its own crash`, {
          help: `leave ${role} out of this handler`,
          related: [{ message: 'the handler starts here', span }],
        });
      }
    });
  }
}

/** Roles that hear of two crashes in different orders must still end up in one handler. */
function checkUnions(block: Try, outer: readonly CrashHandler[], diagnostics: Diagnostics): void {
  const own = block.handlers.map(({ crashed }) => signature(crashed));
  const outside = new Set(outer.map(({ crashed }) => signature(crashed)));
  const handled = new Set([...own, ...outside]);
  const missing = new Set<string>();
  reachable(own, (name) => {
    if (missing.size >= MISSING_SHOWN) return [];
    const roles = name.split(', ');
    const unions = block.handlers
      .map(({ crashed }) => signature([...roles, ...crashed]))
      .filter((union) => !handled.has(union));
    for (const union of unions) missing.add(union);
    return unions;
  });
  if (missing.size === 0) return;
  const names = [...missing].map((name) => `(${name})`);
  const shown = missing.size >= MISSING_SHOWN ? `${names.slice(0, 5).join(', ')} and many more` : listed(names, 'or');
  diagnostics.error(
    'missing-handler',
    block.span,
    `these roles may crash together, but there is no handler for ${shown}`,
    {
      help: `add \`handle ${names[0]} { … }\`${names.length > 1 ? ' and the others' : ''} to this \`try\` or to one around it`,
    },
  );
}
