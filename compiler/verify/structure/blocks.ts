import type { Diagnostics } from '../../diagnostics.js';
import type { BlockStatement } from '../../project/automaton.js';
import { isEmpty, walk } from '../../project/statements.js';
import type { GlobalProtocol, Statement } from '../../resolve/global.js';
import { blockText } from '../words.js';

export const isBlock = (statement: Statement): statement is BlockStatement =>
  statement.kind === 'par' || statement.kind === 'scope' || statement.kind === 'try';

export function checkBranches(global: GlobalProtocol, diagnostics: Diagnostics): void {
  walk(global.body, (statement) => {
    if (statement.kind !== 'choice' || statement.weak || statement.race || !statement.branches.some(isEmpty)) return;
    diagnostics.warning('empty-branch', statement.span, 'an empty branch of this choice is ignored', {
      help: `nobody can tell that ${statement.at} took it: remove it, or send a message in it`,
    });
  });
}

/** Blocks are entered at the top and left at the bottom, and what cuts one short must leave connections as they were. */
export function checkBorders(global: GlobalProtocol, diagnostics: Diagnostics): void {
  walk(global.body, (statement, around) => {
    if (statement.kind === 'continue') {
      const loop = around.findLastIndex((outer) => outer.kind === 'rec' && outer.id === statement.target);
      const border = around.slice(loop + 1).findLast(isBlock);
      if (!border) return;
      diagnostics.error(
        'continue-out-of-block',
        statement.span,
        `a loop cannot go on from inside this ${blockText(border)} block`,
        {
          help: 'move the `continue` after the block, or the whole loop into it',
          related: [{ message: 'the block starts here', span: border.span }],
        },
      );
    } else if (statement.kind === 'connect' || statement.kind === 'disconnect') {
      const guard = around.filter(isBlock).findLast(({ kind }) => kind !== 'par');
      if (!guard) return;
      const keyword = statement.kind === 'connect' && statement.introduces ? 'introduces' : statement.kind;
      diagnostics.error(
        'unsupported-combination',
        statement.span,
        `\`${keyword}\` cannot be used inside ${blockText(guard)}`,
        {
          help: 'if the block were cut short, nobody would know whether this had happened: move it out of the block',
          related: [{ message: 'the block starts here', span: guard.span }],
        },
      );
    }
  });
}
