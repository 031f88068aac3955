import { expect, test } from 'vitest';
import { Recent } from '../../../runtime/durability/detector.js';

test('the oldest names are forgotten first, also after others were deleted', () => {
  const recent = new Recent(2);
  const known = () => [...'abcde'].filter((name) => recent.has(name)).join('');
  for (const name of 'abc') recent.add(name);
  expect(known()).toBe('bc');
  for (const name of 'bc') recent.delete(name);
  for (const name of 'dae') recent.add(name);
  expect(known()).toBe('ae');
});
