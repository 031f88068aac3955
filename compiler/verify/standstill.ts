import type { Diagnostics } from '../diagnostics.js';
import { isEndless, type Outline } from '../project/outline.js';
import type { CrashHandler, Try } from '../resolve/global.js';
import { listed } from './words.js';

/** Inside a `try`, an endless loop in which nobody acts waits for a crash. There must be one left to wait for. */
export function checkStandstill(body: Outline, diagnostics: Diagnostics): void {
  function visit({ parts }: Outline, handler?: CrashHandler): void {
    for (const part of parts) {
      const { statement, blocks, blocksByRole } = part;
      if (statement.kind === 'try') {
        statement.handlers.forEach((inner, index) => isLast(inner, statement) && visit(blocks[index + 1]!, inner));
      } else if (handler && isEndless(part) && blocksByRole!.size === 0) {
        diagnostics.error('deadlock', statement.span, 'nobody acts in this loop, and no further crash can end it', {
          help: 'remove the loop, or send a message in it',
          related: [{ message: 'no other handler can take over from this one', span: handler.span }],
          run: [
            `${listed(handler.crashed)} ${handler.crashed.length > 1 ? 'crash' : 'crashes'}`,
            'deadlock: the other roles get to the loop and wait there for ever',
          ],
        });
      } else if (statement.kind !== 'scope') {
        for (const block of blocks) visit(block, handler);
      }
    }
  }

  visit(body);
}

const isLast = ({ crashed }: CrashHandler, { handlers }: Try): boolean =>
  handlers.every((other) => other.crashed.every((role) => crashed.includes(role)));
