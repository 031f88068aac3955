import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { folderWith } from '../../support/cli.js';
import { attempt, ROOT, sh } from '../projects.js';

const auction = (opening: string, comment = '') => `${comment}
global protocol Auction(role Seller, role Bidder) {
  open(x: int) from Seller to Bidder @{ ${opening} };
  bid(y: int) from Bidder to Seller @{ y > x && y < 10 };
}`;
const ALLOW = '// scribble-ts-allow unproved-assertion';

test('the packed command reports each verdict, and exits', async () => {
  const files = {
    'sound.scr': auction('x < 9'),
    'stuck.scr': auction('x < 10', ALLOW),
    'unknown.scr': auction('isSmall(x)'),
    'allowed.scr': auction('isSmall(x)', ALLOW),
  };
  const folder = folderWith(files);
  await sh(folder, 'tar', '-xzf', inject('tarball'));
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  const line = ['package/dist/cli/main.js', 'check', '--prove', '--json', ...Object.keys(files)];
  const { status, stdout, stderr } = await attempt(folder, 'node', ...line);

  const none = { proved: 0, refuted: 0, unknown: 0, allowed: 0 };
  const stuck = { severity: 'error', code: 'stuck-sender', line: 4, run: ['Seller sends open(x = 9) to Bidder'] };
  const unknown = { severity: 'warning', code: 'unproved-assertion', message: expect.stringContaining('isSmall') };
  expect({ status, stderr }).toEqual({ status: 1, stderr: '' });
  expect(JSON.parse(stdout).files).toMatchObject([
    { ok: true, diagnostics: [], proof: { ...none, proved: 2 } },
    { ok: false, diagnostics: [stuck], proof: { ...none, proved: 1, refuted: 1 } },
    { ok: false, diagnostics: [unknown, unknown], proof: { ...none, unknown: 2 } },
    { ok: true, diagnostics: [], proof: { ...none, allowed: 2 } },
  ]);
});
