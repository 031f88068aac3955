import { expect, test } from 'vitest';
import { Diagnostics } from '../../../compiler/diagnostics.js';
import { resolve } from '../../../compiler/resolve/index.js';
import { timingText } from '../../../monitor/format/timing-text.js';
import { errorsOf } from '../../support/compile.js';

const source = (body: string) =>
  `const T = 90s / 4; protocol P(role A, role B, role W[1..2]) { ${body} last() from B to W[1..2]; }`;

/** Without the time check, which would refuse some of these. */
function messagesOf(body: string) {
  const diagnostics = new Diagnostics();
  const { expanded } = resolve(source(body), {}, diagnostics);
  expect(diagnostics.list()).toEqual([]);
  return [...expanded.values()][0]!.global.messages.slice(0, -2);
}

const timesOf = (body: string) =>
  messagesOf(body).map(({ senderTiming, receiverTiming }) =>
    [senderTiming, receiverTiming].map((timing) => (timing ? timingText(timing) : '-')).join(' | '),
  );

test.each([
  ['1 < x <= 5, reset(x)', '1s < x <= 5s, reset(x)'],
  ['5 >= x; reset(y, x)', 'x <= 5s, reset(x, y)'],
  ['x = 0.1 + 0.2', 'x = 300ms'],
  ['x ≤ 2 min && y > 1.5h', 'x <= 2min and y > 90min'],
  ['x < T', 'x < 22.5s'],
  ['not (x < 1 or y >= 2)', 'x >= 1s and y < 2s'],
  ['not x == 1', 'x < 1s or x > 1s'],
  ['x < 5 and x <= 3 and x < 3', 'x < 3s'],
  ['(x < 1 or x > 9) and x > 5', 'x > 9s'],
  ['false', 'false'],
  ['true', '-'],
  ['x < 1 or true, reset(x)', 'reset(x)'],
])('[@A: %s] means %s', (constraint, meaning) => {
  expect(timesOf(`[@A: ${constraint}] m() from A to B;`)).toEqual([`${meaning} | -`]);
});

test('times are exact microseconds', () => {
  const [message] = messagesOf('[@A: x = 1.000001 + 30d] m() from A to B;');
  expect(message!.senderTiming!.allowed![0]![0]!.min).toEqual({ microseconds: 2_592_001_000_001 });
});

test('within binds both ends', () => {
  expect(timesOf('m() from A to B within (1;2] using x and resetting (x);')).toEqual([
    '1s < x <= 2s, reset(x) | 1s < x <= 2s, reset(x)',
  ]);
  expect(timesOf('m() from A to B within [1;inf) using x;')).toEqual(['x >= 1s | x >= 1s']);
});

test('a role that sends to several resets its clock with the last message', () => {
  expect(timesOf('[@A: x = 5, reset(x)] [@W: y < 9] m() from A to W[1..2];')).toEqual([
    'x = 5s | y < 9s',
    'x = 5s, reset(x) | y < 9s',
  ]);
});

test('a bracket may use the index of its message', () => {
  expect(timesOf('[@W[i]: y < 2 * i] m() from A to W[i:1..2];')).toEqual(['- | y < 2s', '- | y < 4s']);
});

test.each([
  ['[@W[1]: x < 1]', 'W[1] neither sends nor receives this message'],
  ['[@A: x < y]', 'the clocks x and y cannot be compared with each other'],
  ['[@A: x - y < 1]', 'this is not a time constraint'],
  ['[@A: x < y + 1]', 'y is a clock, but a number is needed here'],
  ['[@A: x < -1]', 'a time cannot be negative'],
  ['[@A: x < 0.0000001]', 'this is finer than a microsecond'],
  ['[@A: x < 5sec]', 'sec is not a unit'],
  ['[@A: reset(1)]', 'only a clock can be reset'],
])('%s is refused', (bracket, message) => {
  expect(errorsOf(source(`${bracket} m() from A to B;`))).toMatchObject([{ message }]);
});
