import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { CompiledProtocol } from '../../../runtime/index.js';
import { protocolOf } from '../../support/compile.js';
import { validProtocols, type Features } from '../../support/random-protocols.js';
import { samplesOf, search, sum } from '../../support/search.js';
import { STYLES, type Style } from '../recovery/players.js';
import { simulate } from '../recovery/simulate.js';
import { runInChaos, type Scenario } from './chaos.js';

const PLAIN = { payload: 'int', length: 2, choices: true, loops: true, retained: true, checkpoints: true };

type Check = (protocol: CompiledProtocol, scenario: Scenario) => ReturnType<typeof runInChaos>;

async function forAll(features: Features, styles: readonly Style[], check: Check) {
  const scenarios = fc.record({
    seed: fc.nat(),
    styles: fc.array(fc.constantFrom(...styles), { minLength: 4, maxLength: 4 }),
    faults: fc.integer({ min: 1, max: 3 }),
    frugal: fc.boolean(),
  });
  await search({
    cases: samplesOf(fc.tuple(validProtocols(features), scenarios)),
    planned: 10,
    async trial([source, scenario]) {
      const { problems, recoveries } = await check(protocolOf(source), scenario);
      expect(problems, `with ${JSON.stringify(scenario)} in\n${source}`).toEqual([]);
      return recoveries;
    },
    goals: { 'a recovery for every other trial': (recoveries) => sum(recoveries) > recoveries.length / 2 },
  });
}

test.each<[Scenario['strategy'], Features]>([
  ['protocol', PLAIN],
  ['retry', PLAIN],
  ['all', PLAIN],
  ['protocol', { ...PLAIN, par: true }],
])('faults across processes do not change the results, under %s (%#)', (strategy, features) =>
  forAll(features, features.par ? ['function', 'saving function'] : STYLES, async (protocol, scenario) => {
    const calm = await simulate(protocol, { ...scenario, crashes: 0 });
    const run = await runInChaos(protocol, { ...scenario, strategy });
    const digests = Object.values(calm.results).map(({ digest }) => digest);
    expect([run.digests, run.sent, run.taken]).toEqual([digests, calm.sent, calm.sent]);
    return run;
  }),
);

test.each<[string, Features]>([
  ['choices and loops', PLAIN],
  ['par and interrupts', { ...PLAIN, choices: false, loops: false, par: true, interrupts: true }],
])('roles that choose at random keep no value from a run that was undone, with %s', (_, features) =>
  forAll(features, STYLES, async (protocol, scenario) => {
    const run = await runInChaos(protocol, { ...scenario, capricious: true });
    if (features.interrupts) expect(run.sent).toEqual(expect.arrayContaining(run.taken));
    else expect(run.taken).toEqual(run.sent);
    return run;
  }),
);
