import { describe, expect, test } from 'vitest';
import { checkLog, type LogStep } from '../../../monitor/trace/index.js';
import { protocolOf } from '../../support/compile.js';
import { complete, faults, logOf } from './logs.js';

const quote = protocolOf(`protocol Quote(role A, role B) {
  ask(string) from A to B;
  choice at B { price(int) from B to A; } or { none() from B to A; }
}`);
const race = protocolOf('protocol Race(role A, role B, role C) { x() from A to C; y() from B to C; z() from C to A; }');
const pair = protocolOf('protocol Pair(role A, role B) { one() from A to B; two() from A to B; }');

describe('order', () => {
  test.each([
    ['every step', 'start; A>B ask ["tea"]; B<A ask ["tea"]; B>A price [3]; A<B price [3]'],
    ['sends alone', 'A>B ask; B>A none'],
    ['some receives', 'A>B ask; B>A none; A<B none'],
  ])('accepts a log with %s', (_, log) => expect(faults(quote, log, complete)).toEqual([]));

  test.each([
    ['A>B hello', '1 A unexpected-message'],
    ['B>A price [3]', '1 B unexpected-message'],
    ['A>B ask; A>B ask', '2 A unexpected-message'],
    ['A>B ask; B>A none; B>A none', '3 B unexpected-message'],
    ['A>A ask', '1 A unexpected-message'],
    ['A> ask', '1 A unexpected-message'],
    ['A>Z ask', '1 A unexpected-message'],
    ['__proto__>B ask', '1 __proto__ unexpected-message'],
    ['B<A ask', '1 B not-sent'],
    ['A>B ask; B<A other', '2 B not-sent'],
    ['A>B ask; B<A ask; B<A ask', '3 B not-sent'],
    ['A>B ask; B>A none; B<A ask', '3 B unexpected-message'],
    ['A>B ask; B<A ask; B>A none; A<B none; A>B ask', '5 A unexpected-message'],
    ['A>B ask; B<A ask; B>A none; A<B none; A<B none', '5 A not-sent'],
  ])('refuses %s', (log, fault) => expect(faults(quote, log)).toEqual([fault]));

  test('says what was allowed, and where', () => {
    expect(checkLog(quote, logOf('A>B ask #s; B>A cost #s')).violations).toEqual([
      {
        line: 2,
        session: 's',
        role: 'B',
        code: 'unexpected-message',
        message:
          'B sent cost() to A, but the protocol has it send price() to A, or send none() to A (<source>:3, session s)',
      },
    ]);
  });

  test('reports nothing that follows from a first fault of order', () => {
    expect(faults(quote, 'A>B hello; B<A hello; B>A none', complete)).toEqual(['1 A unexpected-message']);
  });

  test.each([
    'B>C y; A>C x; C<A x; C<B y; C>A z',
    'B>C y; A>C x; C<B y; C<A x; C>A z',
    'B>C y; C<B y; A>C x; C<A x; C>A z',
    'B>C y; A>C x; C>A z',
  ])('holds a message that comes early: %s', (log) => expect(faults(race, log, complete)).toEqual([]));

  test('does not let an early message stand for the one before it', () => {
    expect(faults(race, 'B>C y; C<B y; C>A z')).toEqual(['3 C unexpected-message']);
    expect(faults(race, 'B>C y; C<B y; C<B y')).toEqual(['3 C not-sent']);
  });

  test('keeps the order of one channel', () => {
    expect(faults(pair, 'A>B one; A>B two; B<A two; B<A one')).toEqual(['4 B unexpected-message']);
  });

  test('names each unfinished role, but only when asked', () => {
    expect(faults(quote, 'A>B ask')).toEqual([]);
    expect(faults(quote, 'A>B ask', complete)).toEqual(['1 A unfinished', '1 B unfinished']);
    expect(faults(pair, 'start', complete)).toEqual(['1 A unfinished', '1 B unfinished']);
  });

  test('tells an observer of each step', () => {
    const steps: LogStep[] = [];
    checkLog(quote, logOf('A>B ask ["tea"]; B>A none'), { complete: true, onStep: (step) => steps.push(step) });
    expect(steps.map(({ line, role, edge, assumed }) => [line, role, edge.action, edge.label, assumed])).toEqual([
      [1, 'A', 'send', 'ask', false],
      [2, 'B', 'receive', 'ask', true],
      [2, 'B', 'send', 'none', false],
      [2, 'A', 'receive', 'none', true],
    ]);
  });
});

describe('connections and child sessions', () => {
  const visit = protocolOf(`explicit protocol Visit(role C, role S, role T) {
    hello() connect C to S;
    choice at C { bye() from C to S; disconnect C and S; connect C to T; hi() from T to C; }
    or { stay() from C to S; }
  }`);

  test('assumes disconnects, and lets a role that is never called stay away', () => {
    expect(faults(visit, 'C>S hello; S<C hello; C>S bye; C>T; T<C; T>C hi', complete)).toEqual([]);
    expect(faults(visit, 'C>S hello; C>S stay', complete)).toEqual([]);
    expect(faults(visit, 'C>S hello; C>S bye; C>T', complete)).toEqual(['3 C unfinished', '3 T unfinished']);
    expect(faults(visit, 'C>S stay')).toEqual(['1 C unexpected-message']);
  });

  test('checks a child session against its own protocol', () => {
    const parent = protocolOf(`
      protocol Parent(role A, role B) { go() from A to B; do Child(B, new H); done() from B to A; }
      aux protocol Child(role X, role H) { help() from X to H; }`);
    const log = (label: string) => `start Parent #p; A>B go #p; start Child #c; X>H ${label} #c; B>A done #p`;
    expect(checkLog(parent, logOf(log('help')), complete)).toMatchObject({ ok: true, sessions: 2 });
    expect(faults(parent, log('go'))).toEqual(['4 X unexpected-message']);
  });
});

describe('a local protocol', () => {
  const local = protocolOf(`local protocol Quote at A(role A, role B, role C) {
    ask(string) to B;
    choice at B { price(int) from B; } or { none() from B; }
  }`);

  test.each([
    ['A>B ask ["tea"]; A<B price [3]', []],
    ['A>B ask; B<A ask; B>C anything; B>A price [3]; A<B price; C>B more', []],
    ['A>B ask; A<B price ["3"]', ['2 A bad-payload']],
    ['A>B ask; A<B cost', ['2 A unexpected-message']],
    ['A>B ask; A<B none; A<B none', ['3 A unexpected-message']],
    ['A>B ask', ['1 A unfinished']],
  ])('judges %s', (log, expected) => expect(faults(local, log, complete)).toEqual(expected));
});
