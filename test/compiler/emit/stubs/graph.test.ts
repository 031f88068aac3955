import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { analyse } from '../../../../compiler/analyse.js';
import { groups, stepKey } from '../../../../compiler/emit/stubs/fold.js';
import { graphOf, type TypeState } from '../../../../compiler/emit/stubs/graph.js';
import { statementsOf } from '../../../../compiler/emit/stubs/roles.js';
import type { Role } from '../../../../monitor/format/machine.js';
import { regionsOf } from '../../../../monitor/format/regions.js';
import { dueIn, familyOf, roundFrom } from '../../../../monitor/format/rounds.js';

const SOURCE = `${readFileSync(new URL('../../../runtime/typed/protocols/families.scr', import.meta.url), 'utf8')}
  protocol Twice(role M, role W[1..N]) { m() from M to W[1..N]; m() from M to W[i:N..1]; m(int) from M to W[1..N]; }
  protocol Rounds(role M, role W[1..N]) {
    rec L {
      choice at M {
        more() from M to W[1..N];
        foreach[i:1..N] { choice at W[i] { ok(int) from W[i] to M; } or { no() from W[i] to M; } }
        continue L;
      } or { stop() from M to W[1..N]; }
    }
  }
  protocol Mixed(role M, role L, role W[1..N]) {
    par { par[i:1..N] { job() from M to W[i]; done() from W[i] to L; } } and { log() from M to L; }
    foreach[i:1..N-1] { foreach[j:i+1..N] { news() from W[i] to W[j]; } }
  }`;

/** Walks a member's machine and its types together: every move must be in the types, and lead to a state that fits. */
function walk(
  role: Role,
  region: number,
  index: number,
  union: Iterable<TypeState>,
  seen: Map<unknown, Set<TypeState>>,
) {
  const { states } = role.regions[region]!;
  const state = states[index]!;
  const fitting = [...union].filter(({ due }) => due === dueIn(state));
  expect(fitting, `${role.name} in ${dueIn(state)}`).toHaveLength(1);
  const [type] = fitting as [TypeState];
  if (seen.get(state)?.has(type)) return;
  seen.set(state, (seen.get(state) ?? new Set()).add(type));
  const follow = (key: string, to: number, inner = region) =>
    walk(role, inner, to, type.arcs.get(key)?.targets ?? [], seen);

  if ('next' in state) follow('next', state.next);
  for (const [position, inner] of regionsOf(state).entries()) {
    const branch = type.arcs.has('any-branch') ? 'any-branch' : `branch ${position} of ${regionsOf(state).length}`;
    follow(state.kind === 'parallel' ? branch : 'body', 0, inner);
  }
  if (state.kind !== 'action') return;
  for (const edge of state.transitions) follow(stepKey(edge), edge.to);
  for (const [key, { move }] of type.arcs) {
    if (move.kind !== 'round') continue;
    const first = state.transitions.filter((edge) => move.transitions.map(stepKey).includes(stepKey(edge)));
    follow(key, roundFrom(states, first)!.next);
  }
}

test.each([2, 3, 6])('folded states allow all that each member does, with %i members', (N) => {
  const { protocols, diagnostics } = analyse(SOURCE, { params: { N } });
  expect(diagnostics.filter(({ severity }) => severity === 'error')).toEqual([]);
  for (const { compiled, global } of protocols) {
    for (const members of groups(compiled.roles, ({ name }) => familyOf(name))) {
      const { starts } = graphOf(members, () => false, statementsOf(global));
      for (const role of members) walk(role, 0, 0, starts, new Map());
    }
  }
});
