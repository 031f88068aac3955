import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { checkLog, TraceChecker, type LogViolation } from '../../../monitor/trace/index.js';
import { LONGEST_LINE } from '../../../monitor/trace/lines.js';
import { SessionTable } from '../../../monitor/trace/session-table.js';
import type { Session } from '../../../monitor/trace/session.js';
import { protocolOf } from '../../support/compile.js';
import { complete, faults, logOf } from './logs.js';

const ping = protocolOf('protocol Ping(role A, role B) { ping(int) from A to B; pong() from B to A; }');
const times = (count: number, lines: (index: number) => string) =>
  Array.from({ length: count }, (_, i) => lines(i)).join(';');

describe('sessions', () => {
  test('are followed apart', () => {
    const result = checkLog(ping, logOf('A>B ping #a; A>B ping #b; B>A pong #c; B>A pong #a'), complete);
    expect(result.sessions).toBe(3);
    expect(result.violations.map(({ session, code }) => `${session} ${code}`)).toEqual([
      'c unexpected-message',
      'b unfinished',
      'b unfinished',
    ]);
  });

  test('of another size are told how to set it', () => {
    const farm = protocolOf('protocol Farm(role A, role W[1..2]) { job() from A to W[1..2]; }');
    const { violations } = checkLog(farm, JSON.stringify({ action: 'send', from: 'A', to: 'W[3]', label: 'job' }));
    expect(violations).toMatchObject([{ message: expect.stringMatching(/no role W\[3\].* 2 members .*--param/) }]);
  });

  test('of other protocols are passed over', () => {
    const result = checkLog(ping, logOf('start Other #o; X>Y z #o; start Ping #p; A>B ping #p; X>Y z #o'));
    expect(result).toMatchObject({ ok: true, sessions: 1, notes: ['sessions of Other were passed over'] });
  });

  test('may follow one another under one name', () => {
    const run = 'start; A>B ping; B>A pong';
    expect(checkLog(ping, logOf(`${run}; ${run}`), complete)).toMatchObject({ ok: true, sessions: 2 });
    expect(faults(ping, `start; A>B ping; ${run}`, complete)).toEqual(['2 A unfinished', '2 B unfinished']);
  });

  test('may be started by each of their processes', () => {
    const log = logOf('start #s; A>B ping #s; start #s; B>A pong #s');
    expect(checkLog(ping, log, complete)).toMatchObject({ ok: true, sessions: 1 });
  });

  test('are freed when assumptions end them, and still refuse another send', () => {
    const steps: string[] = [];
    const checker = new TraceChecker(ping, { complete: true, onStep: ({ session }) => steps.push(session) });
    const log = times(1_000, (index) => `A>B ping #${index}; B>A pong #${index}`);
    checker.write(logOf(log));
    expect(steps.filter((session) => session === '0')).toHaveLength(4);
    expect(faults(ping, `${log}; A<B pong #0; A>B ping #1`, complete)).toEqual(['2002 A unexpected-message']);
  });

  test('stay open for as long as they are unfinished', () => {
    const others = times(1_000, (index) => `A>B ping #${index}; B>A pong #${index}`);
    expect(faults(ping, `A>B ping #slow; ${others}; B>A pong [1] #slow`)).toEqual(['2002 B bad-payload']);
  });

  test('keep no more than a backlog for a role that only receives', () => {
    const stream = protocolOf('protocol Stream(role A, role B) { rec L { data(int) from A to B; continue L; } }');
    const sends = times(5_000, (index) => `A>B data [${index}]`);
    let assumed = 0;
    checkLog(stream, logOf(sends), { onStep: (step) => (assumed += Number(step.assumed)) });
    expect(assumed).toBeGreaterThanOrEqual(3_000);
    const receives = times(5_001, (index) => `B<A data [${index}]`);
    expect(faults(stream, `${sends}; ${receives}`)).toEqual(['10001 B not-sent']);
  });

  test('that were freed are forgotten in the end, unlike open ones', () => {
    const table = new SessionTable(2);
    const open = { id: 'open', isFreed: false } as Session;
    table.add(open);
    for (const id of 'abcdefghij') {
      table.free(id, undefined, 'closed');
      table.get('a');
    }
    expect(['open', 'a', 'b', 'j'].map((id) => table.get(id))).toEqual([open, 'closed', undefined, 'closed']);
  });
});

