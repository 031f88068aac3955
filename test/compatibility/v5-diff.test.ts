import { expect, test } from 'vitest';
import { cli } from '../support/cli.js';

test('diff --json has these fields and verdicts', async () => {
  const { status, stdout } = await cli('diff old.scr new.scr --json', {
    'old.scr': `global protocol P(role A, role B, role W[1..2]) {
      go() from B to W[1..2]; n(int) from A to B; }`,
    'new.scr': `global protocol P(role A, role B, role W[1..1], role C) {
      go() from B to W[1]; hi() from B to C; n(number) from A to B; }`,
  });
  expect(status).toBe(1);
  expect(JSON.parse(stdout)).toMatchObject({
    ok: false,
    roles: [
      { protocol: 'P', role: 'A', verdict: 'compatible' },
      { protocol: 'P', role: 'B', verdict: 'breaks', reason: expect.any(String), run: ['send go() to W[1]'] },
      { protocol: 'P', role: 'W[1]', verdict: 'unchanged' },
      { protocol: 'P', role: 'W[2]', verdict: 'removed' },
      { protocol: 'P', role: 'C', verdict: 'added' },
    ],
  });
});
