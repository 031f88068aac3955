import { describe, expect, it } from 'vitest';
import { figureOf } from '../../compiler/emit/pictures/figure.js';
import { format } from '../../compiler/format/index.js';
import { localProtocolText } from '../../compiler/project/local.js';
import { rowOf } from '../../monitor/recovery/table.js';
import { checkLog } from '../../monitor/trace/index.js';
import { cli } from '../support/cli.js';
import { analysed, diagnosticsOf, errorsOf, roleOf, source } from './check.js';

const SALE = `race at S { pay(int): B>S; paid: S>B; paid: S>K; } or { freeze: K>S; frozen: S>B; frozen: S>K; }
  or after 30s { expired: S>B; expired: S>K; }`;

describe('the compiler accepts', () => {
  it.each([
    SALE,
    'race at S { pay: B>S; } or { freeze: K>S; } done: S>B; done: S>K;',
    'race at S { pay: B>S; ok: S>K; ok: K>B; } or after 1s { no: S>K; no: K>B; }',
    'race at S { pay: B>S; } or { freeze: K>S; } par { done: S>B; } and { done: S>K; }',
    'rec l { race at S { stop: S>B; } or after 0s { continue l; } }',
    'race: A>B; after: B>A; race at A { after: B>A; race: A>B; } or after 1s { within: A>B; }',
    'interruptible { race at S { pay: B>S; ok: S>B; } or after 1s { no: S>B; } } with { stop() by B; }',
    'choice at A { par { x: A>B; } and { y: A>C; } } or { z: A>B; z: A>C; }',
    'rec l { choice at A { par { x: A>B; } and { y: A>B; } ok: B>A; continue l; } or { z: A>B; } }',
  ])('%s', (body) => expect(errorsOf(source(body))).toEqual([]));

  it('a race among 300 members of a family', () => {
    const text = `global protocol P(role A, role W[1..300]) {
      race[i:1..300] at A { bid(int) from W[i] to A; } or after 1s {}
      over() from A to W[1..300]; }`;
    expect(roleOf(text, 'W[7]').regions[0]!.states).toHaveLength(3);
  });
});

describe('the compiler refuses', () => {
  it.each([
    ['bad-race', 'race at S { x: B>K; ok: S>B; } or { y: S>B; }'],
    ['bad-race', 'race at S { x: S>B; } or {}'],
    ['bad-race', 'race at S { x: B>S; a: S>B; } or { x: B>S; b: S>B; }'],
    ['bad-race', 'race at S after 1s { a: S>B; } or after 2s { b: S>B; }'],
    ['bad-race', 'race at S { unreliable x: B>S; a: S>B; } or after 2s { b: S>B; }'],
    ['bad-race', 'race at S { x: B>S within 1s; a: S>B; } or after 2s { b: S>B; }'],
    ['bad-race', 'race at S { x(Test@B): B>S; a: S>B; } or after 2s { b: S>B; }'],
    ['untold-contender', 'race at S { x: B>S; } or after 2s { b: S>B; }'],
    ['untold-contender', 'race at S { x: B>S; y: B>S; a: S>B; } or after 2s { b: S>B; }'],
    ['untold-contender', 'race at S { x: B>S; } or after 2s {} a: K>B; b: S>K;'],
    ['untold-contender', 'rec l { race at S { x: B>S; a: S>B; } or after 2s { continue l; } }'],
    ['untold-contender', 'race at S { x: B>S; } or after 2s {} par { a: S>B; } and { b: S>B; }'],
    ['uninformed-role', 'race at S { x: B>S; a: S>B; l: K>S; } or after 2s { b: S>B; r: K>S; }'],
    [
      'unannounced-block',
      'choice at K { l: K>S; race at S { x: B>S; a: S>B; } or { y: S>B; } } or { r: K>S; z: S>B; }',
    ],
    ['unknown-variable', 'race at S { x(n: int): B>S; a: S>B; } or after 2s { b: S>B; c: B>S @{ n > 0 }; }'],
    ['bad-time-constraint', 'race at S { a: S>B; } or after 1s - 2s { b: S>B; }'],
    ['unsupported-combination', 'a: A>B; rec l { par { x: A>B within 1s; } and { y: A>B; } continue l; }'],
    ['unannounced-block', 'choice at A { par { x: A>B; } and { y: B>A; } } or { z: A>B; }'],
    ['unannounced-block', 'choice at A { par { x: A>B; } and { y: A>B; } } or { x: A>B; }'],
    ['unannounced-block', 'choice at A { par { x: A>B within 1s; } and { y: A>B; } } or { z: A>B; }'],
    ['message-race', 'choice at A { par { x: A>B; } and { y: A>B; } } or {  z: A>B; } z: A>B;'],
    ['message-race', 'rec l { choice at A { par { x: A>B; } and { y: A>B; } } or { z: A>B; continue l; } }'],
  ])('with %s: %s', (code, body) => expect(errorsOf(source(body))).toEqual([code]));

  it('a deadline that counts from the end of a try', () => {
    const text = source('try { x: A>B; } handle (B) {} y: A>C within 1s;', '', 'AC');
    expect(diagnosticsOf(text)).toMatchObject([{ code: 'unsupported-combination', message: /end of a `try`/ }]);
  });

  it.each([
    [
      'choice at S { answer: S>B; } or { cancel(int): B>S; }',
      'race at S { answer() from S to B; … } or { cancel(…) from B to S; … }',
    ],
    [
      'choice at B { pay: B>S; } or { freeze: K>S; }',
      'race at S { pay() from B to S; … } or { freeze() from K to S; … }',
    ],
    ['choice at S { pay: B>S; } or after 3s { no: S>B; }', 'only a race can run out of time'],
  ])('%s, and shows the race that was meant', (body, help) => {
    expect(diagnosticsOf(source(body))[0]!.help).toContain(help);
  });
});

