import { describe, expect, test } from 'vitest';
import type { Role } from '../../monitor/format/machine.js';
import { exhaustiveFault } from '../support/exhaustive.js';
import { analyseReferenceFile, expectations, type Edge } from './files.js';

const edgesOf = ({ regions }: Role): Edge[] =>
  regions[0]!.states.flatMap((state, from) =>
    state.kind === 'action'
      ? state.transitions.map(({ action, peer, label, to }): Edge => [from, action, peer, label, to])
      : [],
  );

/** A sequence of steps that only one of two machines allows. They need not be deterministic. */
function distinguishingRun(ours: Edge[], theirs: Edge[]) {
  const movesFrom = (edges: Edge[], states: number[]) => {
    const moves = new Map<string, number[]>();
    for (const [from, action, peer, label, to] of edges) {
      const step = `${action} ${peer} ${label}`;
      if (states.includes(from)) moves.set(step, [...new Set([...(moves.get(step) ?? []), to])].sort());
    }
    return moves;
  };
  const pairs = new Map([['0 0', { a: [0], b: [0], run: [] as string[] }]]);
  for (const { a, b, run } of pairs.values()) {
    const [left, right] = [movesFrom(ours, a), movesFrom(theirs, b)];
    for (const step of new Set([...left.keys(), ...right.keys()])) {
      const next = { a: left.get(step)!, b: right.get(step)!, run: [...run, step] };
      if (!next.a || !next.b) return next.run;
      const key = `${next.a.join()} ${next.b.join()}`;
      if (!pairs.has(key)) pairs.set(key, next);
    }
  }
  return undefined;
}

const verdictOf = ({ errors }: { errors: string[] }) => (errors.length === 0 ? 'accept' : 'reject');

describe.each(expectations().map((entry) => [`${entry.importPath}/${entry.file}`, entry] as const))(
  '%s',
  (_, entry) => {
    test(entry.expect, () => {
      const result = analyseReferenceFile(entry);
      if (entry.expect !== 'either') expect(verdictOf(result), result.errors.join('\n')).toBe(entry.expect);
      if (entry.unfair) expect(verdictOf(analyseReferenceFile(entry, { unfair: true })), 'unfair').toBe(entry.unfair);

      for (const { protocol, role, edges } of entry.machines ?? []) {
        const { compiled } = result.protocols.find(({ global }) => global.name === protocol)!;
        const machine = compiled.roles.find(({ name }) => name === role)!;
        expect(distinguishingRun(edgesOf(machine), edges), `${protocol} at ${role}`).toBeUndefined();
      }
      // The reference has searched the files that it accepts. For the rest, we do.
      if (entry.machines || result.errors.length > 0) return;
      for (const { compiled } of result.protocols) expect(exhaustiveFault(compiled.roles, 3)).toBeUndefined();
    });
  },
);
