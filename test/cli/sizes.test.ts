import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { cli } from '../support/cli.js';
import { FARM } from '../support/sizes.js';

const RING = 'const N = 4; global protocol Ring(role A[1..N]) { ping() from A[i:1..N-1] to A[i+1]; }';
const TWO_ARE_TOLD = `const N = 2;
global protocol P(role M, role W[1..N]) {
  choice at M { go() from M to W[1..2]; done() from W[1..N] to M; } or { stop() from M to W[1..2]; }
}`;

describe('check', () => {
  test('says which sizes it has tried, and does not warn of one that is too small', async () => {
    expect(await cli('check a.scr', { 'a.scr': RING })).toMatchObject({
      status: 0,
      stdout: 'a.scr: ok\n  Ring: tried N = 1 (too small), 2, 3, 4, 5\n',
      stderr: '',
    });
  });

  test('warns once of a protocol that fails at other sizes, and still passes', async () => {
    const { status, stdout, stderr } = await cli('check a.scr', { 'a.scr': TWO_ARE_TOLD });
    expect(status).toBe(0);
    expect(stdout).toBe(
      'a.scr: ok, 1 warning\n  P: tried N = 1 (too small), 2, 3 (invalid), 4 (invalid), 5 (invalid)\n',
    );
    expect(stderr).toMatch(/^warning\[invalid-size\]: P is not valid with N = 3: .*W\[3\][^]*a\.scr:3:/);
  });

  test('a comment silences the warning', async () => {
    const source = TWO_ARE_TOLD.replace('global', '// scribble-ts-allow invalid-size\nglobal');
    expect(await cli('check a.scr', { 'a.scr': source })).toMatchObject({ status: 0, stderr: '' });
  });

  test('--json lists the sizes, for the files that have any', async () => {
    const files = { 'a.scr': TWO_ARE_TOLD, 'b.scr': 'global protocol Q(role A, role B) { hi() from A to B; }' };
    const [sized, plain] = JSON.parse((await cli('check a.scr b.scr --json', files)).stdout).files;
    expect(sized.ok).toBe(true);
    expect(sized.sizes.slice(0, 3)).toMatchObject([
      { protocol: 'P', params: { N: 1 }, verdict: 'too-small', errors: [{ code: 'index-out-of-range' }, {}] },
      { protocol: 'P', params: { N: 2 }, verdict: 'valid', errors: [] },
      { protocol: 'P', params: { N: 3 }, verdict: 'invalid' },
    ]);
    expect(plain).not.toHaveProperty('sizes');
  });

  test('varies the constants that sizes are made of, and no others', async () => {
    const source = `const F = 1; const K = 2; const N = 3 * F + 1; const Most = 9;
      global protocol P(role A[1..N], role B[1..K]) { m(x: int) from A[1..N] to B[1..K] @{ x < Most }; }`;
    expect((await cli('check a.scr', { 'a.scr': source })).stdout).toContain(
      'P: tried K×F = 1×1, 1×2, 1×3, 2×1, 2×2, 2×3, 3×1, 3×2, 3×3, 4×4, 5×5\n',
    );
  });

  test('stops at a size that is beyond a limit', async () => {
    const source = 'const N = 1; global protocol P(role M, role W[1..1+(N-1)*30000]) { m() from M to W[1]; }';
    expect((await cli('check a.scr', { 'a.scr': source })).stdout).toBe('a.scr: ok\n  P: tried N = 1, 2 (too large)\n');
  });
});

describe('compile --runtime-param', () => {
  const compile = async (options: string, source: string) => {
    const outcome = await cli(`compile a.scr --out out ${options}`, { 'a.scr': source });
    return { ...outcome, stub: (name: string) => readFileSync(join(outcome.folder, `out/${name}.ts`), 'utf8') };
  };

  test('changes only the stubs that depend on the constant, or the one that is named', async () => {
    const source = `${FARM} ${RING.replace('const N = 4;', '')} global protocol Q(role A, role B) { hi() from A to B; }`;
    const [fixed, all] = [await compile('', source), await compile('--runtime-param N', source)];
    const one = await compile('--runtime-param Ring.N=2..9', source);
    expect(all.stub('Q')).toBe(fixed.stub('Q'));
    expect(all.stub('Farm')).toContain('typed.ParameterisedProtocol<FarmTypes>');
    expect(one.stub('Farm')).toBe(fixed.stub('Farm'));
    expect(one.stub('Ring')).toContain('"ranges": {"N":{"min":2,"max":9}}');
  });

  test('the types have the states that the default size lacks', async () => {
    const source = `const N = 1; global protocol P(role M, role W[1..N]) {
      foreach[i:1..N] { job() from M to W[i]; done() from W[i] to M; } }`;
    expect((await compile('', source)).stub('P')).not.toContain('repeat(');
    expect((await compile('--runtime-param N', source)).stub('P')).toContain('repeat(');
  });

  test('notes a least size that has steps of its own', async () => {
    const source = 'const N = 3; global protocol P(role M, role W[1..N]) { par[i:1..N] { job() from M to W[i]; } }';
    expect((await compile('--runtime-param N', source)).stderr).toContain('write --runtime-param P.N=2..');
    expect((await compile('--runtime-param N=2..', source)).stderr).toBe('Compiled 1 protocol to out\n');
  });

  test.each([
    ['n', FARM, 2, /--runtime-param n has no effect[^]*did you mean `N`/],
    ['Other.N', FARM, 2, /--runtime-param Other.N has no effect/],
    ['N=4', FARM, 2, /takes a name and perhaps a rising range/],
    ['N=4..2', FARM, 2, /takes a name and perhaps a rising range/],
    [
      'N',
      'const N = 9; global protocol P(role M, role W[1..N]) { a() from M to W[1..N]; b() from W[9] to M; }',
      1,
      /none of its smallest sizes is valid\. With N = 6, there is no W\[9\]/,
    ],
    [
      'N',
      'const N = 3; global protocol P(role M, role W[1..N]) { a() from M to W[1..N]; par[i:0..N/8] { b() from W[i+1] to M; } }',
      1,
      /cannot compile P \(a.scr:1\): its types would depend on the size\. With N = 12, M in P comes to `par`/,
    ],
  ])('refuses %s (%#)', async (setting, source, status, message) => {
    expect(await compile(`--runtime-param ${setting}`, source)).toMatchObject({
      status,
      stderr: expect.stringMatching(message),
    });
  });
});
