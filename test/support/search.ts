// In a cluster, timing decides what a seed meets. A fixed number of trials would now and then miss what it is meant to test.
import fc from 'fast-check';
import { SCALE, SEED } from './scale.js';

/** How many times the planned trials a search may take before it gives up. */
const PATIENCE = 10;

interface Search<Case, Result> {
  /** Gives cases without end, in lots of `count`. */
  readonly cases: (count: number) => Iterator<Case, never>;
  /** How many trials are made in any case, at the usual scale. */
  readonly planned: number;
  readonly atOnce?: number;
  /** Throws if the case goes wrong. */
  trial(one: Case): Promise<Result>;
  /** What the trials have to have met between them, by name. */
  readonly goals: Record<string, (results: readonly Result[]) => boolean>;
}

/** Makes the planned trials, and further ones until every goal is met. */
export async function search<Case, Result>({ cases, planned, atOnce = 10, trial, goals }: Search<Case, Result>) {
  const [least, results] = [planned * SCALE, [] as Result[]];
  const supply = cases(least);
  const missed = () => Object.keys(goals).filter((name) => !goals[name]!(results));
  while (results.length < least || missed().length > 0) {
    if (results.length >= PATIENCE * least) throw new Error(`${results.length} trials missed: ${missed().join('; ')}`);
    results.push(...(await Promise.all(Array.from({ length: atOnce }, () => trial(supply.next().value)))));
  }
}

export function* seeds(): Iterator<number, never> {
  for (let seed = SEED; ; seed++) yield seed;
}

export const samplesOf = <Case>(arbitrary: fc.Arbitrary<Case>) =>
  function* (count: number): Iterator<Case, never> {
    for (let seed = SEED; ; seed++) yield* fc.sample(arbitrary, { seed, numRuns: count });
  };

export const sum = (numbers: readonly number[]) => numbers.reduce((total, number) => total + number, 0);
