import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { joinCluster } from '../../runtime/cluster/index.js';
import { postgres } from '../../runtime/postgres/index.js';
import { Guest, Hotel } from '../compatibility/v6/races/program.js';
import { Hold } from '../compatibility/v6/races/stubs/Hold.js';
import { testName } from './fixtures.js';
import { addresses, sql } from './services.js';

const DUMP = join(import.meta.dirname, '../compatibility/v6/races/hold.postgres.sql');

test('a race that a release stored times out, and its session ends', async () => {
  const schema = testName();
  await sql(readFileSync(DUMP, 'utf8').replaceAll('scribble_races_v6', schema));
  const cluster = await joinCluster({ store: postgres(addresses().postgres, { schema }), lease: 1000 });
  onTestFinished(() => cluster.close());
  cluster.register(Hold, 'Guest', Guest);
  cluster.register(Hold, 'Hotel', Hotel);
  const session = (await cluster.session('hold-1'))!;
  expect((await session.done)['Guest']).toBe('lapsed');
});
