import { afterAll, expect, test } from 'vitest';
import { analyse } from '../../../compiler/analyse.js';
import { prove } from '../../../compiler/prove/index.js';
import { Z3 } from '../../../compiler/prove/z3.js';
import { SCALE } from '../../support/scale.js';
import { CASES, FILE, sourceOf } from './cases.js';
import { randomLoop } from './loops.js';
import { randomProtocol } from './oracle.js';

const solver = new Z3();
afterAll(() => solver.close());

function proofOf(source: string, seconds = 60) {
  const analysis = analyse(source, { file: FILE });
  expect(analysis.diagnostics.filter(({ severity }) => severity === 'error')).toEqual([]);
  return prove(analysis, { solver, seconds });
}

test.each(CASES)('%s is %s', async (_, verdict, body) => {
  const { proved, refuted, unknown } = (await proofOf(sourceOf(body))).tally;
  expect(refuted ? 'refuted' : unknown ? 'unknown' : proved && 'proved').toBe(verdict);
});

test('a question that is too hard ends at the time limit', async () => {
  const cubes = 'm(x: int, y: int, z: int) from A to B @{ x * x * x + y * y * y + z * z * z == 33 };';
  const { diagnostics } = await proofOf(sourceOf(cubes), 0.2);
  expect(diagnostics).toMatchObject([{ code: 'unproved-assertion', message: expect.stringContaining('in 0.2 s') }]);
});

const seeds = Array.from({ length: 3 * SCALE }, (_, index) => index + 1);

test.each(seeds)('the verdicts on random protocol %i agree with brute force', async (seed) => {
  const { source, stuckLines } = randomProtocol(seed);
  const { diagnostics, tally } = await proofOf(source, 3);
  const linesOf = (codes: RegExp) => diagnostics.filter(({ code }) => codes.test(code)).map(({ line }) => line);
  const unknown = linesOf(/^unproved/);
  expect(linesOf(/^stuck/), source).toEqual(stuckLines.filter((line) => !unknown.includes(line)));
  expect(tally.proved + tally.refuted, source).toBeGreaterThan(tally.unknown);
});

test.each(seeds)('the verdicts on the random loops of seed %i agree with brute force', async (seed) => {
  for (let index = 0; index < 3; index++) {
    const { source, roundsToStuck } = randomLoop(3 * seed + index);
    const { refuted, unknown } = (await proofOf(source, 3)).tally;
    if (roundsToStuck === undefined) expect(refuted, source).toBe(0);
    else expect(roundsToStuck <= 8 ? refuted : refuted + unknown, source).toBe(1);
  }
});
