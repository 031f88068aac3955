import { expect, it, onTestFinished, vi } from 'vitest';

// It runs on the real clock, so only what holds on a machine of any speed is checked: order, and lower bounds.
it('the deadlines example paces its readings, and gives up on the write', async () => {
  const log = vi.spyOn(console, 'log').mockImplementation(() => {});
  onTestFinished(() => log.mockRestore());
  await import('../../examples/deadlines/main.js');

  const lines = log.mock.calls.map(([line]) => /^ *(\d+) ms {2}(.*)/.exec(line)!);
  const timeOf = (text: string) => Number(lines.find((line) => line[2]!.startsWith(text))![1]);
  expect(timeOf('Collector reads 20.5')).toBeGreaterThanOrEqual(100);
  expect(timeOf('Collector reads 21.1')).toBeGreaterThanOrEqual(300);
  expect(timeOf('Sensor gives up, as its clock "waiting" ran out')).toBeGreaterThanOrEqual(550);
  expect(lines.at(-1)![2]).toBe('Collector abandons its write');
});
