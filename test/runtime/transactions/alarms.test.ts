import { expect, test } from 'vitest';
import { Alarms } from '../../../runtime/actors/transactions/alarms.js';

function setUp(now: number) {
  const timers = new Map<number, () => void>();
  const at = (time: number, callback: () => void) => (timers.set(time, callback), () => void timers.delete(time));
  return { timers, alarms: new Alarms({ now: () => now, at, tolerance: 0 }), fired: [] as string[] };
}

test('alarms that are due at about the same time share a timer, and none is early', () => {
  const { timers, alarms, fired } = setUp(103);
  for (const delay of [10, 17, 18]) alarms.after(delay, () => fired.push(`${delay}`));
  expect([...timers.keys()]).toEqual([120, 130]);
  timers.get(120)!();
  expect(fired).toEqual(['10', '17']);
});

test('the timer goes with its last alarm, and one alarm can cancel the next', () => {
  const { timers, alarms, fired } = setUp(0);
  for (const cancel of [alarms.after(5, () => {}), alarms.after(6, () => {})]) {
    expect(timers.size).toBe(1);
    cancel();
  }
  expect(timers.size).toBe(0);
  alarms.after(5, () => (fired.push('first'), cancelSecond()));
  const cancelSecond = alarms.after(5, () => fired.push('second'));
  timers.get(10)!();
  expect(fired).toEqual(['first']);
});