describe('lines', () => {
  const good = logOf('A>B ping [1]; B>A pong [2]');

  test.each([
    ['{"action":', /not JSON/],
    ['[]', /not a JSON object/],
    ['null', /not a JSON object/],
    ['{}', /"action" must be/],
    ['{"action":"sent"}', /and is "sent"/],
    ['{"action":"send","to":"B","label":"ping"}', /"from" must be/],
    ['{"action":"receive","from":"A","label":"ping"}', /"to" must be/],
    ['{"action":"send","from":"A","to":"B","label":{}}', /"label" must be/],
    ['{"action":"send","from":"A","to":"B","label":"ping","payload":1}', /"payload" must be an array/],
    ['{"action":"start","session":{}}', /"session" must be/],
    ['{"action":"switch","to":"A"}', /"crashed" must be/],
  ])('reports %s by its number, and goes on', (line, message) => {
    const { violations } = checkLog(ping, `\n${line}\n${logOf('B>A pong #s')}`);
    expect(violations).toMatchObject([
      { line: 2, code: 'malformed-line', message: expect.stringMatching(message) },
      { line: 3 },
    ]);
  });

  test.each([
    ['CRLF', good.replaceAll('\n', '\r\n')],
    ['CR', good.replaceAll('\n', '\r')],
    ['no final line break', good.trimEnd()],
    ['blank lines', `${good} \t\n\n`],
    ['no-break spaces', good.replaceAll(':', ':\u00a0')],
    ['a byte-order mark on each line', good.replaceAll('{', '\ufeff{')],
  ])('are the same with %s, however the text is cut', (_, text) => {
    const violations: LogViolation[] = [];
    const checker = new TraceChecker(ping, { onViolation: (violation) => violations.push(violation) });
    for (const character of text) checker.write(character);
    checker.finish();
    expect(violations).toEqual(checkLog(ping, text).violations);
    expect(violations).toMatchObject([{ line: 2, code: 'bad-payload' }]);
  });

  test('may have numbers for sessions and labels, and names in either Unicode form', () => {
    const http = protocolOf('protocol Http(role Café, role B) { 200() from Café to B; prêt() from Café to B; }');
    const line = (label: unknown) =>
      `${JSON.stringify({ session: 7, action: 'send', from: 'Café', to: 'B', label })}\n`;
    expect(checkLog(http, (line(200) + line('prêt')).normalize('NFD'), complete).violations).toEqual([]);
  });

  test('have a limit', () => {
    const { violations } = checkLog(ping, `${' '.repeat(LONGEST_LINE + 1)}\n${good}`);
    expect(violations).toMatchObject([
      { line: 1, message: expect.stringContaining('limit of 8 million') },
      { line: 3 },
    ]);
  });

  test('of any kind give a verdict and never an exception', () => {
    const mixed = protocolOf(`protocol Mixed(robust role A, role B) {
      try {
        [@A: x < 5, reset(x)] m(n: int) from A to B @{ n > 0 };
        interruptible { par { p() from A to B; } and { q(bytes) from B to A; } } with { stop() by B; }
      } handle (B) {}
    }`);
    const seed = logOf(
      'start Mixed @0; A>B m [1] @1; B<A m [1] @2; A>B p; B>A q [{"$bytes":"AA=="}]; B> stop; A<B stop; A!B q; crash B; switch A B; leave A',
    );
    const tokens: string[] = seed.match(/"[^"]*"|[^"]/g)!;
    const odd = [...new Set(tokens), 'null', '""', '[]', '{}', '-1e999', '"__proto__"', '\r', '\0', '"2024-01-01"', ''];
    const edits = fc.array(fc.tuple(fc.nat(tokens.length - 1), fc.constantFrom(...odd)), { maxLength: 4 });
    fc.assert(
      fc.property(edits, fc.array(fc.tuple(fc.nat(10), fc.nat(10)), { maxLength: 3 }), (replacements, copies) => {
        const edited = replacements.reduce((all, [index, token]) => all.with(index, token), tokens);
        const lines = edited.join('').split('\n');
        for (const [from, to] of copies) lines.splice(to, 0, lines[from] ?? '');
        const result = checkLog(mixed, lines.join('\n'), complete);
        expect(result.violations.filter(({ line }) => line < 1 || line > result.lines)).toEqual([]);
      }),
      { seed: 9, numRuns: 1_000 },
    );
  });
});
