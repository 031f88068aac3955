import { expect, it, onTestFinished, vi } from 'vitest';

it('the crawler indexes each page once, and every crash stays within its pipeline', async () => {
  const log = vi.spyOn(console, 'log').mockImplementation(() => {});
  onTestFinished(() => log.mockRestore());
  await import('../../examples/crawler/main.js');

  const lines = log.mock.calls.flatMap(([text]) => (text as string).split('\n'));
  const resets = lines.filter((line) => line.includes('Reset'));
  expect(resets).toHaveLength(5);
  for (const reset of resets) expect(reset).toMatch(/^ {2}Reset: Downloader\[(\d)\](, Parser\[\1\])?$/);
  // Only the two requests that failed are made again.
  expect(lines).toContain('Indexed 10 pages with 12 requests:');
  expect(new Set(lines.filter((line) => line.includes('Tea shop'))).size).toBe(10);
});
