import { expect, test } from 'vitest';
import { cli } from '../support/cli.js';
import { QUOTE, UNFAIR } from './samples.js';

const files = { 'q.scr': QUOTE, 'u.scr': UNFAIR, 'lib/.keep': '' };

test('says nothing of a valid file', async () => {
  expect(await cli('-ip lib:. q.scr', files)).toMatchObject({ status: 0, stdout: '', stderr: '' });
});

test('checks under unfair choices unless told -fair', async () => {
  expect([(await cli('u.scr', files)).status, (await cli('u.scr -fair', files)).status]).toEqual([1, 0]);
});

test('an undeclared message is an error, which it is not for `check`', async () => {
  const bare = { 'b.scr': 'global protocol P(role A, role B) { Hello from A to B; }' };
  expect(await cli('b.scr', bare)).toMatchObject({ status: 1, stderr: expect.stringContaining('undeclared-message') });
  expect((await cli('check b.scr', bare)).status).toBe(0);
});

test('prints projections and machines in the order asked for', async () => {
  const [machine, local] = [
    await cli('fsm q.scr --role B --format dot', files),
    await cli('project q.scr --role A', files),
  ];
  expect((await cli('q.scr -fsm Quote B -project Quote A', files)).stdout).toBe(machine.stdout + local.stdout);
});

test.each([
  ['q.scr -project Quote', '-project needs a protocol and a role'],
  ['q.scr -project Quote A -fsm Quote C', 'Quote has no role `C`'],
  ['q.scr -fsm Other A', 'q.scr has no protocol `Other`'],
  ['q.scr -api Quote A', 'scribble-ts compile'],
  ['-fair', 'name one protocol file'],
])('refuses `%s`', async (line, message) => {
  expect(await cli(line, files)).toMatchObject({ status: 2, stdout: '', stderr: expect.stringContaining(message) });
});
