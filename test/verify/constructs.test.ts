import { describe, expect, test } from 'vitest';
import { diagnosticsOf, errorsOf, source } from './check.js';

const STREAM = 'rec Y { item: A>B; continue Y; }';

describe('par and interrupts', () => {
  test.each([
    [[], 'par { x: A>B; } and { y: A>B; } z: B>A;'],
    [[], 'par { x: A>B; } and { x: A>C; }'],
    [[], `interruptible { ${STREAM} } with { stop() by B; } sum: A>B;`],
    [
      [],
      `interruptible { rec X { interruptible { ${STREAM} } with { pause() by B; } go: B>A; continue X; } } with { stop() by C; }`,
    ],
    [['parallel-clash'], 'par { x: A>B; } and { x: A>B; }'],
    [
      ['parallel-clash'],
      'par { interruptible { x: A>B; } with { stop() by A; } } and { interruptible { y: A>C; } with { stop() by A; } }',
    ],
    [['continue-out-of-block'], 'rec X { par { x: A>B; continue X; } and { y: A>B; } }'],
    [['continue-out-of-block'], 'rec X { interruptible { x: A>B; continue X; } with { stop() by B; } }'],
    [[], 'choice at A { par { x: A>B; } and { y: A>B; } } or { z: A>B; }'],
    [
      ['unannounced-block'],
      'choice at A { x: A>B; interruptible { y: A>B; } with { stop() by C; } } or { z: A>B; z: A>C; }',
    ],
    [['message-clash'], 'choice at A { x: A>B; par { n: C>B; } and { o: A>B; } } or { y: A>B; n: C>B; }'],
    [
      ['message-race'],
      'rec X { par { choice at A { x: A>B; x: B>C; } or { y: A>B; y: A>C; } } and { z: D>C; } continue X; }',
    ],
    [['scope-spin'], 'rec X { interruptible { x: A>B; } with { stop() by C; } continue X; }'],
    [['interrupt-clash'], 'interruptible { stop: A>B; } with { stop() by A; }'],
    [['interrupt-clash'], 'interruptible { interruptible { x: A>B; } with { stop() by A; } } with { stop() by A; }'],
    [['mixed-state'], `interruptible { choice at A { ${STREAM} } or { done: A>B; } } with { stop() by C; }`],
    [['unsupported-combination'], 'interruptible { x: A>B; A introduces C; } with { stop() by A; }'],
    [
      ['unsupported-combination'],
      'interruptible { choice at A { x: A>B; n: C>D; } or { n: C>D; x: A>B; } } with { stop() by A; }',
    ],
  ])('%j: %s', (codes, body) => {
    expect(errorsOf(source(body))).toEqual(expect.arrayContaining(codes));
    expect(errorsOf(source(body)).length > 0).toBe(codes.length > 0);
  });
});

describe('subsessions', () => {
  const fib = (body: string) => `global protocol Fib(role P, role C) { n(int) from P to C;
    choice at C { leaf() from C to P; } or { split() from C to P; ${body} } }`;

  test('two branches may start the same protocol if they do nothing else', () => {
    expect(errorsOf(fib('par { do Fib(C, new L); } and { do Fib(C, new R); }'))).toEqual([]);
    expect(errorsOf(fib('par { do Fib(C, new L); l() from C to P; } and { do Fib(C, new R); }'))).toEqual([
      'parallel-clash',
    ]);
  });
});

