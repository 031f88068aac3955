import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { joinCluster } from '../../runtime/cluster/index.js';
import { postgres } from '../../runtime/postgres/index.js';
import { serve } from '../compatibility/v6/sizes/program.js';
import { sizesContract } from '../runtime/cluster/sizes-contract.js';
import { cli } from '../support/cli.js';
import { realServices, testName } from './fixtures.js';
import { addresses, sql } from './services.js';

const FOLDER = join(import.meta.dirname, '../compatibility/v6/sizes');

describe('sessions with params on RabbitMQ and PostgreSQL', () => sizesContract(realServices, 600));

test('a session with params that a release stored is listed, drawn and finished', async () => {
  const [schema, url] = [testName(), addresses().postgres];
  await sql(readFileSync(join(FOLDER, 'poll.postgres.sql'), 'utf8').replaceAll('scribble_sizes_v6', schema));
  const sessions = (...args: string[]) => cli(['sessions', ...args, '--postgres', url, '--schema', schema]);
  expect((await sessions()).stdout).toContain('poll-1  Poll (N = 5), started');
  expect(JSON.parse((await sessions('show', 'poll-1', '--json')).stdout).params).toEqual({ N: 5 });
  const chart = await sessions('show', 'poll-1', '--chart', '-', '--file', join(FOLDER, 'Poll.scr'));
  expect(chart).toMatchObject({ status: 0, stdout: expect.stringContaining('Voter[5]') });

  const cluster = await joinCluster({ store: postgres(url, { schema }), lease: 1000 });
  onTestFinished(() => cluster.close());
  serve(cluster);
  const session = (await cluster.session('poll-1'))!;
  session.cue('Chair', 'open');
  expect((await session.done)['Chair']).toBe(3);
});
