import { expect, test } from 'vitest';
import { Stopwatch } from '../../../monitor/trace/timestamps.js';

test('dates as toISOString writes them are read to the millisecond, among dates in other forms', () => {
  const stopwatch = new Stopwatch();
  const start = Date.UTC(2024, 1, 28, 23, 58, 59, 7);
  for (let step = 0; step < 200; step++) {
    const text = new Date(start + step * 987).toISOString();
    expect(stopwatch.read(step % 3 === 0 ? text.replace('Z', '+00:00') : text)).toBe(step * 987_000);
  }
  expect(stopwatch.read('2023-02-30T10:00:00.000Z')).toMatchObject({ reason: expect.stringContaining('no such time') });
});
