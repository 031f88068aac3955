import { expect, test } from 'vitest';
import { Diagnostics } from '../../compiler/diagnostics.js';
import { LIMITS } from '../../compiler/limits.js';
import { resolve } from '../../compiler/resolve/index.js';
import { errorsOf, protocolOf } from '../support/compile.js';

const inProtocol = (body: string, roles = 'role A, role B') => `protocol P(${roles}) {\n${body}\n}`;
const lines = (count: number, line: (at: number) => string) =>
  Array.from({ length: count }, (_, at) => line(at)).join('\n');
const calls = (count: number, body: (next: string) => string) =>
  lines(
    count,
    (at) =>
      `${at > 0 ? 'aux ' : ''}protocol P${at}(role A, role B) { ${at === count - 1 ? 'm() from A to B;' : body(`do P${at + 1}(A, B);`)} }`,
  );

test.each<[string, () => string]>([
  ['16,000,000 characters', () => ' '.repeat(LIMITS.fileSize + 1)],
  ['words and symbols', () => ';'.repeat(LIMITS.tokens + 1)],
  ['100 syntax errors', () => inProtocol('x y {'.repeat(1000))],
  ['1,000 errors', () => inProtocol(lines(1100, (at) => `m() from A to Z${at};`))],
  ['255 characters', () => inProtocol(`${'m'.repeat(256)}() from A to B;`)],
  ['200 nested blocks', () => inProtocol(`${'rec X {'.repeat(50_000)} m() from A to B; ${'}'.repeat(50_000)}`)],
  ['50 nested brackets', () => inProtocol(`m(x: bool) from A to B @{ ${'('.repeat(5000)} x };`)],
  ['1,000 terms', () => inProtocol(`m(x: int) from A to B @{ ${'x + '.repeat(5000)} 1 > 0 };`)],
  ['1,000 terms', () => inProtocol(`m(x: int) from A to B @{ ${'1 < ('.repeat(40)} x ${') < 2'.repeat(40)} };`)],
  [
    '1,000 terms',
    () =>
      lines(2000, (at) => `const N${at} = N${at + 1};`) +
      `const N2000 = 1; ${inProtocol('[@A: x < N0] m() from A to B;')}`,
  ],
  ['500 nested blocks and calls', () => calls(600, (next) => next)],
  ['400,000 statements', () => calls(41, (next) => next + next)],
  ['400,000 statements', () => inProtocol('foreach[i:1..1000000000] { m() from A to B; }')],
  ['400,000 statements', () => inProtocol(`foreach[i:1..1000] { m() from A to B @{ key: ${'x'.repeat(100_000)} }; }`)],
  ['120,000 interactions', () => inProtocol('m() from V[1..400] to W[1..400];', 'role V[1..400], role W[1..400]')],
  ['20,000 roles', () => inProtocol('m() from A to W[1..1000000000];', 'role A, role W[1..1000000000]')],
  [
    '8 index variables',
    () => inProtocol(`m() from A to ${lines(9, (at) => `W[i${at}:1..1],`)} W[1];`, 'role A, role W[1..1]'),
  ],
  ['256 alternatives', () => inProtocol(`[@A: ${lines(9, (at) => `x${at} != 1 and`)} true] m() from A to B;`)],
  ['9,007,199,254', () => inProtocol('[@A: x < 999999999d] m() from A to B;')],
])('input past the limit of %s is refused by name (%#)', (limit, source) => {
  expect(errorsOf(source()).filter(({ code }) => code === 'limit-exceeded')).toMatchObject([
    { message: expect.stringContaining(limit) },
  ]);
});

test('nesting up to the limits compiles', () => {
  const blocks = lines(LIMITS.nesting - 1, (at) => `choice at A { a${at}() from A to B; } or { b() from A to B;`);
  expect(protocolOf(inProtocol(blocks + '}'.repeat(LIMITS.nesting - 1))).interactions).toHaveLength(398);
  const nested = calls(
    LIMITS.expandedNesting / 2,
    (next) => `choice at A { a() from A to B; } or { b() from A to B; ${next} }`,
  );
  expect(protocolOf(nested).interactions).toHaveLength(499);
});

test('100,000 interactions in a row need no deep stack to resolve', () => {
  const { expanded } = resolve(
    inProtocol('foreach[i:1..50000] { m() from A to B; n() from B to A; }'),
    {},
    new Diagnostics(),
  );
  expect([...expanded.values()][0]!.global.body).toHaveLength(100_000);
});
