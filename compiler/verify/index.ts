import type { Role } from '../../monitor/format/machine.js';
import type { Diagnostics } from '../diagnostics.js';
import { withinLimits } from '../limits.js';
import { outline } from '../project/outline.js';
import type { GlobalProtocol } from '../resolve/global.js';
import { checkBlockOvertaking } from './block-overtaking.js';
import { searchBudget } from './budget.js';
import { flowOf } from './flow.js';
import { leaderlessChoice } from './leaders.js';
import { checkOvertaking } from './overtaking.js';
import { checkBySearch, isSearchable, leaderHelp } from './search/index.js';
import { checkStandstill } from './standstill.js';
import { checkStarvation } from './starvation.js';
import { maskingKeyword } from './structure/masking.js';

export interface VerifyOptions {
  /** Starving only because some branch is never chosen is an error, and not a warning. */
  readonly unfair?: boolean;
}

/** Proves that the projected machines are safe and live together. docs/reference/validity.md gives the argument. */
export function verify(
  global: GlobalProtocol,
  roles: readonly Role[],
  options: VerifyOptions,
  diagnostics: Diagnostics,
): void {
  withinLimits(diagnostics, () => {
    const before = diagnostics.errorCount;
    const body = outline(global.body);
    const points = flowOf(body);
    checkStandstill(body, diagnostics);
    checkStarvation(roles, points, options.unfair === true, diagnostics);
    checkOvertaking(global, roles, points, diagnostics);
    checkBlockOvertaking(global, roles, points, diagnostics);
    if (diagnostics.errorCount > before) return;

    const help = 'start the branches of each choice with different messages';
    const choice = leaderlessChoice(points, searchBudget(global.span, 'comparing the branches of choices', help));
    if (!choice) return;
    const beyondSearch = points
      .map(({ part }) => part!.statement)
      .find((statement) => statement.kind === 'scope' || statement.kind === 'try' || maskingKeyword(statement));
    if (!beyondSearch && isSearchable(roles)) return checkBySearch(global, roles, choice, diagnostics);
    const features = beyondSearch ? 'interrupts or failures' : 'races, or branches that begin with a block';
    diagnostics.error(
      'unsupported-combination',
      choice.span,
      `in a protocol with ${features}, all branches of a choice must start with one sender`,
      {
        help: leaderHelp(choice),
        related: beyondSearch
          ? [{ message: 'an interrupt or a failure is possible here', span: beyondSearch.span }]
          : [],
      },
    );
  });
}
