import { chmodSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { expect, onTestFinished, test, vi } from 'vitest';
import { writeAtomically } from '../../cli/files.js';
import { run } from '../../cli/run.js';
import { Terminal } from '../../cli/terminal.js';
import { cli, cliIn, folderWith } from '../support/cli.js';
import { BROKEN, QUOTE } from './samples.js';

test.each([
  ['', 'name a command'],
  ['chek q.scr', 'there is no command `chek`\n  = help: did you mean `check`?'],
  ['check', 'not enough non-option arguments'],
  ['check q.scr --jsno', 'unknown argument: jsno'],
  ['check q.scr --runtime-param N', 'unknown argument: runtime-param'],
  ['check q.scr --param N', '--param takes a name and a whole number'],
  ['check q.scr -I', 'not enough arguments following: I'],
  ['check q.scr -I nowhere --json', 'the import path nowhere is not a folder'],
  ['project q.scr --role A --role B', '--role is given more than once'],
  ['project q.scr q.scr', 'unknown argument: q.scr'],
  ['project missing.scr', 'cannot read missing.scr: there is no such file'],
  ['project .', 'cannot read .: it is a folder'],
  ['fsm q.scr --format png', 'invalid values'],
])('`%s` is wrong usage', async (line, message) => {
  expect(await cli(line, { 'q.scr': QUOTE })).toMatchObject({
    status: 2,
    stdout: '',
    stderr: expect.stringContaining(`error: ${message}`),
  });
});

test('help and the version are results', async () => {
  expect(await cli('--help')).toMatchObject({
    status: 0,
    stderr: '',
    stdout: expect.stringContaining('trace <file> <log>'),
  });
  expect((await cli('check --help')).stdout).toContain('--wait-free');
  expect((await cli('help check')).stdout).toContain('--wait-free');
  expect((await cli('--version')).stdout).toMatch(/^\d+\.\d+\.\d+\n$/);
});

test('a shell can complete commands and their options', async () => {
  expect((await cli('completion')).stdout).toContain('scribble-ts --get-yargs-completions');
  expect((await cli('--get-yargs-completions scribble-ts tr')).stdout).toMatch(/^trace/m);
  expect((await cli('--get-yargs-completions scribble-ts trace --')).stdout).toMatch(/^--tolerance/m);
});

test.each([
  [{ isTTY: true }, true],
  [{ isTTY: false }, false],
  [{ isTTY: true, env: { NO_COLOR: '1' } }, false],
  [{ isTTY: true, env: { TERM: 'dumb' } }, false],
  [{ isTTY: false, env: { FORCE_COLOR: '1' } }, true],
])('with %j, colour is %s', async (surroundings, coloured) => {
  const { stdout, stderr } = await cli('check b.scr', { 'b.scr': BROKEN }, surroundings);
  expect([stdout.includes('\x1b[3'), stderr.includes('\x1b[1;31m')]).toEqual([coloured, coloured]);
});

test('a fault of ours has a status of its own, and a stack', async () => {
  let stderr = '';
  const stdout = {
    write() {
      throw new TypeError('oops');
    },
  };
  const streams = { stdin: Readable.from([]), stdout, stderr: { write: (text: string) => (stderr += text) }, env: {} };
  expect(await run(['--version'], streams)).toBe(70);
  expect(stderr).toMatch(/scribble-ts has a bug[^]*TypeError: oops\n +at /);
});

test.each([
  [true, '\r\x1b[Kone\r\x1b[Kdone\n'],
  [false, 'done\n'],
])('progress is drawn now and then, on a terminal only (%s)', (isTTY, expected) => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  let screen = '';
  const output = { isTTY, write: (text: string) => (screen += text) };
  const terminal = new Terminal({ stdin: Readable.from([]), stdout: output, stderr: output, env: {} });
  terminal.progress(() => 'too soon');
  vi.advanceTimersByTime(300);
  terminal.progress(() => 'one');
  terminal.progress(() => 'too soon');
  terminal.print('done');
  expect(screen).toBe(expected);
});

test('writing a file keeps its links and permissions, and leaves no draft', () => {
  const folder = folderWith({ real: 'old' });
  const [real, link] = [join(folder, 'real'), join(folder, 'link')];
  chmodSync(real, 0o640);
  symlinkSync(real, link);
  writeAtomically(link, 'new');
  expect([readFileSync(real, 'utf8'), statSync(real).mode & 0o777, lstatSync(link).isSymbolicLink()]).toEqual([
    'new',
    0o640,
    true,
  ]);
  expect(readdirSync(folder)).toEqual(['link', 'real']);
  expect(() => writeAtomically(folder, '')).toThrow(`cannot write ${folder}: it is a folder`);
});

test.each(['a b.scr', '1.0', 'true', 'init', 'completion', 'help', '"a.scr"', 'a=b', ''])(
  'check takes the word %j alike with and without an option',
  async (word) => {
    const files = { 'a.scr': 'protocol P(role A, role B) { m() from A to B; }' };
    const { folder, ...bare } = await cli(['check', 'a.scr', word], files);
    expect(await cliIn(folder, ['check', '--no-json', 'a.scr', word])).toEqual({ ...bare, folder });
  },
);
