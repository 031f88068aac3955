import type { Region, Role, State } from '../../monitor/format/machine.js';
import type { Diagnostics } from '../diagnostics.js';
import { walk } from '../project/statements.js';
import type { GlobalProtocol, Scope } from '../resolve/global.js';

/** A role that can go round a loop of scopes without acting would never stand still. Returns whether no role can. */
export function checkSpinning(global: GlobalProtocol, roles: readonly Role[], diagnostics: Diagnostics): boolean {
  const before = diagnostics.errorCount;
  const scopes = new Map<number, Scope>();
  walk(global.body, (statement) => {
    if (statement.kind === 'scope') scopes.set(statement.lane, statement);
  });
  if (scopes.size === 0) return true;

  for (const { name, regions } of roles) {
    const innerOf = (state: State): readonly number[] =>
      state.kind === 'parallel' ? state.branches : 'body' in state ? [state.body] : [];
    const firstScope = (state: State): Scope | undefined => {
      const inner = regions[innerOf(state)[0]!]!;
      return scopes.get(inner.lane) ?? firstScope(inner.states[0]!);
    };
    const passable = new Set<Region>();
    const slidesTo = (state: State): number | undefined =>
      'next' in state && innerOf(state).every((index) => passable.has(regions[index]!)) ? state.next : undefined;

    // Inner regions come later in the list.
    for (const region of regions.toReversed()) {
      const visitor = new Map<number, number>();
      region.states.forEach((_, start) => {
        let at: number | undefined = start;
        for (; at !== undefined && !visitor.has(at); at = slidesTo(region.states[at]!)) {
          visitor.set(at, start);
          if (start === 0 && region.states[at]!.kind === 'end') passable.add(region);
        }
        const scope = at !== undefined && visitor.get(at) === start && firstScope(region.states[at]!);
        if (!scope) return;
        diagnostics.error(
          'scope-spin',
          scope.span,
          `${name} does nothing in the loop around this block, so it cannot tell which round it is in`,
          {
            help: `send ${name} a message in every round, or put the loop inside the block`,
          },
        );
      });
    }
  }
  return diagnostics.errorCount === before;
}
