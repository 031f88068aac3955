import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import type { CompiledProtocol } from '../../../runtime/index.js';
import { protocolOf } from '../../support/compile.js';
import { validProtocols, type Features } from '../../support/random-protocols.js';
import { SCALE, SEED } from '../../support/scale.js';
import { STYLES, type Style } from './players.js';
import { simulate, type Scenario } from './simulate.js';

const PLAIN = { payload: 'int', length: 2, choices: true, loops: true, retained: true, checkpoints: true };
const FUNCTIONS = ['function', 'saving function'] as const;

/** Runs each random protocol under several schedules, and gives the recoveries that took place. */
async function forAll(
  features: Features,
  styles: readonly Style[],
  check: (protocol: CompiledProtocol, scenario: Scenario) => ReturnType<typeof simulate>,
) {
  const scenario = fc.record({
    seed: fc.nat(),
    styles: fc.array(fc.constantFrom(...styles), { minLength: 4, maxLength: 4 }),
    crashes: fc.integer({ min: 1, max: 5 }),
  });
  const recoveries: Awaited<ReturnType<typeof simulate>>['recoveries'] = [];
  const property = fc.asyncProperty(
    validProtocols(features),
    fc.array(scenario, { minLength: 3, maxLength: 3 }),
    async (source, scenarios) => {
      const protocol = protocolOf(source);
      for (const each of scenarios) recoveries.push(...(await check(protocol, each)).recoveries);
    },
  );
  await fc.assert(property, { seed: SEED, numRuns: 20 * SCALE, endOnFailure: true });
  expect(recoveries.length).toBeGreaterThan(40);
  return recoveries;
}

describe('crashes do not change the results', () => {
  const sameResults = (strategy: Scenario['strategy']) => async (protocol: CompiledProtocol, scenario: Scenario) => {
    const calm = await simulate(protocol, { ...scenario, seed: 0, crashes: 0 });
    const run = await simulate(protocol, { ...scenario, strategy });
    const digests = ({ results }: typeof run) => Object.values(results).map(({ digest }) => digest);
    expect(run.violations).toEqual([]);
    expect([digests(run), run.sent, run.taken]).toEqual([digests(calm), calm.sent, calm.sent]);
    return run;
  };

  test.each(['protocol', 'retry', 'all'] as const)('with choices and loops, under %s', async (strategy) => {
    const recoveries = await forAll(PLAIN, STYLES, sameResults(strategy));
    expect(recoveries.filter(({ cause }) => cause === 'divergence')).toEqual([]);
  });

  test('with par', () => forAll({ ...PLAIN, par: true }, FUNCTIONS, sameResults('protocol')));
});

describe('roles that choose at random end in a valid trace', () => {
  test.each<[string, Features]>([
    ['choices and loops', PLAIN],
    ['par', { ...PLAIN, par: true }],
    ['interrupts', { ...PLAIN, choices: false, interrupts: true }],
    ['par and interrupts', { ...PLAIN, choices: false, loops: false, par: true, interrupts: true }],
  ])('with %s', async (_, features) => {
    const recoveries = await forAll(features, STYLES, async (protocol, scenario) => {
      const run = await simulate(protocol, { ...scenario, capricious: true });
      expect(run.violations).toEqual([]);
      // No role keeps a value from a run that was undone. Only an interrupt leaves messages untaken.
      if (features.interrupts) expect(run.sent).toEqual(expect.arrayContaining(run.taken));
      else expect(run.taken).toEqual(run.sent);
      return run;
    });
    expect(recoveries.some(({ cause }) => cause === 'divergence')).toBe(true);
  });
});