it('the arbiter does not check an assertion on a value that a lost opening may have replaced', () => {
  const text = source(
    'a(n: int): B>S; race at S { x(n: int): B>S; y: S>B; } or after 1s { z: S>B; c(m: int): B>S @{ m > n }; }',
  );
  const [sent, taken] = ['B', 'S'].map((role) => JSON.stringify(roleOf(text, role)).includes('assertion'));
  expect([sent, taken]).toEqual([true, false]);
});

describe('the check of time', () => {
  const codes = (body: string) => diagnosticsOf(source(body)).map(({ code }) => code);
  const waits = (limit: string, prompt: string) =>
    `race at S { pay: B>S; [@B: x <= ${limit}] ok: S>B ${prompt}; } or after 30s { [@B: x <= ${limit}] no: S>B ${prompt}; }`;

  it.each([
    [waits('31s', 'within 1s'), []],
    [waits('30s', 'within 1s'), ['infeasible-timing', 'infeasible-timing']],
    [waits('31s', ''), ['unbounded-sender', 'unbounded-sender']],
    ['[@B: x >= 40s] hi: B>K; race at S { pay: B>S; ok: S>B; } or after 30s { no: S>B; }', ['closed-branch']],
    ['[@A: x <= 1s] a: A>B; [@A: x >= 3s] b: A>B within 2s;', ['infeasible-timing']],
    ['a: A>B within 1s; b: A>B within 2s; [@A: y <= 3s] c: A>C;', []],
    ['a: A>B within 1s; b: A>B within 2s; [@A: y < 3s] c: A>C;', ['infeasible-timing']],
  ])('%s', (body, expected) => expect(codes(body)).toEqual(expected));
});

