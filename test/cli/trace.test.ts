import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { logOf } from '../monitor/trace/logs.js';
import { cli, type Files } from '../support/cli.js';
import { BROKEN, QUOTE } from './samples.js';

const trace = (log: string | Uint8Array, options = '', files: Files = {}) =>
  cli(`trace q.scr log ${options}`, { 'q.scr': QUOTE, log, ...files });

const TWO_FAULTS = logOf('A>B ask ["é"] #s1; B>A price ["é"] #s1; B>A price #s2');

test('passes a good log, from a file or from standard input', async () => {
  const log = logOf('A>B ask; B>A price');
  const passed = { status: 0, stdout: 'ok: 1 session of Quote in 2 lines\n', stderr: '' };
  expect(await trace(log, '--complete')).toMatchObject(passed);
  expect(await cli('trace q.scr - --complete', { 'q.scr': QUOTE }, { stdin: log })).toMatchObject(passed);
});

test('lists violations by line', async () => {
  expect(await trace(TWO_FAULTS)).toMatchObject({
    status: 1,
    stdout: `log:2: bad-payload: B cannot send price() to A: value 1 must be int, and is "é" (q.scr:3, session s1)
log:3: unexpected-message: B sent price() to A, but the protocol has it receive ask() from A (q.scr:2, session s2)
2 violations: 2 sessions of Quote in 3 lines
`,
  });
});

test('prints JSON', async () => {
  expect(JSON.parse((await trace(logOf('A>B ask'), '--json')).stdout)).toEqual({
    ok: true,
    sessions: 1,
    violations: [],
    lines: 1,
    notes: [],
  });
  expect(JSON.parse((await trace(`${TWO_FAULTS}oops\n`, '--json')).stdout)).toMatchObject({
    ok: false,
    sessions: 2,
    violations: [
      { line: 2, session: 's1', role: 'B', code: 'bad-payload' },
      { line: 3, session: 's2', role: 'B', code: 'unexpected-message' },
      { line: 4, code: 'malformed-line' },
    ],
  });
});

test.each([
  ['UTF-8 with a byte-order mark', Buffer.from(`\ufeff${TWO_FAULTS}`)],
  ['UTF-16', Buffer.from(`\ufeff${TWO_FAULTS.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['big-endian UTF-16', Buffer.from(TWO_FAULTS, 'utf16le').swap16()],
  ['Windows-1252', Buffer.from(TWO_FAULTS, 'latin1')],
])('reads %s', async (_, log) => expect((await trace(log)).stdout).toBe((await trace(TWO_FAULTS)).stdout));

describe('a legacy encoding', () => {
  const protocol = (word: string) =>
    `global protocol P(role A, role B) { m(s: string) from A to B @{ s == "${word}" }; }`;
  const around = (text: string, bytes: number[]) =>
    Buffer.from(text.replace('WORD', Buffer.from(bytes).toString('latin1')), 'latin1');
  const log = logOf('A>B m ["WORD"]');
  const STORE = [0xf1, 0xea, 0xeb, 0xe0, 0xe4];

  test.each([
    ['windows-1251', 'склад', STORE],
    // The last byte is a backslash in ASCII.
    ['Shift_JIS', '一覧表', [0x88, 0xea, 0x97, 0x97, 0x95, 0x5c]],
    ['gbk', '订单', [0xb6, 0xa9, 0xb5, 0xa5]],
  ])('%s is read if it is named, and otherwise a note says what to do', async (encoding, word, bytes) => {
    const files = { 'q.scr': protocol(word) };
    expect(await trace(around(log, bytes), `--encoding ${encoding}`, files)).toMatchObject({ status: 0, stderr: '' });
    const { status, stdout, stderr } = await trace(around(log, bytes), '--json', files);
    expect([status, JSON.parse(stdout).notes.at(-1)]).toEqual([1, expect.stringMatching(/not UTF-8.*--encoding/)]);
    expect(stderr).toContain('--encoding');
  });

  test('Windows-1252 needs no note once it is named', async () => {
    const result = await trace(around(log, [0x80, 0xe9]), '--encoding cp1252', { 'q.scr': protocol('€é') });
    expect(result).toMatchObject({ status: 0, stderr: '' });
  });

  test('a wrong or unknown name is reported', async () => {
    expect((await trace(around(log, STORE), '--encoding utf8')).stderr).toContain('could not be read as utf-8');
    expect(await trace('', '--encoding klingon')).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('there is no encoding `klingon`'),
    });
  });

  test('a protocol file in one gets a note, unless only its comments could be wrong', async () => {
    const good = log.replace('WORD', 'склад');
    const { stderr } = await trace(good, '', { 'q.scr': around(protocol('WORD'), STORE) });
    expect(stderr).toMatch(/q\.scr is not UTF-8.*save it as UTF-8/);
    expect((await trace(good, '', { 'q.scr': around(`// WORD\n${protocol('')}`, STORE) })).stderr).toBe('');
  });
});

