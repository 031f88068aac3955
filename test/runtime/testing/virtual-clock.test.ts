import fc from 'fast-check';
import { expect, it } from 'vitest';
import { createSystem } from '../../../runtime/index.js';
import { VirtualClock } from '../../../runtime/testing/index.js';
import { protocolOf } from '../../support/compile.js';

it('fires timers in order of time, then in the order in which they were set, and never a cancelled one', async () => {
  const timers = fc.array(fc.record({ time: fc.nat(9), cancelled: fc.boolean() }), { maxLength: 40, size: 'max' });
  const property = fc.asyncProperty(timers, async (list) => {
    const clock = new VirtualClock();
    const fired: number[][] = [];
    const cancels = list.map(({ time }, index) => clock.at(time, () => fired.push([clock.now(), index])));
    for (const [index, { cancelled }] of list.entries()) if (cancelled) cancels[index]!();
    await clock.advance(9);
    for (const cancel of cancels) cancel();
    const kept = list.flatMap(({ time, cancelled }, index) => (cancelled ? [] : [[time, index]]));
    expect(fired).toEqual(kept.sort(([a], [b]) => a! - b!));
    expect(clock.pending).toBe(0);
  });
  await fc.assert(property, { seed: 1, numRuns: 50 });
});

it('stops where it is told to', async () => {
  const clock = new VirtualClock();
  clock.at(0.301, () => {});
  await clock.advance(0.1);
  await clock.advance(0.2);
  expect([clock.now(), clock.pending]).toEqual([0.3, 1]);
});

it('never jumps to the end of time', async () => {
  const clock = new VirtualClock();
  const never = new Promise<void>((resolve) => clock.at(Infinity, resolve));
  await expect(clock.until(never)).rejects.toThrow('No timer is left');
});

it.each([-1, NaN, Infinity])('does not advance by %d', async (milliseconds) => {
  await expect(new VirtualClock().advance(milliseconds)).rejects.toThrow('finite number of milliseconds');
});

it('stands still while a role replays many effects', async () => {
  const clock = new VirtualClock();
  const times: number[] = [];
  const session = createSystem({ clock }).start(protocolOf('protocol Count(role A, role B) { n() from A to B; }'), {
    async A(me) {
      for (let count = 0; count < 100; count++) await me.effect('count', () => count);
      if (times.push(clock.now()) === 1) throw new Error('A lost count.');
      await me.send('B', 'n');
    },
    B: (me) => me.sleep(5).then(() => me.receive()),
  });
  await clock.until(session.done);
  expect(times).toEqual([0, 0]);
});
