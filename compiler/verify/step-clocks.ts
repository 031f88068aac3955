import type { Role } from '../../monitor/format/machine.js';
import { regionsOf } from '../../monitor/format/regions.js';
import { predecessorFinder, statesThatCount } from '../../monitor/format/step-clocks.js';
import { countsFromStep } from '../../monitor/format/timing.js';
import { transitionsOf } from '../../monitor/link.js';
import type { Diagnostics } from '../diagnostics.js';
import type { GlobalProtocol } from '../resolve/global.js';

/** `within` and `after` need a previous step that has a time, and that cannot come again while they count. */
export function checkStepClocks(global: GlobalProtocol, roles: readonly Role[], diagnostics: Diagnostics): void {
  for (const role of roles) {
    const counting = statesThatCount(role);
    if (counting.length === 0) continue;
    const before = predecessorFinder(role);
    const areConcurrent = concurrency(role);
    for (const [region, state] of counting) {
      const found = before(state).find((way) => way === 'try' || areConcurrent(way[0], region));
      if (!found) continue;
      const steps = transitionsOf(state);
      const step = steps.find(({ timing }) => countsFromStep(timing))!;
      const [id = 0] = [step, ...steps].flatMap(({ interactions }) => interactions);
      const keyword = step.timing!.within === undefined ? '`after`' : '`within`';
      const place = found === 'try' ? 'a crash or the end of a `try`' : 'a step in another branch of its `par`';
      diagnostics.error(
        'unsupported-combination',
        (global.messages[id - 1] ?? global).span,
        `${keyword} counts from the previous step of ${role.name}, and here it would have to count from ${place}`,
        {
          help: `let ${role.name} send or receive a message ${found === 'try' ? 'just before this' : 'before the `par`'}`,
        },
      );
    }
  }
}

/** Gives a test of whether two regions lie in different branches of one `par`. */
function concurrency({ regions }: Role): (one: number, other: number) => boolean {
  const branches = regions.map(() => new Map<unknown, number>());
  // Inner regions come later in the list.
  for (const [outer, { states }] of regions.entries()) {
    for (const state of states) {
      for (const inner of regionsOf(state)) {
        branches[inner] = new Map(branches[outer]);
        if (state.kind === 'parallel') branches[inner].set(state, inner);
      }
    }
  }
  return (one, other) => [...branches[one]!].some(([par, branch]) => (branches[other]!.get(par) ?? branch) !== branch);
}
