import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { protocolOf } from '../../support/compile.js';
import { validProtocols, type Features } from '../../support/random-protocols.js';
import { SCALE } from '../../support/scale.js';
import { samplesOf, search } from '../../support/search.js';
import { warnings } from './fixtures.js';
import type { Style } from './players.js';
import { inOneProcess, withTakeovers } from './trial.js';

const PLAIN = { payload: 'int', length: 2, choices: true, loops: true, retained: true, checkpoints: true };
const FUNCTIONS: Style[] = ['function', 'saving function'];
const ALL: Style[] = [...FUNCTIONS, 'handlers', 'machine'];

const frugally: typeof withTakeovers = (protocol, scenario) => withTakeovers(protocol, { ...scenario, frugal: true });

type Verdict = Awaited<ReturnType<typeof inOneProcess>>;

const some = (status: Verdict['status'], count: 'recoveries' | 'refunds') => (verdicts: readonly Verdict[]) =>
  verdicts.some((verdict) => verdict.status === status && verdict[count] > 0);

describe.each([
  ['in one process', inOneProcess, 80],
  ['with takeovers', withTakeovers, 10],
  ['with takeovers and unloading', frugally, 10],
])('the outside agrees with the session %s', (_, play, planned) => {
  test.each<[string, Features, Style[], boolean]>([
    ['steady roles', PLAIN, ALL, false],
    ['capricious roles', PLAIN, ALL, true],
    ['par', { ...PLAIN, par: true, loops: false }, ALL, true],
    ['interrupts', { ...PLAIN, par: true, interrupts: true, loops: false }, FUNCTIONS, true],
  ])('with %s', { timeout: 60_000 * SCALE }, async (_, features, styles, capricious) => {
    warnings();
    const scenarios = fc.record({
      seed: fc.noBias(fc.nat()),
      styles: fc.array(fc.constantFrom(...styles), { minLength: 4, maxLength: 4 }),
      strategy: fc.constantFrom('protocol', 'protocol', 'retry', 'all'),
      faults: fc.integer({ min: 1, max: 3 }),
      capricious: fc.constant(capricious),
    });
    await search({
      cases: samplesOf(fc.tuple(validProtocols(features), scenarios)),
      planned,
      async trial([source, scenario]) {
        const verdict = await play(protocolOf(source), scenario);
        expect(verdict.problems, `with ${JSON.stringify(scenario)} in\n${source}`).toEqual([]);
        return verdict;
      },
      goals: {
        'a session that completes after a recovery': some('completed', 'recoveries'),
        ...(capricious &&
          play === inOneProcess && {
            'a refund in a session that completes': some('completed', 'refunds'),
            'a refund in a session that fails': some('failed', 'refunds'),
            'an answer that is dropped': (verdicts) => verdicts.some(({ dropped }) => dropped > 0),
          }),
      },
    });
  });
});
