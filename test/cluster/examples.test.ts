import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { listSessions } from '../../runtime/cluster/index.js';
import { postgres } from '../../runtime/postgres/index.js';
import { storyOf, withoutRace } from '../examples/shop-story.js';
import { testFolder, testName } from './fixtures.js';
import { addresses, existing } from './services.js';

const root = join(import.meta.dirname, '../..');

async function run(example: string, name: string, ...args: string[]) {
  const options = { cwd: root, env: { ...process.env, SCRIBBLE_PREFIX: name }, timeout: 110_000 };
  const main = join('examples', example, 'main.ts');
  const { stdout, stderr } = await promisify(execFile)(process.execPath, ['--import', 'tsx', main, ...args], options);
  return { lines: stdout.trim().split('\n'), stderr };
}

test('three roles run in three processes, one of them in Python behind the gateway', async () => {
  const queuesOf = (name: string) => ['gateway', 'endpoint'].map((end) => `${name}.endpoint-Pricing.${end}`);
  const name = testName(queuesOf);
  const { lines, stderr } = await run('three-processes', name);
  expect(lines).toEqual([
    '2 × tea: 700 cents',
    '2 × caviar: unavailable',
    'Pricing was stopped by its monitor: assertion-failed',
    '2 × sample: unavailable',
  ]);
  expect(stderr).toMatch(/assertion-failed: Pricing cannot send price\(\) to Shop.*cents = 0 \(Order\.scr:6/);
  expect(await existing(queuesOf(name))).toEqual([]);
});

test.each([
  ['1', ['Counting with W1 and W2', 'W1 is gone', 'Counting with W2', '36 words in 8 of 8 chunks']],
  [
    '2',
    [
      'Counting with W1 and W2',
      'W1 is gone',
      'Counting with W2',
      'W2 is gone',
      'Counting with nobody',
      '15 words in 5 of 8 chunks',
    ],
  ],
])('the streaming job loses %s of its workers to kill -9', async (losses, expected) => {
  const name = testName();
  expect((await run('streaming-cluster', name, losses)).lines).toEqual(expected);
  const store = postgres(addresses().postgres, { schema: name });
  expect(await listSessions(store, { status: 'all' })).toMatchObject([{ status: 'completed' }]);
});

test.each([
  ['SQLite', () => join(testFolder(), 'shop.db')],
  ['PostgreSQL', () => addresses().postgres],
])('the shop tells the same story on %s, and its second run goes on from the first', async (_, placeOf) => {
  const [name, place] = [testName(), placeOf()];
  for (const teapots of [3, 6]) {
    const { lines, stderr } = await run('shop', name, place);
    expect([withoutRace(lines.join('\n')), stderr]).toEqual([storyOf(teapots), '']);
  }
});