describe('crash handlers', () => {
  const WORK = 'job: D>A; job: D>B; out: A>D; out: B>D;';
  const SINGLES = 'handle (A) { rest: D>B; } handle (B) { rest: D>A; }';
  const IDLE = 'rec X { continue X; }';
  const codes = (body: string) => errorsOf(source(body, '', 'DE'));

  test.each([
    [[], `try { ${WORK} } ${SINGLES} handle (A, B) { }`],
    [[], `try { try { ${WORK} } handle (A) { rest: D>B; } } handle (B) { } handle (A, B) { }`],
    [[], 'try { rec X { job: D>A; continue X; } } handle (A) { } done: D>E;'],
    [[], `try { job: D>A; ${IDLE} } handle (A) { }`],
    [[], `try { ${WORK} } handle (A) { ${IDLE} } handle (B) { } handle (A, B) { }`],
    [[], `try { job: D>A; } handle (A) { interruptible { x: D>E; ${IDLE} } with { stop() by D; } }`],
    [['deadlock'], `try { job: D>A; } handle (A) { ${IDLE} }`],
    [['deadlock'], `try { ${WORK} } ${SINGLES} handle (A, B) { x: D>E; ${IDLE} }`],
    [['missing-handler'], `try { ${WORK} } ${SINGLES}`],
    [['crashed-role-acts'], 'try { job: D>A; } handle (A) { sorry: D>A; }'],
    [['shadowed-handler'], `try { try { ${WORK} } handle (B) { } handle (A, B) { } } handle (A) { }`],
    [['unprotected-role'], `try { ${WORK} } handle (A) { }`],
    [['unprotected-role'], 'try { job: D>A; } handle (A) { } bye: D>A;'],
    [['unprotected-role'], 'job: D>A;'],
    [['misplaced-try'], 'rec X { try { job: D>A; } handle (A) { } continue X; }'],
    [['misplaced-try'], 'par { try { job: D>A; } handle (A) { } } and { x: D>E; }'],
    [['duplicate-handler'], 'try { job: D>A; } handle (A) { } handle (A) { }'],
    [['robust-role-handled'], 'try { job: D>E; } handle (D) { }'],
    [['mixed-failure-models'], 'try { unreliable job: D>A; } handle (A) { }'],
  ])('%j: %s', (expected, body) => {
    expect(codes(body)).toEqual(expected);
  });

  test('every missing handler is named', () => {
    const body = 'try { x: D>A; x: D>B; x: D>C; } handle (A) { } handle (B) { } handle (C) { } handle (A, C) { }';
    expect(diagnosticsOf(source(body, '', 'D'))[0]!.message).toContain('(A, B), (B, C) or (A, B, C)');
  });

  test('a block inside a try gets a warning', () => {
    const body = 'try { par { x: D>A; } and { y: D>A; } } handle (A) { }';
    expect(diagnosticsOf(source(body, '', 'D'))).toMatchObject([{ severity: 'warning', code: 'unproved-combination' }]);
  });
});

describe('masked failures', () => {
  const loop = (body: string) => `loop Z(int) among A, B { ${body} } exit (int);`;
  const weak = (first: string, second: string) => `weak choice at A to B, C { ${first} } or default { ${second} }`;

  test.each([
    [[], `${loop('unreliable x: A>B; continue Z;')} done: A>B;`],
    [[], loop('unreliable x: A>B; loop Y(int) among A, B { unreliable y: B>A; continue Y; } exit (int); continue Z;')],
    [[], weak('yes() from A to B, C; x: B>C;', 'no() from A to B, C;')],
    [['reliable-in-loop'], loop('x: A>B; continue Z;')],
    [['reliable-in-loop'], loop('choice at A { unreliable x: A>B; } or { unreliable y: A>B; } continue Z;')],
    [['continue-out-of-block'], `rec X { ${loop('unreliable x: A>B; continue X;')} }`],
    [['loop-falls-through'], loop('unreliable x: A>B;')],
    [['not-a-member'], loop('unreliable x: A>C; unreliable x: A>B; continue Z;')],
    [['unreliable-choice'], 'choice at A { unreliable x: A>B; } or { y: A>B; }'],
    [['payload-clash'], 'unreliable x(int): A>B; unreliable x(string): B>A;'],
    [['unsupported-combination'], 'retained unreliable x: A>B;'],
    [['bad-weak-choice'], weak('yes() from A to B;', 'no() from A to B, C;')],
    [['bad-weak-choice'], weak('no() from A to B, C;', 'no() from A to B, C;')],
    [['bad-weak-choice'], weak('yes: A>B; sure: A>C;', 'no() from A to B, C;')],
  ])('%j: %s', (codes, body) => {
    expect(errorsOf(source(body))).toEqual(codes);
  });
});
