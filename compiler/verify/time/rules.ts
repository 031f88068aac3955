import { constraintText } from '../../../monitor/format/timing-text.js';
import type { ClockRange } from '../../../monitor/format/timing.js';
import { append } from '../../collections.js';
import type { Diagnostics } from '../../diagnostics.js';
import type { GlobalProtocol, Message, Parallel } from '../../resolve/global.js';
import { messageText } from '../words.js';
import type { TornReset } from './blocks.js';
import { messagesIn, statementsIn, timedEnds } from './contents.js';

/** The faults of timing that show in the text alone. Says whether there were none. */
export function checkTimingRules(global: GlobalProtocol, diagnostics: Diagnostics): boolean {
  const errors = diagnostics.errorCount;
  for (const { role, timing, message } of timedEnds(global.messages)) {
    if (!timing.allowed || timing.allowed.some((ranges) => ranges.every(isSatisfiable))) continue;
    const problem = `the constraint of ${role} on ${messageText(message)} never holds`;
    diagnostics.error('impossible-constraint', message.span, problem, {
      help: `it comes to \`${constraintText(timing.allowed)}\`; a clock starts at 0, and each lower bound must lie below the upper one`,
    });
  }
  for (const statement of statementsIn(global.body)) {
    if (statement.kind === 'par') checkSharedClocks(statement, diagnostics);
  }
  return diagnostics.errorCount === errors;
}

export function reportTornReset({ message, role, clock }: TornReset, diagnostics: Diagnostics): void {
  const problem = `${role} reads ${clock} after a block that can be cut short, and resets it in a \`par\` inside that block`;
  diagnostics.error('clock-in-interrupted-par', message.span, problem, {
    help: `reset ${clock} outside the \`par\`, or use another clock after the block`,
  });
}

function isSatisfiable({ min = { microseconds: 0 }, max }: ClockRange): boolean {
  if (!max) return true;
  return min.strict || max.strict ? min.microseconds < max.microseconds : min.microseconds <= max.microseconds;
}

/** A reset would race with every use of the clock in another branch. */
function checkSharedClocks({ branches }: Parallel, diagnostics: Diagnostics): void {
  const uses = new Map<string, { role: string; clock: string; branch: number; resets: boolean; message: Message }[]>();
  for (const [branch, { body }] of branches.entries()) {
    for (const { role, timing, message } of timedEnds(messagesIn(body))) {
      const { allowed = [], resets = [] } = timing;
      for (const clock of new Set([...allowed.flat().map((range) => range.clock), ...resets])) {
        append(uses, `${role}.${clock}`, { role, clock, branch, resets: resets.includes(clock), message });
      }
    }
  }
  for (const list of uses.values()) {
    const reset = list.find((use) => use.resets);
    const rival = reset && list.find((use) => use.branch !== reset.branch);
    if (!rival) continue;
    const { role, clock, message } = reset;
    const problem = `${role} resets ${clock} in one branch of a \`par\` and also uses it in another`;
    diagnostics.error('clock-shared-by-branches', message.span, problem, {
      help: `reset ${clock} before the \`par\`, or give each branch a clock of its own`,
      related: [{ message: 'the other branch uses it', span: rival.message.span }],
    });
  }
}
