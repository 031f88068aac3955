import { expect, test } from 'vitest';
import { durationText, timingText } from '../../../monitor/format/timing-text.js';
import { protocolOf } from '../../support/compile.js';

test.each([
  [0, '0s'],
  [1, '0.001ms'],
  [250_000, '250ms'],
  [21_500_000, '21.5s'],
  [90_000_000, '90s'],
  [180_000_000, '3min'],
  [7_200_000_000, '2h'],
  [86_400_000_000, '1d'],
  [2_000_000_000_000_001, '2000000000.000001s'],
])('%d microseconds are %s', (microseconds, text) => {
  expect(durationText(microseconds)).toBe(text);
});

test.each(['x = 5s', 'x >= 100ms', '1s < x <= 5s, reset(x)', 'x < 1s and y > 2min or x = 3h', 'reset(x, y)'])(
  '%s is printed as it is written',
  (text) => {
    const { roles } = protocolOf(`global protocol P(role A, role B) { [@A: ${text}] m() from A to B; }`);
    const [state] = roles[0]!.regions[0]!.states;
    expect(state?.kind === 'action' && timingText(state.transitions[0]!.timing!)).toBe(text);
  },
);
