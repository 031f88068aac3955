import { describe, expect, test } from 'vitest';
import { checkLog } from '../../../monitor/trace/index.js';
import { protocolOf } from '../../support/compile.js';
import { complete, faults, logOf } from './logs.js';

describe('payloads', () => {
  const offer = protocolOf(`protocol Offer(role A, role B) {
    ask(limit: int) from A to B;
    price(amount: int) from B to A @{ amount <= limit && fair(amount) };
  }`);
  const predicates = new Map([['fair', (amount: number) => amount !== 13]]);

  test.each([
    ['A>B ask [1.5]; B<A ask [1.5]', ['1 A bad-payload']],
    ['A>B ask []', ['1 A bad-payload']],
    ['A>B ask; B<A ask ["x"]', ['2 B bad-payload']],
    ['A>B ask [1]; B<A ask [2]', ['2 B bad-payload']],
    ['A>B ask [20]; B>A price [21]; A<B price [21]', ['2 B assertion-failed']],
    ['A>B ask [20]; B>A price [13]', ['2 B assertion-failed']],
    ['A>B ask [20,1]; B>A price [null]', ['1 A bad-payload', '2 B bad-payload']],
    ['A>B ask [20]; B>A price [12]', []],
  ])('judges %s', (log, expected) => expect(faults(offer, log, { predicates })).toEqual(expected));

  test.each([
    ['A>B ask [20]; B>A price [12]', 'the predicate fair is not given'],
    ['A>B ask; B>A price [12]', 'the log leaves out a payload that it needs'],
    ['A>B ask [20]; B>A price', 'the log leaves out a payload that it needs'],
  ])('says why it cannot check the assertion in %s', (log, reason) => {
    const notes = [`the assertion on price() was not checked where ${reason}`];
    expect(checkLog(offer, logOf(log), complete)).toMatchObject({ ok: true, notes });
  });

  test('fails an assertion that is false whatever a missing predicate says', () => {
    expect(faults(offer, 'A>B ask [20]; B>A price [21]')).toEqual(['2 B assertion-failed']);
  });

  test('reads bytes and endpoints', () => {
    const give = protocolOf(
      `
      protocol Give(role A, role B) { m(b: bytes) from A to B @{ size(b) == 2 }; n(Game@P) from A to B; }
      protocol Game(role P, role Q) { move() from P to Q; }`,
      { protocol: 'Give' },
    );
    const bytes = '[{"$bytes":"AQI="}]';
    expect(faults(give, `A>B m ${bytes}; B<A m ${bytes}; A>B n [{"$endpoint":"Game@P"}]`)).toEqual([]);
    expect(faults(give, `A>B m ${bytes}; B<A m [{"$bytes":"AQM="}]`)).toEqual(['2 B bad-payload']);
    expect(faults(give, 'A>B m [{"$bytes":"AQ=="}]')).toEqual(['1 A assertion-failed']);
    expect(faults(give, 'A>B m [{"$bytes":"*"}]; A>B n [{"$endpoint":"Game@Q"}]')).toEqual([
      '1 A bad-payload',
      '2 A bad-payload',
    ]);
  });

  test('compares values of any depth, whatever the order of their keys', () => {
    const any = protocolOf('protocol Any(role A, role B) { m(Thing) from A to B; }');
    expect(faults(any, 'A>B m [{"a":1,"b":[2]}]; B<A m [{"b":[2],"a":1}]')).toEqual([]);
    expect(faults(any, 'A>B m [{"a":1,"b":[2]}]; B<A m [{"b":[3],"a":1}]')).toEqual(['2 B bad-payload']);
    const deep = logOf('A>B m ["deep"]; B<A m ["deep"]').replaceAll('"deep"', '['.repeat(50_000) + ']'.repeat(50_000));
    expect(checkLog(any, deep).ok).toBe(true);
  });
});

