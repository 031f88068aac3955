import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compile } from '../../../compiler/compile.js';

const PAYLOAD = 'x: int, y: int, r: number, s: string, b: bool, u: Any';

/** Compiles all the assertions at once, each on a line of its own. */
function warned(assertions: readonly string[]) {
  const messages = assertions.map((assertion) => `m(${PAYLOAD}) from A to B @{ ${assertion} };`);
  const { ok, diagnostics } = compile(`protocol P(role A, role B) { ${messages.join('\n')} }`);
  expect(ok).toBe(true);
  return diagnostics.filter(({ code }) => code === 'impossible-assertion').map(({ line }) => assertions[line - 1]!);
}

test('warns of assertions that never hold', () => {
  // prettier-ignore
  const impossible = [
    'false', '1 > 2', 'x > 5 && x < 3', '3 < x < 4', 'r > 3 && r <= 3', 'x == 0.5', 'x != x', 'size(s) < 0',
    'x > 5 && x * 2 < 10', 'x % 2 == 2', 'x < y && y <= x', 'x < y && y < 3 && x > 1', 's == "a" && s == "b"',
    's == "a" && s != "a"', 'b && !b', 'u.paid && !u.paid', 'u.n > 5 && u["n"] < 3', '!(x > 0 || x <= 0)',
    '(x < 0 || x > 9) && 2 <= x <= 5', '0 <= x <= 1 && x != 0 && x != 1', 'f(x) && x > 1 && -x > 1',
  ];
  expect(warned(impossible)).toEqual(impossible);
});

test('does not warn of those that only few values meet', () => {
  // prettier-ignore
  const possible = [
    '3 < r < 4', '3 < x < 5', 'x + 1 == x', 'u != u', '!(u > 0 || u <= 0)', 'x / y != x / y', 'x % 0 != 0', 'x % 2 == -1',
    'f(x) && !f(x)', 'f(x).n > f(x).n', 'r == 0 && 1 / r < 0', 'r == 0 && r == -0', 'r * r == 0 && r > 0', 's > "a" && s < "b"',
  ];
  expect(warned(possible)).toEqual([]);
});

test('judges the annotations of a message together, and a family once', () => {
  const { diagnostics } = compile(`protocol P(role M, role W[1..9]) {
    m(x: int) from M to W[i:1..9] @{ x >= i } @{ x < 5 }; }`);
  expect(diagnostics).toMatchObject([{ severity: 'warning', message: expect.stringMatching(/together.*W\[5\]$/) }]);
});

test('gives up on an assertion with too many cases', () => {
  const cases = Array.from({ length: 40 }, (_, at) => `(u[${at}] > 0 || u[${at}] < 0)`);
  expect(warned([[...cases, '(b && !b || x != x)'].join(' && ')])).toEqual([]);
});

test('never warns of a random assertion that brute force can meet', () => {
  const binary = (left: fc.Arbitrary<string>, operators: string[], right = left) =>
    fc.tuple(left, fc.constantFrom(...operators), right).map((parts) => `(${parts.join(' ')})`);
  const leaf = fc.constantFrom('x', 'x', 'y', 'r', 'u', '-x', '0', '1', '2', '-1', '0.5');
  const number = fc.oneof(leaf, leaf, binary(leaf, [...'+-*/%'], fc.oneof(leaf, binary(leaf, [...'*/']))));
  const comparison = binary(number, ['<', '<=', '==', '!=', '>=', '>']);
  const atom = fc.oneof(
    comparison,
    comparison,
    comparison,
    binary(fc.constantFrom('s', '"a"', '"b"'), ['==', '!=', '<']),
  );
  const negatable = (part: fc.Arbitrary<string>) =>
    fc.oneof(
      part,
      part,
      part.map((text) => `!${text}`),
    );
  const clause = negatable(fc.oneof(atom, atom, binary(negatable(atom), ['||', '&&'])));
  const assertion = fc.array(clause, { minLength: 1, maxLength: 4 }).map((parts) => parts.join(' && '));
  const refused = warned(fc.sample(assertion, { seed: 7, numRuns: 300 }));

  // The assertions are JavaScript too, which judges them here.
  const search = `
    const ints = [-3, -2, -1, -0, 0, 1, 2, 3, 2 ** 53, -Number.MAX_VALUE];
    const reals = [...ints, -0.5, 0.25, 0.5, 1.5, Number.MIN_VALUE];
    const domains = { x: ints, y: ints, r: reals, u: [...reals, NaN, Infinity, -Infinity], s: ['', 'a', 'aa', 'b', 'c'] };
    refused.filter((text) => {
      const loops = Object.keys(domains).filter((name) => text.includes(name)).map((name) => 'for (const ' + name + ' of domains.' + name + ')');
      return Function('domains', loops.join(' ') + ' if (' + text + ') return true;')(domains);
    });`;
  expect(runInNewContext(search, { refused })).toEqual([]);
  expect(refused.length).toBeGreaterThan(60);
});
