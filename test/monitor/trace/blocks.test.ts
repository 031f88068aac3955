import { describe, expect, test } from 'vitest';
import { protocolOf } from '../../support/compile.js';
import { complete, faults } from './logs.js';

describe('par', () => {
  const farm = protocolOf(`protocol Farm(role M, role W[1..2]) {
    par[i:1..2] { job() from M to W[i]; result() from W[i] to M; thanks() from M to W[i]; }
    stop() from M to W[1..2];
  }`);
  const jobs = 'M>W[2] job; M>W[1] job; W[1]>M result; W[2]>M result';

  test('assumes no receive in a branch that a send does not need', () => {
    const log = `${jobs}; M>W[2] thanks; M<W[1] result; M>W[1] thanks; M>W[1] stop; M>W[2] stop`;
    expect(faults(farm, log, complete)).toEqual([]);
  });

  test('waits for all branches', () => {
    expect(faults(farm, `${jobs}; M>W[2] thanks; M>W[1] stop`)).toEqual(['6 M unexpected-message']);
  });
});

describe('interrupts', () => {
  const feed = protocolOf(`protocol Feed(role U, role A, role C) {
    interruptible { rec L { item() from A to U; copy() from A to C; continue L; } }
    with { stop(int) by U; timeout() by C; }
    bye() from A to U;
  }`);

  test.each([
    ['one line without a receiver', 'A>U item; U> stop [1]; A>U bye'],
    ['a line for each receiver', 'U>A stop [1]; U>C stop [1]; A<U stop [1]; C<U stop; A>U bye; U<A bye'],
    ['data that crosses it', 'U> stop; A>U item; A>C copy; U<A item; A<U stop; A>U bye'],
    ['two at once', 'U> stop; C> timeout; A<C timeout; A<U stop; U<C timeout; A>U bye'],
  ])('accepts %s', (_, log) => expect(faults(feed, log, complete)).toEqual([]));

  test.each([
    ['A> stop', '1 A unexpected-message'],
    ['U>U stop', '1 U unexpected-message'],
    ['A<U stop', '1 A not-sent'],
    ['A>U bye', '1 A unexpected-message'],
    ['U> stop ["x"]; A<U stop; C<U stop', '1 U bad-payload'],
    ['U>A stop; U>A stop', '2 U unexpected-message'],
    ['U> stop; A<U stop; A>U item', '3 A unexpected-message'],
  ])('refuses %s', (log, fault) => expect(faults(feed, log)).toEqual([fault]));

  test('works out from later lines in which pass of a loop a message was sent', () => {
    const again = protocolOf(`protocol Again(role A, role B) {
      rec X {
        interruptible { rec Y { data() from A to B; choice at B { more() from B to A; continue Y; } } } with { stop() by B; }
        continue X;
      }
    }`);
    expect(faults(again, 'B> stop; A>B data; B>A more')).toEqual([]);
    expect(faults(again, 'B> stop; A>B data; A>B data; B>A more')).toEqual([]);
    expect(faults(again, 'B> stop; A>B data; A>B data; A>B data')).toEqual(['4 A unexpected-message']);
  });
});

describe('crash handlers', () => {
  const job = protocolOf(`protocol Job(robust role D, robust role L, role W) {
    try { job() from D to W; result() from W to D; note() from D to L; } handle (W) { failed() from D to L; }
    end() from D to L;
  }`);
  const body = 'D>W job; W>D result; D>L note';

  test.each([
    `${body}; D>L end`,
    `${body}; leave W; leave L; leave D; D>L end`,
    'D>W job; crash W; D>L failed; D>L end',
    'D>W job; W>D result; crash W; switch L W; switch D W; D>L failed; L<D failed; leave L; leave D; D>L end',
    'D>W job; switch D W; D>L failed; D>L end',
    `${body}; crash W; D>L failed; D>L end`,
    `${body}; crash W; D>L end`,
  ])('accepts %s', (log) => expect(faults(job, log, complete)).toEqual([]));

  test.each([
    ['D>W job; D>L failed', '2 D unexpected-message'],
    ['D>W job; crash W; W>D result', '3 W unexpected-message'],
    ['D>W job; W>D result; leave W', '3 W unexpected-message'],
    ['D>W job; leave D', '2 D unexpected-message'],
    ['switch D L', '1 D unexpected-message'],
    [`${body}; leave L; crash W; switch D W`, '6 D unexpected-message'],
    [`${body}; crash W; switch L W; leave D`, '6 D unexpected-message'],
  ])('refuses %s', (log, fault) => expect(faults(job, log)).toEqual([fault]));

  test('counts a crash as unfinished only where the role is needed', () => {
    const plain = protocolOf('protocol P(role A, role B) { m() from A to B; n() from B to A; }');
    expect(faults(plain, 'A>B m; B>A n; crash B', complete)).toEqual([]);
    expect(faults(plain, 'A>B m; crash B', complete)).toEqual(['2 A unfinished', '2 B unfinished']);
  });
});

describe('masked failures', () => {
  const rounds = protocolOf(`protocol Rounds(role A, role B) {
    loop L among A, B { unreliable ping() from A to B; unreliable pong() from B to A; continue L; } exit (int);
  }`);

  test.each([
    'A>B ping; B!A ping; B>A pong; A<B pong; A> exit [1]',
    'B>A pong; B>A pong; A>B ping; B<A ping; B> exit [1]',
    'A>B ping; A>B ping; A>B ping; A>B exit [1]; B>A pong; B>A exit [2]',
  ])('accepts %s', (log) => expect(faults(rounds, log, complete)).toEqual([]));

  test('does not skip for ever', () => {
    expect(faults(rounds, 'A>B pong')).toEqual(['1 A unexpected-message']);
    expect(faults(rounds, 'A>B ping', complete)).toEqual(['1 A unfinished', '1 B unfinished']);
  });

  const vote = protocolOf(`protocol Vote(role A, role B, role C) {
    weak choice at A to B, C { yes() from A to B, C; go() from B to C; } or default { no() from A to B, C; halt() from B to C; }
  }`);

  test('takes a default only after the chooser has crashed', () => {
    expect(faults(vote, 'crash A; B>C halt', complete)).toEqual([]);
    expect(faults(vote, 'A>B yes; crash A; B!A no; C!A no; B>C halt', complete)).toEqual([]);
    expect(faults(vote, 'B>C halt')).toEqual(['1 B unexpected-message']);
    expect(faults(vote, 'A>B yes; A>C yes; B!A yes')).toEqual(['3 B unexpected-message']);
  });
});
