import type { Diagnostics, Span } from '../../diagnostics.js';
import { blocksOf, liveBranches, ownRoles } from '../../project/statements.js';
import type { Block, GlobalProtocol, Message, Parallel, Statement } from '../../resolve/global.js';
import { bitsOfNames, covers, meet, type Bits } from '../bits.js';

/** The connections that are open, and the introductions that are made: on every path to a place, and on some. */
interface Links {
  readonly must: Bits;
  readonly may: Bits;
}

const join = (a: Links | undefined, b: Links | undefined): Links | undefined =>
  a && b ? { must: a.must & b.must, may: a.may | b.may } : (a ?? b);

/** In an explicit protocol every message needs a connection, and in any protocol a late role needs its introduction. */
export function checkConnections(global: GlobalProtocol, diagnostics: Diagnostics): void {
  const late = new Set(global.messages.filter(({ introduces }) => introduces).map(({ to }) => to));
  if (!global.explicit && late.size === 0) return;

  const bitsOf = bitsOfNames();
  const pair = (roles: readonly string[]): Bits => bitsOf([roles.toSorted().join(' ')]);
  const atHeads = new Map<number, Links | undefined>();
  let grown = true;
  let used = 0n;
  let changed = 0n;

  function needPair({ must }: Links, [a, b]: readonly string[], span: Span): void {
    if (!global.explicit) return;
    used |= pair([a!, b!]);
    if (covers(must, pair([a!, b!]))) return;
    diagnostics.error('not-connected', span, `${a} and ${b} are not connected on every path to here`, {
      help: `put \`connect ${a} to ${b};\` before this, in every branch`,
    });
  }

  function needRoles({ must }: Links, roles: readonly string[], span: Span): void {
    for (const role of roles) {
      if (!late.has(role) || covers(must, bitsOf([role]))) continue;
      diagnostics.error('not-introduced', span, `${role} takes part here before it has been introduced`, {
        help: `move the \`introduces ${role}\` ahead of this, so that it is on every path`,
      });
    }
  }

  function connect(now: Links, { from, to, span, introduces }: Message): Links {
    needRoles(now, introduces ? [from] : [from, to], span);
    const link = global.explicit ? pair([from, to]) : 0n;
    if (meet(now.may, link)) {
      diagnostics.error('already-connected', span, `${from} and ${to} may be connected already`, {
        help: `remove this, or put \`disconnect ${from} and ${to};\` on every path before it`,
      });
    }
    changed |= link;
    const added = link | (introduces ? bitsOf([to]) : 0n);
    return { must: now.must | added, may: now.may | added };
  }

  function parallel(now: Links, { branches, span }: Parallel): Links {
    const all = { used: 0n, changed: 0n };
    const outer = { used, changed };
    let { must, may } = now;
    for (const { body } of branches) {
      used = changed = 0n;
      const end = block(now, body) ?? now;
      if (meet(changed, all.used | all.changed) || meet(used, all.changed)) {
        diagnostics.error('connection-race', span, 'one branch opens or closes a connection that another one uses', {
          help: 'connect before the `par` and disconnect after it',
        });
      }
      all.used |= used;
      all.changed |= changed;
      must = (must & ~(now.must & ~end.must)) | (end.must & ~now.must);
      may = (may & ~(now.may & ~end.may)) | (end.may & ~now.may);
    }
    used = outer.used | all.used;
    changed = outer.changed | all.changed;
    return { must, may };
  }

  function step(now: Links, statement: Statement): Links | undefined {
    if (statement.kind === 'connect') return connect(now, statement);
    needRoles(now, ownRoles(statement), statement.span);
    switch (statement.kind) {
      case 'message':
        needPair(now, ownRoles(statement), statement.span);
        return now;
      case 'disconnect': {
        const link = pair(statement.roles);
        needPair(now, statement.roles, statement.span);
        changed |= link;
        return { must: now.must & ~link, may: now.may & ~link };
      }
      case 'choice':
        return liveBranches(statement.branches)
          .map((branch) => block(now, branch))
          .reduce(join);
      case 'rec': {
        const head = join(now, atHeads.get(statement.id))!;
        return (
          block(head, statement.body) ?? (leavesByJump(statement.body, new Set([statement.id])) ? undefined : head)
        );
      }
      case 'continue': {
        const before = atHeads.get(statement.target);
        const after = join(before, now)!;
        grown ||= before?.must !== after.must || before.may !== after.may;
        atHeads.set(statement.target, after);
        return undefined;
      }
      case 'par':
        return parallel(now, statement);
      default:
        for (const inner of blocksOf(statement)) block(now, inner);
        for (const { messages } of statement.kind === 'scope' ? statement.interrupts : []) block(now, messages);
        return now;
    }
  }

  const block = (start: Links, statements: Block): Links | undefined =>
    statements.reduce<Links | undefined>((now, statement) => now && step(now, statement), start);

  while (grown) {
    grown = false;
    block({ must: 0n, may: 0n }, global.body);
  }
}

function leavesByJump(block: Block, inside: Set<number>): boolean {
  return block.some((statement) => {
    if (statement.kind === 'rec') inside.add(statement.id);
    if (statement.kind === 'continue') return !inside.has(statement.target);
    return blocksOf(statement).some((inner) => leavesByJump(inner, inside));
  });
}
