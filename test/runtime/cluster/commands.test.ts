import { expect, test } from 'vitest';
import { cli } from '../../support/cli.js';

const files = { 'q.scr': 'global protocol Quote(role Buyer, role Seller) { ask() from Buyer to Seller; }' };

test.each([
  ['sessions', 'no store is given'],
  ['sessions --postgres mysql://me:hunter2@127.0.0.1', 'must be a URL that starts with postgres://'],
  ['sessions --postgres postgres://me:hunter2@127.0.0.1 --schema a;b', 'The schema must be'],
  ['monitor q.scr --role Seller', 'no broker is given'],
  ['monitor q.scr --role Sellr', 'Quote has no role `Sellr`'],
  ['monitor q.scr --role Seller --amqp me:hunter2@127.0.0.1', 'must be a URL that starts with amqp://'],
  ['monitor q.scr --role Seller --amqp amqp://me:hunter2@127.0.0.1 --endpoint a.b', 'The name of an endpoint must be'],
])('`%s` is wrong usage', async (line, message) => {
  const { status, stdout, stderr } = await cli(line, files);
  expect({ status, stdout }).toEqual({ status: 2, stdout: '' });
  expect(stderr).toContain(message);
  expect(stderr).not.toContain('hunter2');
});
