import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { cliIn } from '../support/cli.js';
import { outputOf } from '../support/example.js';

it('the committed stubs are up to date', async () => {
  const { scripts } = JSON.parse(readFileSync('package.json', 'utf8'));
  const { status, stderr } = await cliIn(process.cwd(), `${scripts.stubs.split(' -- ')[1]} --check`);
  expect(status, `${stderr}\nRun npm run stubs.`).toBe(0);
});

it('trading makes a deal, stops a violation and recovers from a crash', async () => {
  const [, deal, violation, crash] = (await outputOf('trading')).split(/^\d\. /m);
  expect(deal).toContain('The deal is done at 100.');
  expect(violation).toContain('[unexpected-message]: C tried to send accept() to E');
  expect(violation).not.toContain('C -> E');
  expect(crash).toContain('Reset: A[1], A[2], A[3]. ');
  expect([crash!.match(/A\[1\] ->/g)!.length, crash!.match(/B\[1\] ->/g)!.length]).toEqual([2, 1]);
  expect(crash).toContain('still done at 100.');
});

it('the warehouse reorders in one session when a sale in another empties a shelf', async () => {
  expect((await outputOf('warehouse')).split('\n')).toEqual([
    'The buyer "first" sees 1 in stock, and hears "shipped".',
    'The buyer "stranger" is turned away.',
    'The buyer "second" sees 5 in stock, and hears "shipped".',
    'Orders to the dealer: 1. Tea left: 4.',
  ]);
});
