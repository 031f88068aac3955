import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cli, cliIn } from '../support/cli.js';

const MESSY = 'protocol P(role Ä,role B){m()from Ä to B;}';
const TIDY = 'protocol P(role Ä, role B) {\n  m() from Ä to B;\n}\n';

test('rewrites the files that need it, and names them', async () => {
  const { folder, ...result } = await cli('fmt .', { 'a.scr': MESSY, 'b.scr': TIDY });
  expect(result).toEqual({ status: 0, stdout: 'a.scr\n', stderr: '' });
  expect(readFileSync(join(folder, 'a.scr'), 'utf8')).toBe(TIDY);
  expect(readdirSync(folder)).toEqual(['a.scr', 'b.scr']);
  expect(await cliIn(folder, 'fmt . --check')).toMatchObject({ status: 0, stdout: '' });
});

test('--check fails and changes nothing', async () => {
  const { folder, ...result } = await cli('fmt a.scr --check', { 'a.scr': MESSY });
  expect(result).toMatchObject({ status: 1, stdout: 'a.scr\n', stderr: expect.stringContaining('1 file to format') });
  expect(readFileSync(join(folder, 'a.scr'), 'utf8')).toBe(MESSY);
});

test('a file with a syntax error is left alone, and the others are still formatted', async () => {
  const { folder, ...result } = await cli('fmt a.scr b.scr', { 'a.scr': `${MESSY}}`, 'b.scr': MESSY });
  expect(result).toMatchObject({
    status: 1,
    stdout: 'b.scr\n',
    stderr: expect.stringContaining('error[syntax-error]'),
  });
  expect(readFileSync(join(folder, 'a.scr'), 'utf8')).toBe(`${MESSY}}`);
});

test('a missing file is wrong usage', async () => {
  expect(await cli('fmt none.scr b.scr', { 'b.scr': MESSY })).toMatchObject({ status: 2, stdout: 'b.scr\n' });
});

test.each([
  ['latin1', ''],
  ['utf16le', '\ufeff'],
] as const)('a file in %s keeps its encoding', async (encoding, mark) => {
  const { folder } = await cli('fmt a.scr', { 'a.scr': Buffer.from(mark + MESSY, encoding) });
  expect(readFileSync(join(folder, 'a.scr'), encoding)).toBe(mark + TIDY);
});
