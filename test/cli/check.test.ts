import { expect, test } from 'vitest';
import { cli } from '../support/cli.js';
import { BROKEN, FARM, QUOTE, UNFAIR } from './samples.js';

const files = { 'q.scr': QUOTE, 'b.scr': BROKEN, 'u.scr': UNFAIR, 'f.scr': FARM };

test('gives each file a verdict, and explains on standard error', async () => {
  const { status, stdout, stderr } = await cli('check q.scr b.scr u.scr', files);
  expect([status, stdout]).toEqual([1, 'q.scr: ok\nb.scr: 1 error\nu.scr: ok, 1 warning\n']);
  expect(stderr).toMatch(/^error\[[a-z-]+\]: .*\n +┌─ b\.scr:2:17\n/);
});

test('prints JSON in the order of the arguments, and judges the others beside an unreadable file', async () => {
  const { status, stdout, stderr } = await cli('check q.scr missing.scr b.scr --json', files);
  expect([status, stderr]).toEqual([2, '']);
  expect(JSON.parse(stdout)).toMatchObject({
    files: [
      { path: 'q.scr', ok: true, diagnostics: [], protocols: ['Quote'] },
      { path: 'missing.scr', ok: false, diagnostics: [{ code: 'unreadable-file' }] },
      { path: 'b.scr', ok: false, diagnostics: [{ severity: 'error', file: 'b.scr', line: 2, column: 17 }] },
    ],
  });
});

test('looks through folders, but not hidden ones or node_modules', async () => {
  const tree = {
    'p/z.scr': QUOTE,
    'p/a b/c.nuscr': QUOTE,
    'p/.old/b.scr': BROKEN,
    'p/node_modules/b.scr': BROKEN,
    'e/x.txt': '',
  };
  expect(await cli('check p', tree)).toMatchObject({ status: 0, stdout: 'p/a b/c.nuscr: ok\np/z.scr: ok\n' });
  expect(await cli('check e', tree)).toMatchObject({ status: 2, stderr: expect.stringContaining('no protocols in e') });
});

test('finds imports on each import path', async () => {
  const tree = {
    'Main.scr': 'module Main; import lib.Parts; global protocol P(role A, role B) { do lib.Parts.Hi(A, B); }',
    'two/lib/Parts.scr': 'module lib.Parts; aux global protocol Hi(role A, role B) { hi() from A to B; }',
    'one/.keep': '',
  };
  expect((await cli('check -I one --import-path two Main.scr', tree)).status).toBe(0);
  expect((await cli('check Main.scr', tree)).status).toBe(1);
});

test('is stricter with --unfair and --wait-free', async () => {
  const waits = { 'w.scr': 'global protocol W(role A, role B) { [@A: x <= 2] [@B: y <= 3] m() from A to B; }' };
  expect((await cli('check u.scr --unfair', files)).status).toBe(1);
  expect((await cli('check w.scr', waits)).status).toBe(0);
  expect(await cli('check w.scr --wait-free', waits)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('not-wait-free'),
  });
});

test('remarks on a --param that no file has, and refuses a --protocol that none has', async () => {
  expect(await cli('check q.scr f.scr --param N=3 --param n=3', files)).toMatchObject({
    status: 0,
    stderr: 'note: --param n has no effect, because no protocol uses n\n',
  });
  expect(await cli('check q.scr --protocol Quot', files)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('`Quote`?'),
  });
});

test('annotates for GitHub, with paths from the root of the repository', async () => {
  const { stdout } = await cli('check --github a,b.scr', { 'a,b.scr': BROKEN }, { env: { GITHUB_WORKSPACE: '..' } });
  expect(stdout).toMatch(
    /^::error file=scribble-ts-\w+\/a%2Cb\.scr,line=2,col=17,endColumn=17,title=[a-z-]+::.*%0Ahelp: .*\na,b\.scr: 1 error\n$/,
  );
});

test.each([
  ['Quote at A(role A, role B) { ask(string) to B; price(int) from B; }', 0],
  ['Mine at A(role A, role B) projects Quote { ask(string) to B; price(int) from B; }', 0],
  ['Quote at A(role A, role B) { ask(string) to B; }', 1],
  ['Other at A(role A, role B) { ask(string) to B; price(int) from B; }', 1],
])('checks the local protocol %s against a global one', async (local, status) => {
  const result = await cli('check l.scr --against q.scr', { ...files, 'l.scr': `local protocol ${local}` });
  expect([result.status, result.stderr.includes('local-mismatch')]).toEqual([status, status === 1]);
});
