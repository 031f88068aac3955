import { isRace, type Role } from '../../../monitor/format/machine.js';
import type { Diagnostics } from '../../diagnostics.js';
import { LimitExceeded } from '../../limits.js';
import { isReceive } from '../../project/steps.js';
import type { Choice, GlobalProtocol } from '../../resolve/global.js';
import { searchBudget } from '../budget.js';
import { abridged, actionText, mixedChoiceHelp } from '../words.js';
import { findFailingRun, type FailingRun } from './explore.js';

export const leaderHelp = (choice: Choice): string =>
  `start each branch with a different message from ${choice.at}${mixedChoiceHelp(choice)}`;

/** The search knows neither races nor blocks that are options of a choice. */
export const isSearchable = (roles: readonly Role[]): boolean =>
  roles.every(({ regions }) =>
    regions.every(({ states }) =>
      states.every((state) => state.kind !== 'action' || !(state.blocks ?? isRace(state.transitions))),
    ),
  );

/** Judges a protocol by running its machines, because `choice` is beyond the structural proof. */
export function checkBySearch(
  global: GlobalProtocol,
  roles: readonly Role[],
  choice: Choice,
  diagnostics: Diagnostics,
): void {
  const help = leaderHelp(choice);
  const failing = findFailingRun(roles, searchBudget(choice.span, 'the search for a fault in this choice', help));
  if (!failing) return;
  const { span } = global.messages[(failing.culprit.transition.interactions[0] ?? 0) - 1] ?? choice;
  const related = [{ message: 'the branches of this choice do not start with one sender', span: choice.span }];
  diagnostics.error(failing.code, span, failing.message, { help, related, run: runText(failing) });
}

/** A shortest run that goes wrong, to show with a fault that is known already. There may be none within the limit. */
export function witness(global: GlobalProtocol, roles: readonly Role[]): readonly string[] | undefined {
  if (!isSearchable(roles)) return undefined;
  // Wrong guesses often fill a queue without end, so this stops after about as much work as a few whole runs take.
  const most = 10_000 + 8 * global.messages.length * (roles.length + 25);
  try {
    const failing = findFailingRun(roles, searchBudget(global.span, 'the search for a run', '', most));
    return failing && runText(failing);
  } catch (error) {
    if (error instanceof LimitExceeded) return undefined;
    throw error;
  }
}

function runText({ moves, roles, code, message }: FailingRun): readonly string[] {
  const needed = roles && new Set(roles);
  const lines = [`${code.replace('-', ' ')}: ${message}`];
  for (const { thread, transition } of moves.toReversed()) {
    if (needed?.has(thread.role.name) === false) continue;
    if (isReceive(transition)) needed?.add(transition.peer);
    lines.push(`${thread.role.name} ${actionText(transition, 's')}`);
  }
  return abridged(lines.reverse());
}
