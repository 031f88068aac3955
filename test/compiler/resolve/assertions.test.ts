import { describe, expect, test } from 'vitest';
import { expressionText } from '../../../compiler/project/text/expression.js';
import { errorCodesOf, errorsOf, globalOf } from '../../support/compile.js';

const source = (body: string) => `const Max = 9; protocol P(role A, role B, role C) { hi() from A to B, C; ${body} }`;

/** What the sender and the receiver check, for each message with an assertion. */
const checksOf = (text: string) =>
  globalOf(text)
    .messages.filter((message) => message.senderAssertion)
    .map(({ senderAssertion, receiverAssertion }) =>
      [senderAssertion, receiverAssertion]
        .map((assertion) => (assertion ? expressionText(assertion) : '-'))
        .join(' | '),
    );

test.each([
  ['@{ x = 1 or not x > 2 and true };', 'x == 1 || !(x > 2) && true'],
  ['; @"0 < x <= Max"', '0 < x && x <= 9'],
  ['; @{ x - 1 - 2 * -x % 3 ≥ 0.5 }', 'x - 1 - 2 * -x % 3 >= 0.5'],
  [`@{ size(s) < 3 } @{ s != "}" && s != '{' };`, 'size(s) < 3 && s != "}" && s != "{"'],
  [String.raw`; @"s == \"a\""`, 's == "a"'],
  ['@{ allowed(s, x) };', 'allowed(s, x)'],
])('reads %s', (annotation, text) => {
  expect(checksOf(source(`m(x: int, s: string) from A to B ${annotation}`))).toEqual([`${text} | ${text}`]);
});

test('an index is replaced by its value', () => {
  expect(checksOf('protocol P(role M, role W[1..2]) { m(x: int) from M to W[i:1..2] @{ x == i }; }')).toEqual([
    'x == 1 | x == 1',
    'x == 2 | x == 2',
  ]);
});

test('other annotations are kept as text', () => {
  const [, , message] = globalOf(
    source(`m(x: int) from A to B @{ audit } @{ policy:  x isn't "}" }; @"no retry"`),
  ).messages;
  expect(message!.annotations).toEqual(['audit', `policy: x isn't "}"`, 'no retry']);
  expect(message).not.toHaveProperty('senderAssertion');
});

describe('the receiver checks the parts whose values it shares with the sender', () => {
  test.each([
    ['a(y: int) from C to A; m(x: int) from A to B @{ x > 0 && x > y };', 'x > 0 && x > y | x > 0'],
    ['a(y: int) from B to A; m(x: int) from A to B @{ x > y };', 'x > y | x > y'],
    ['a(y: int) from B to A; b(y: int) from C to A; m() from A to B @{ y > 0 };', 'y > 0 | -'],
    [
      'choice at A { a(y: int) from A to B; } or { b(y: int) from A to B; } m() from A to B @{ y > 0 };',
      'y > 0 | y > 0',
    ],
    [
      'a(y: int) from B to A; rec L { m() from A to B @{ y > 0 }; b(y: int) from B to A; continue L; }',
      'y > 0 | y > 0',
    ],
    ['a(y: int) from B to A; rec L { m() from A to B @{ y > 0 }; b(y: int) from C to A; continue L; }', 'y > 0 | -'],
    [
      'a(y: int) from A to B; interruptible { b(y: int) from A to B; } with { stop() by B; } m() from A to B @{ y > 0 };',
      'y > 0 | -',
    ],
    ['unreliable a(y: int) from A to B; m() from A to B @{ y > 0 };', 'y > 0 | -'],
    ['par { a(y: int) from A to B; } and { b() from A to C; } m() from A to B @{ y > 0 };', 'y > 0 | y > 0'],
  ])('%s', (body, checks) => {
    expect(checksOf(source(body))).toEqual([checks]);
  });
});

test.each([
  'a(y: int) from B to C;',
  'choice at A { a(y: int) from A to B; } or { b() from A to B; }',
  'par { a(y: int) from B to A; } and { b(y: int) from C to A; }',
  'interruptible { a(y: int) from B to A; } with { stop() by A; }',
])('the sender may not know y after %s', (before) => {
  expect(errorsOf(source(`${before} m() from A to B @{ y > 0 };`))).toMatchObject([
    { code: 'unknown-variable', message: 'A may not know y here' },
  ]);
});

test('a misspelt payload is an error, not a policy', () => {
  expect(errorsOf(source('m(price: int) from A to B @{ prise > 0 };'))).toMatchObject([
    { help: 'did you mean `price`?' },
  ]);
});

test.each([
  'x',
  'x && true',
  's > 1',
  's == 1',
  'size(x) > 0',
  'size(s, s) > 0',
  's.length > 0',
  '-s < 0',
  'x < 5s',
  'x + s > 0',
])('%s is ill-typed', (assertion) => {
  expect(errorCodesOf(source(`m(x: int, s: string) from A to B @{ ${assertion} };`))).toEqual(['assertion-type']);
});
