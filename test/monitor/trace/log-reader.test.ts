import fc from 'fast-check';
import { expect, test } from 'vitest';
import { checkLog, TraceChecker } from '../../../monitor/trace/index.js';
import { LONGEST_LINE } from '../../../monitor/trace/lines.js';
import { protocolOf } from '../../support/compile.js';
import { complete } from './logs.js';

const say = protocolOf('protocol Say(role A, role B) { say(string) from A to B; }');
const said = (value: unknown, session: number | string) => ({
  session,
  action: 'send',
  from: 'A',
  to: 'B',
  label: 'say',
  payload: [value],
});
const pretty = (value: unknown) => JSON.stringify(value, undefined, 2);
const faults = (log: string) => checkLog(say, log, complete).violations.map(({ line, code }) => `${line} ${code}`);

const FORMS: Record<string, (entries: object[]) => string> = {
  'an array on one line': (entries) => JSON.stringify(entries),
  'a pretty-printed array': pretty,
  'one with a byte-order mark and CRLF': (entries) => `\ufeff${pretty(entries).replaceAll('\n', '\r\n')}`,
  'an array with a line for each entry': (entries) =>
    `[\n${entries.map((each) => `${JSON.stringify(each)},\n`).join('')}]`,
  'arrays that were joined': (entries) => [[], entries.slice(0, 1), entries.slice(1)].map(pretty).join('\n'),
  'pretty-printed objects': (entries) => entries.map(pretty).join('\n'),
};

test.each(Object.entries(FORMS))('%s gives the entries that were written, however the text is cut', (_, write) => {
  const tricky = fc.string({ unit: fc.constantFrom(...'{}[],"\\\n é') });
  const values = fc.array(fc.oneof(tricky, fc.record({ inner: fc.array(tricky) })), { minLength: 1 });
  const property = fc.property(values, fc.integer({ min: 1, max: 200 }), (payloads, size) => {
    const text = write(payloads.map(said));
    const read: unknown[] = [];
    const checker = new TraceChecker(say, { onEntry: ({ payload }) => read.push(payload![0]) });
    for (let at = 0; at < text.length; at += size) checker.write(text.slice(at, at + size));
    expect(checker.finish().violationCount).toBe(payloads.filter((value) => typeof value !== 'string').length);
    expect(read).toEqual(payloads);
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});

test('a violation is on the line where its entry starts', () => {
  const log = pretty([said('a', 1), said(2, 2)]);
  for (const lineBreak of ['\n', '\r\n', '\r'])
    expect(checkLog(say, log.replaceAll('\n', lineBreak))).toMatchObject({
      violations: [{ line: 12 }],
      lines: 22,
      notes: [],
    });
});

test('entries that share a line are numbered one by one', () => {
  expect(checkLog(say, JSON.stringify([said('a', 1), said('b', 2), said(3, 3)]))).toMatchObject({
    violations: [{ line: 3 }],
    lines: 3,
    notes: [expect.stringContaining('share a line')],
  });
});

const [GOOD, BAD] = [said('a', 1), said(2, 2)].map((entry) => JSON.stringify(entry));

test.each([
  ['an empty array', ' [ ]\n', ['1 unfinished']],
  [
    'items that are no objects',
    `[${GOOD}, 7, "a,]{", ${BAD}]`,
    ['2 malformed-line', '3 malformed-line', '4 bad-payload'],
  ],
  ['a lost quotation mark', `[{\n"action: 1\n},\n${BAD}]`, ['1 malformed-line', '4 bad-payload']],
  ['an array that ends inside an entry', `[${GOOD},\n{"action":`, ['2 malformed-line']],
  ['an array that ends between entries', `[\n${GOOD},\n`, ['2 malformed-line']],
  ['text after the array', `[${GOOD}]\nDone\n`, ['2 malformed-line']],
  ['JSON Lines after a line in brackets', `[INFO] ready\n${BAD}`, ['1 malformed-line', '2 bad-payload']],
  ['JSON Lines after a line that was cut', `{\n${BAD}`, ['1 malformed-line', '2 bad-payload']],
])('reports %s', (_, log, expected) => expect(faults(log)).toEqual(expected));

test('the limit is on an entry, and not on the line of an array', () => {
  const half = 'x'.repeat(LONGEST_LINE / 2);
  expect(faults(JSON.stringify([said(half, 1), said(half + half, 2), said(3, 3)]))).toEqual([
    '2 malformed-line',
    '3 bad-payload',
  ]);
});

test('pretty-printing does not make a session seem idle for longer', () => {
  const long = { ...said('a', 'other'), unused: Array.from({ length: 50_000 }, () => 0) };
  const late = { ...said('changed', 'first'), action: 'receive' };
  const { violations } = checkLog(say, pretty([said('a', 'first'), long, said('a', 'third'), late]));
  expect(violations).toMatchObject([{ session: 'first', code: 'bad-payload' }]);
});