test('reads a log of many pieces, with characters across their edges', async () => {
  const payload = `["${'€'.repeat(100_000)}"]`;
  expect((await trace(logOf(`A>B ask ${payload}; B<A ask ${payload}`))).status).toBe(0);
});

test('keeps what a log says from steering the terminal', async () => {
  const log = JSON.stringify({ action: 'send', from: 'A', to: 'B', label: '\x1b[2J\nok' });
  expect((await trace(log)).stdout).toContain('A sent \\x1b[2J\\x0aok() to B');
});

test('checks payloads against their schemas', async () => {
  const files = {
    'q.scr':
      'type <json-schema> "Order" from "./o.json" as Order; global protocol P(role A, role B) { m(Order) from A to B; }',
    'o.json': '{ "type": "object", "required": ["id"] }',
  };
  expect((await trace(logOf('A>B m [{"id":1}]'), '', files)).status).toBe(0);
  expect((await trace(logOf('A>B m [{}]'), '', files)).stdout).toMatch(/bad-payload: .*required property 'id'/);
});

test('loads predicates, and says when one is missing', async () => {
  const files = {
    'q.scr': 'global protocol P(role A, role B) { m(n: int) from A to B @{ even(n) }; }',
    'even.mjs': 'export const even = (n) => n % 2 === 0;',
  };
  const log = logOf('A>B m [1]');
  expect(await trace(log, '', files)).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('the predicate even is not given'),
  });
  expect(await trace(log, '--predicates even.mjs', files)).toMatchObject({ status: 1, stderr: '' });
  expect(await trace(log, '--predicates odd.mjs', files)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('cannot load odd.mjs'),
  });
});

test.each([
  ['', 1],
  ['--tolerance 40ms', 1],
  ['--tolerance 0.05', 0],
  ['--tolerance soon', 2],
])('judges time with "%s"', async (options, status) => {
  const files = { 'q.scr': 'global protocol P(role A, role B) { [@A: x <= 1] m() from A to B; }' };
  expect((await trace(logOf('start @0; A>B m @1.05'), options, files)).status).toBe(status);
});

test('needs one valid protocol and a readable log', async () => {
  const two = { 'q.scr': QUOTE + QUOTE.replace('Quote', 'Again') };
  expect(await trace('', '', two)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('--protocol: Quote, Again'),
  });
  expect(await trace('', '--protocol Again', two)).toMatchObject({
    status: 0,
    stderr: 'note: the log has no session of Again\n',
  });
  expect(await trace('', '', { 'q.scr': BROKEN })).toMatchObject({ status: 1, stdout: '' });
  expect(await trace(gzipSync(TWO_FAULTS))).toMatchObject({ status: 2, stderr: expect.stringContaining('compressed') });
  for (const log of ['missing', '.']) {
    expect(await cli(`trace q.scr ${log} --json`, { 'q.scr': QUOTE })).toMatchObject({
      status: 2,
      stdout: '',
      stderr: expect.stringContaining(`error: cannot read ${log}: `),
    });
  }
});

test.each(['', '{"action":"start","protocol":"Other"}'])(
  'a log with no session fails only with --complete (%#)',
  async (log) => {
    expect((await trace(log)).status).toBe(0);
    expect(await trace(log, '--complete')).toMatchObject({
      status: 1,
      stdout: expect.stringContaining('log:1: unfinished: the log has no session of Quote\n'),
    });
  },
);

test.each(['run.jsonl', '-'])('notices that the log %s stands before the protocol', async (log) => {
  expect(await cli(`trace ${log} q.scr`, { 'q.scr': QUOTE, 'run.jsonl': logOf('A>B ask') })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(`scribble-ts trace q.scr ${log}`),
  });
});