describe('a log', () => {
  const { compiled } = analysed(source(SALE));
  const codesOf = (...lines: string[]) => {
    const log = lines.map((line) => {
      const [time, action, from, label, to] = line.split(' ');
      const payload = label === 'pay' ? [1] : [];
      return JSON.stringify({ time: Number(time), action, ...(label ? { from, label, to, payload } : { to: from }) });
    });
    const start = JSON.stringify({ time: 0, action: 'start' });
    return checkLog(compiled, [start, ...log].join('\n'), { complete: true }).violations.map(
      ({ code, line }) => `${code} ${line}`,
    );
  };

  it('may have openings that lost, before and after the verdict', () => {
    const verdict = ['3 send S paid B', '3 send S paid K'];
    expect(codesOf('1 send K freeze S', '2 send B pay S', ...verdict)).toEqual([]);
    expect(codesOf('2 send B pay S', ...verdict, '4 send K freeze S', '5 receive K freeze S')).toEqual([]);
  });

  it('may not have a verdict for an opening that nobody sent, or a second opening', () => {
    expect(codesOf('1 send K freeze S', '3 send S paid B')).toEqual(['unexpected-message 3']);
    expect(codesOf('1 send K freeze S', '2 send K freeze S')).toEqual(['unexpected-message 3']);
  });

  it('has the first send of an `after` branch too early before its time', () => {
    expect(codesOf('30 send S expired B', '30 send S expired K')).toEqual([]);
    expect(codesOf('29 send S expired B', '30 send S expired K')).toEqual(['too-early 2']);
    expect(codesOf('29 timeout S', '30 send S expired B', '30 send S expired K')).toEqual(['too-early 2']);
  });

  it('may have a contender silent for many rounds, with sends alone', () => {
    const rounds = analysed(
      source('rec l { race at S { bid: B>S; won: S>B; } or after 1s { none: S>B; continue l; } }'),
    );
    const lines = [...Array<string[]>(100).fill(['S', 'none', 'B']), ['B', 'bid', 'S'], ['S', 'won', 'B']];
    const log = lines.map(([from, label, to]) => JSON.stringify({ action: 'send', from, label, to })).join('\n');
    expect(checkLog(rounds.compiled, log, { complete: true }).violations).toEqual([]);
  });

  it('of a local protocol may have an opening that lost', () => {
    const { global, compiled: whole } = analysed(source(`${SALE} bye: K>S;`));
    const local = analysed(
      localProtocolText(
        global,
        whole.roles.find(({ name }) => name === 'S')!,
      ),
    ).compiled;
    const lines = [
      ['B', 'pay', 'S'],
      ['K', 'freeze', 'S'],
      ['S', 'paid', 'B'],
      ['S', 'paid', 'K'],
      ['K', 'bye', 'S'],
    ];
    const log = lines.map(([from, label, to]) => JSON.stringify({ action: 'send', from, label, to })).join('\n');
    expect(checkLog(local, log, { complete: true }).violations).toEqual([]);
  });
});

it('the recovery table has a contender whose opening was lost with the mailbox of the arbiter', () => {
  const { compiled } = analysed(source(SALE));
  expect([...rowOf(compiled, { role: 'S', at: 1 }).resets.keys()]).toEqual(['B', 'K', 'S']);
});

it('a picture shows the openings and the timeout', () => {
  const { arrows } = figureOf(roleOf(source(SALE), 'S'));
  const labels = arrows.filter(({ from }) => from === 0).map(({ lines }) => lines.map(({ text }) => text).join(' '));
  expect(labels).toEqual(['B?pay(int) opening', 'K?freeze() opening', 'after 30s']);
});

it('the formatter lays out a race and its times', () => {
  const text =
    'const T=1s;protocol P(role A,role B){race at A{x()from A to B within(T+1s)*2;}or after(2*T)-1s{y()from A to B within T;}}';
  expect(format(text, 'P.scr').text).toContain(`  race at A {
    x() from A to B within (T + 1s) * 2;
  } or after (2 * T) - 1s {
    y() from A to B within T;
  }`);
});

describe('diff', () => {
  const verdicts = async (old: string, current: string) => {
    const { stdout } = await cli('diff old.scr new.scr --json', { 'old.scr': source(old), 'new.scr': source(current) });
    return (JSON.parse(stdout) as { roles: { verdict: string }[] }).roles.map(({ verdict }) => verdict).join();
  };
  const race = (time: string, more = '') => `race at S { x: B>S; a: S>B; } or after ${time} { b: S>B; } ${more}`;
  const par = (last: string) => `choice at B { par { x: B>S; } and { y: B>S; } } or { ${last} }`;

  it.each([
    [race('1s'), race('2s'), 'unchanged,compatible'],
    [race('1s'), race('1s', 'or { y: B>S; a: S>B; }'), 'compatible,breaks'],
    ['x: B>S; a: S>B;', race('1s'), 'breaks,breaks'],
    [race('1s'), 'x: B>S; a: S>B;', 'breaks,compatible'],
    [
      'choice at S { b: S>B; } or { c: S>B; }',
      'race at S { b: S>B; } or { c: S>B; } or { x: B>S; a: S>B; }',
      'compatible,breaks',
    ],
    ['a: S>B within 1s;', 'a: S>B within 2s;', 'unchanged,compatible'],
    ['a: S>B within 2s;', 'a: S>B within 1s;', 'unchanged,breaks'],
    ['choice at B { z: B>S; } or { w: B>S; }', `${par('z: B>S;')} or { w: B>S; }`, 'compatible,breaks'],
    [par('z: B>S;'), par('z: B>S;').replace('y: B>S;', 'y: B>S; v: B>S;'), 'breaks,breaks'],
  ])('from %s to %s', async (old, current, expected) => expect(await verdicts(old, current)).toBe(expected));
});
