import { renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cli, cliIn, folderWith, writeFiles } from '../support/cli.js';

const shop = (...answers: string[]) => `global protocol Shop(role Buyer, role Seller) {
  ask() from Buyer to Seller;
  choice at Seller ${answers.map((label) => `{ ${label}() from Seller to Buyer; }`).join(' or ')}
}`;
const files = { 'old.scr': shop('yes', 'no'), 'new.scr': shop('yes', 'no', 'later') };

test('a break is shown with its run, and exits with 1', async () => {
  const { status, stdout } = await cli('diff old.scr new.scr', files);
  expect(stdout.split('\n')).toEqual([
    'Shop, Buyer: breaks',
    '  After this:',
    '    send ask() to Seller',
    '  the old code is not ready to receive later() from Seller',
    'Shop, Seller: changed, and its old code can still play it',
    '',
    'The change breaks 1 role.',
    '',
  ]);
  expect(status).toBe(1);
});

test('--role judges one role, and refuses a name that neither version has', async () => {
  expect(await cli('diff old.scr new.scr --role Seller', files)).toMatchObject({ status: 0 });
  const { status, stderr } = await cli('diff old.scr new.scr --role Seler', files);
  expect([status, stderr]).toEqual([2, expect.stringContaining('`Seller`')]);
});

test('a compiled protocol keeps the schema that it had, and stands for that protocol alone', async () => {
  const order = (...required: string[]) => JSON.stringify({ type: 'object', properties: { id: {} }, required });
  const folder = folderWith({
    'p/Pay.scr': `type <json-schema> "Order" from "./order.json" as Order;
      global protocol Pay(role A, role B) { pay(Order) from A to B; }`,
    'p/Shop.scr': shop('yes'),
    'p/order.json': order(),
  });
  await cliIn(folder, 'compile p --out out');
  writeFiles(folder, { 'p/order.json': order('id') });
  const { stdout } = await cliIn(folder, 'diff out/Pay.protocol.json p --json');
  expect(JSON.parse(stdout).roles).toMatchObject([
    { role: 'A', reason: 'what the old code sends in pay() may be refused: Order may lack `id`' },
    { role: 'B', verdict: 'compatible' },
  ]);
});

test('folders are compared protocol by protocol, subsessions included', async () => {
  const parent = (label: string) => `global protocol Top(role A, role B) { go() from A to B; do Sub(B as X, new Y); }
    aux global protocol Sub(role X, role Y) { ${label}() from X to Y; }`;
  const { stdout } = await cli('diff a b --json', {
    'a/t.scr': parent('m'),
    'a/s.scr': shop('yes'),
    'b/u.scr': parent('n'),
  });
  const lines = JSON.parse(stdout).roles.map((each: Record<string, string>) => `${each.protocol} ${each.verdict}`);
  expect([...new Set(lines)]).toEqual(['Shop breaks', 'Top unchanged', 'Top breaks', 'Sub breaks']);
});

test('a role breaks with one that is delegated to it, or a note says that it could not be compared', async () => {
  const source = (type: string) => `global protocol P(role A, role B) { g(Q@X) from A to B; }
    global protocol Q(role X, role Y) { q(${type}) from X to Y; }`;
  const folder = folderWith({ 'old.scr': source('int'), 'new.scr': source('string') });
  await cliIn(folder, 'compile old.scr --out out');
  const broken = { status: 1, stdout: expect.stringContaining('the code for X in Q breaks'), stderr: '' };
  expect(await cliIn(folder, 'diff old.scr new.scr --protocol P --role B')).toMatchObject(broken);
  expect(await cliIn(folder, 'diff out new.scr --role B')).toMatchObject(broken);
  renameSync(join(folder, 'out/P.protocol.json'), join(folder, 'saved'));
  expect((await cliIn(folder, 'diff saved new.scr')).stderr).toContain('roles of Q are delegated');
});

test.each([
  ['diff empty.scr new.scr', 2, 'empty.scr has no protocol'],
  ['diff Shop.ts new.scr', 2, 'Shop.protocol.json'],
  ['diff gone.scr new.scr', 2, 'gone.scr'],
  ['diff other.json new.scr', 2, 'it has no `format`'],
  ['diff old.scr bad.scr', 1, 'bad.scr has 1 error'],
  ['diff old.scr new.scr --protocol Shp', 2, 'no protocol `Shp`'],
  ['diff two new.scr', 2, 'a.scr and b.scr each have a protocol called Shop'],
])('%s is refused', async (line, status, message) => {
  const more = {
    'empty.scr': '',
    'Shop.ts': 'export {};',
    'other.json': '{}',
    'bad.scr': 'global',
    'two/a.scr': shop('yes'),
    'two/b.scr': shop('no'),
  };
  expect(await cli(line, { ...files, ...more })).toMatchObject({
    status,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
});