describe('time', () => {
  const reply = protocolOf(`protocol Reply(role A, role B) {
    [@A: x <= 2] [@B: y <= 3, reset(y)] ask() from A to B;
    [@B: 1 <= y <= 2] [@A: x <= 5] answer() from B to A;
  }`);

  test.each([
    ['start @100; A>B ask @102; B<A ask @102.5; B>A answer @103.5; A<B answer @105', []],
    ['start @100; A>B ask @102.000001; B>A answer @104', ['2 A too-late']],
    ['A>B ask @100; B<A ask @100.5; B>A answer @101.4', ['3 B too-early']],
    ['A>B ask @0; B<A ask @0; B>A answer @1; A<B answer @5.1', ['4 A too-late']],
    ['A>B ask @0; B<A ask @0.1; B>A answer @2.1', []],
    ['A>B ask; B>A answer', []],
  ])('judges %s', (log, expected) => expect(faults(reply, log, complete)).toEqual(expected));

  test('lets an assumed receive happen at any time that its window allows', () => {
    for (const time of [1, 3, 5]) expect(faults(reply, `A>B ask @0; B>A answer @${time}`, complete)).toEqual([]);
    expect(faults(reply, 'A>B ask @0; B>A answer @0.9')).toEqual(['2 B too-early']);
    expect(faults(reply, 'A>B ask @0; B>A answer @5.1')).toEqual(['2 B too-late']);
  });

  test('blames the line of a message that was sent after its receiver had to have it', () => {
    const timeout = protocolOf('protocol Timeout(role A, role B) { [@B: y < 1] m() from A to B; n() from B to A; }');
    expect(faults(timeout, 'start @0; A>B m @2; B>A n @3')).toEqual(['2 B too-late']);
  });

  test('allows the tolerance', () => {
    expect(faults(reply, 'start @0; A>B ask @2.05', { tolerance: 0.05 })).toEqual([]);
    expect(faults(reply, 'start @0; A>B ask @2.06', { tolerance: 0.05 })).toEqual(['2 A too-late']);
  });

  const dated = (start: string, ask: string) =>
    checkLog(reply, logOf('start @T1; A>B ask @T2').replace('"T1"', start).replace('"T2"', ask)).violations;

  test.each([
    ['"2024-12-31T23:59:59Z"', '"2025-01-01T00:00:01Z"', '"2025-01-01T00:00:01.000001Z"'],
    ['"2024-03-01 10:00:00"', '"2024-03-01 10:00:02"', '"2024-03-01 10:00:02,5"'],
    ['"2024-03-01T10:00Z"', '"2024-03-01T11:30:02+01:30"', '"2024-03-01T05:00:03-05"'],
    ['"2024-03-01"', '"2024-03-01T00:00:02"', '"2024-03-01T00:00:03"'],
    ['1700000000.1', '"1700000002.1"', '1700000002.2'],
  ])('counts from %s', (start, onTime, late) => {
    expect(dated(start, onTime)).toEqual([]);
    expect(dated(start, late)).toMatchObject([{ code: 'too-late' }]);
  });

  test.each([
    ['"2024-03-01T10:00:00Z"', '"2024-03-01T10:00:01"', /ambiguous: it is a date without a zone/],
    ['"2024-03-01T10:00:00Z"', '1', /ambiguous: it is a number of seconds/],
    ['0', '"01/02/2024 10:00"', /ambiguous: either the day or the month/],
    ['0', '"1,500"', /ambiguous: the comma/],
    ['0', '"2024-03-01 10:00:00 CST"', /ambiguous: zones share/],
    ['0', '1700000000000', /milliseconds/],
    ['0', '"2024-02-30T10:00:00Z"', /no such time/],
    ['0', 'true', /must be a number of seconds or an ISO date/],
  ])('refuses %s and then %s', (start, ask, message) => {
    expect(dated(start, ask)).toMatchObject([
      { line: 2, code: 'malformed-line', message: expect.stringMatching(message) },
    ]);
  });

  test('only remarks on bad times where there are no clocks', () => {
    const untimed = protocolOf('protocol P(role A, role B) { m() from A to B; }');
    expect(checkLog(untimed, logOf('A>B m @noon'))).toMatchObject({
      ok: true,
      notes: [expect.stringContaining('has no clocks, but on line 1 the time "noon" is neither')],
    });
  });
});
