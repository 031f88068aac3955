// Random loops with two variables, and a search of all their rounds that shares no code with the prover.
import { seeded } from '../../compiler/loops/oracle.js';

type Values = readonly [a: number, b: number];
type Term<Result> = readonly [text: string, of: (values: Values) => Result];

/** Updates stay within a few values, so the search ends. */
export function randomLoop(seed: number): { source: string; roundsToStuck: number | undefined } {
  const below = seeded(seed);
  const pick = <T>(...options: T[]): T => options[below(options.length)]!;
  const value = (k = 1 + below(3)) =>
    pick<Term<number>>(
      ['a', ([a]) => a],
      ['b', ([, b]) => b],
      [`(a + ${k}) % 7`, ([a]) => (a + k) % 7],
      ['(b - a) % 5', ([a, b]) => (b - a) % 5],
    );
  const condition = (k = below(6)) =>
    pick<Term<boolean>>(
      [`a < ${k}`, ([a]) => a < k],
      [`b != ${k}`, ([, b]) => b !== k],
      ['a >= b', ([a, b]) => a >= b],
      [`a + b >= ${k}`, ([a, b]) => a + b >= k],
    );
  const first: Values = [below(3), below(3)];
  const invariant = pick<Term<boolean>>(['true', () => true], ['a >= 0', ([a]) => a >= 0], condition());
  const branches = [0, 1].map(() => ({ guard: condition(), next: [value(), value()] as const }));

  const bodies = branches.map(
    ({ guard, next }, at) => `m${at}() from A to B @{ ${guard[0]} }; continue L [${next[0][0]}, ${next[1][0]}];`,
  );
  const source = `global protocol P(role A, role B) {
    rec L [a: int{${invariant[0]}} = ${first[0]}, b: int = ${first[1]}] { choice at A { ${bodies.join(' } or { ')} } } }`;

  const reached = new Map([[first.join(), { values: first, rounds: 1 }]]);
  for (const { values, rounds } of reached.values()) {
    const open = branches.filter(({ guard }) => invariant[1](values) && guard[1](values));
    if (open.length === 0) return { source, roundsToStuck: rounds };
    for (const { next } of open) {
      const after: Values = [next[0][1](values), next[1][1](values)];
      if (!reached.has(after.join())) reached.set(after.join(), { values: after, rounds: rounds + 1 });
    }
  }
  return { source, roundsToStuck: undefined };
}
