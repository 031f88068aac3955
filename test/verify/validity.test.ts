import { describe, expect, test } from 'vitest';
import { diagnosticsOf, errorsOf, source } from './check.js';

const FOREVER = 'rec X { tick: A>B; continue X; }';

describe('valid protocols', () => {
  test.each([
    ['a branch that starts with a loop', `choice at A { x: A>B; } or { ${FOREVER} }`],
    [
      'a merge across a loop',
      'rec X { t: A>B; q: A>C; choice at C { x: C>A; e: A>B; continue X; } or { y: C>A; continue X; } }',
    ],
    ['a role that is absent from a loop', 'x: A>B; rec X { choice at A { more: A>C; continue X; } or { stop: A>C; } }'],
    ['a role that does the same in all branches', 'choice at A { x: A>B; n: C>B; } or { y: A>B; n: C>B; }'],
    ['a role told by different peers', 'choice at A { x: A>B; x: A>C; } or { y: A>B; y: B>C; }'],
    [
      'different peers in a loop with an answer',
      'rec X { choice at A { x: A>B; x: A>C; } or { y: A>B; y: B>C; } ok: C>A; continue X; }',
    ],
    ['branches that start alike', 'choice at A { x: A>B; l: B>C; } or { x: A>B; r: B>C; }'],
    ['unrelated roles after an endless loop', `${FOREVER} x: C>D;`],
    ['a statement after a choice with one endless branch', `choice at A { x: A>B; } or { ${FOREVER} } y: A>B;`],
    [
      'two loops in one, which the search must take in turns',
      'rec X { choice at A { x: A>B; n: C>D; } or { n: C>D; x: A>B; } continue X; }',
    ],
    [
      'a loop whose exit a sender picks, since the others do the same in both branches',
      'rec X { t: A>B; t: A>C; choice at B { x: B>C; continue X; } or { x: B>C; } } e: A>B; e: A>C;',
    ],
    [
      'a choice between two loops in which nobody acts',
      'rec X { x: A>B; rec Y { y: A>B; choice at A { continue X; } or { continue Y; } } }',
    ],
    [
      'a sender that goes on alike after either exit',
      'rec X { t: A>B; choice at B { x: B>C; continue X; } or { y: B>C; } } rec Y { t: A>B; continue Y; }',
    ],
    ['branches that only a search can judge', 'choice at A { x: A>B; n: C>D; } or { n: C>D; x: A>B; }'],
  ])('%s', (_, body) => {
    expect(diagnosticsOf(source(body))).toEqual([]);
  });
});

describe('invalid protocols', () => {
  test.each([
    ['unreachable', `${FOREVER} x: A>B;`],
    ['unreachable', 'rec X { x: A>B; continue X; y: C>D; }'],
    ['unreachable', `par { ${FOREVER} } and { x: A>C; } y: A>C;`],
    ['non-tail-recursion', 'rec X { choice at A { x: A>B; continue X; } or { y: A>B; } z: A>B; }'],
    ['mixed-state', 'choice at A { x: A>B; } or { x: A>B; y: A>B; }'],
    ['mixed-state', 'choice at A { x: A>B; x: A>C; } or { y: A>B; }'],
    ['mixed-state', 'choice at A { x: A>B; x: B>C; } or { y: A>B; y: C>B; }'],
    ['uninformed-role', 'choice at A { x: A>B; l: C>D; } or { y: A>B; r: C>D; }'],
    ['uninformed-role', 'choice at A { x: A>B; go: B>C; l: C>D; } or { y: A>B; go: B>C; r: C>D; }'],
    ['uninformed-role', 'go: A>B; choice at A { l: B>C; } or { r: B>C; }'],
    [
      'uninformed-role',
      'rec X { x: A>B; rec Y { y: A>B; choice at B { l: B>C; continue Y; } or { r: B>C; continue X; } } }',
    ],
    [
      'uninformed-role',
      'rec X { t: A>B; choice at B { x: B>A; } or { y: B>A; } rec Y { choice at B { l: B>C; continue Y; } or { m: B>C; continue X; } or { r: B>C; } } } e: A>B;',
    ],
    ['uninformed-role', 'rec X { t: A>B; choice at C { x: C>D; continue X; } or { y: C>D; } } e: A>B;'],
    ['payload-clash', 'choice at A { x(int): A>B; } or { x(string): A>B; }'],
    ['payload-clash', 'choice at A { x: A>B; n(int): B>C; } or { y: A>B; n(string): B>C; }'],
    ['message-clash', 'choice at A { x: A>B; retained n: B>C; } or { y: A>B; n: B>C; }'],
    ['message-clash', 'choice at A { x: A>B; [@C: c < 1] n: B>C; } or { y: A>B; [@C: c < 2] n: B>C; }'],
    ['message-race', 'rec X { choice at A { x: A>B; x: B>C; } or { y: A>B; y: A>C; } continue X; }'],
    ['message-race', 'choice at A { x: A>B; x: A>C; n: B>C; } or { y: A>B; n: B>C; }'],
    ['starvation', `choice at A { ${FOREVER} } or { x: A>B; } y: C>B;`],
    ['starvation', `choice at A { ${FOREVER} } or { x: A>B; } y: A>C;`],
  ])('%s: %s', (code, body) => {
    expect(errorsOf(source(body))).toEqual([code]);
  });

  test('an uninformed role is shown with the choice and a run that goes wrong', () => {
    const body = 'choice at A {\nbuy: A>B;\npick: C>B;\n} or {\nquit: A>B;\nrest: C>B;\n}';
    const [diagnostic, ...others] = diagnosticsOf(source(body));
    expect(others).toEqual([]);
    expect(diagnostic).toMatchObject({
      line: 4,
      message: 'C must act on this choice but is never told which branch was taken',
      help: 'send C a different message in each branch first',
      related: [{ message: "the choice is A's", span: { line: 2 } }, { span: { line: 7 } }],
      run: [
        'A sends buy() to B',
        'B receives buy() from A',
        'C sends rest() to B',
        'reception error: B waits to receive pick() from C, but gets rest() from C',
      ],
    });
  });

  test('a sender that is not told whether its loop goes on is shown in the same way', () => {
    const body = 'rec X {\nitem: A>B;\nchoice at B { more: B>C; continue X; } or { enough: B>C; }\n}\ndone: A>B;';
    expect(diagnosticsOf(source(body))).toMatchObject([
      {
        line: 3,
        message: 'A must act on this choice but is never told which branch was taken',
        help: 'send A a different message in each branch first',
        related: [{ message: "the choice is B's", span: { line: 4 } }, { span: { line: 6 } }],
        run: [
          'A sends item() to B',
          'B receives item() from A',
          'A sends item() to B',
          'B sends enough() to C',
          'reception error: B waits to receive done() from A, but gets item() from A',
        ],
      },
    ]);
  });

  test('a deadlock comes with a shortest run', () => {
    const body = 'choice at A { a: A>B; b: A>B; c: A>B; d: A>C; } or { quit: A>B; }';
    expect(diagnosticsOf(source(body))[0]!.run).toEqual([
      'A sends quit() to B',
      'B receives quit() from A',
      'deadlock: nobody can go on: C waits to receive d() from A',
    ]);
  });

  test('a family is blamed once', () => {
    const text = `protocol P(role M, role W[1..1000]) {
      choice at M { l() from M to W[1]; l() from W[i:1..1000] to M; } or { r() from M to W[1]; r() from W[i:1..1000] to M; } }`;
    expect(diagnosticsOf(text)).toMatchObject([
      { code: 'uninformed-role', message: expect.stringMatching(/^W\[2\] must/) },
    ]);
  });

  test('faults in different places are all reported', () => {
    const body = 'choice at A { x(int): A>B; } or { x(string): A>B; }\nchoice at C { y: C>D; } or { y: C>D; z: C>D; }';
    expect(errorsOf(source(body))).toEqual(['payload-clash', 'mixed-state']);
  });
});

describe('warnings', () => {
  const starves = source('rec X { choice at A { more: A>B; continue X; } or { stop: A>B; done: B>C; } }');

  test('starving under unfair choices is a warning, and an error on request', () => {
    expect(diagnosticsOf(starves)).toMatchObject([{ severity: 'warning', code: 'unfair-starvation' }]);
    expect(errorsOf(starves, { unfair: true })).toEqual(['unfair-starvation']);
  });

  test('an empty branch is ignored', () => {
    expect(diagnosticsOf(source('choice at A { x: A>B; } or { }'))).toMatchObject([
      { severity: 'warning', code: 'empty-branch' },
    ]);
  });
});

describe('connections', () => {
  test.each([
    [[], 'connect A to B; x: B>A; disconnect A and B;'],
    [[], 'rec X { connect A to B; x: B>A; disconnect A and B; continue X; }'],
    [
      [],
      'connect A to B; rec X { choice at A { go: A>B; connect B to C; disconnect B and C; continue X; } or { stop: A>B; } }',
    ],
    [[], 'par { connect A to B; } and { connect A to C; } x: A>B; x: A>C;'],
    [['not-connected'], 'x: A>B;'],
    [['not-connected'], 'connect A to B; disconnect A and B; x: A>B;'],
    [['not-connected'], 'connect A to B; rec X { x: A>B; disconnect A and B; continue X; }'],
    [['already-connected'], 'rec X { connect A to B; continue X; }'],
    [['connection-race'], 'connect A to B; par { disconnect A and B; } and { x: A>B; }'],
    [['not-connected'], 'connect A to B; connect A to C; interruptible { x: A>B; } with { stop() by C; }'],
  ])('%j: %s', (codes, body) => {
    expect(errorsOf(source(body, 'explicit'), { unfair: true })).toEqual(codes);
  });

  test.each([
    [[], 'choice at A { x: A>B; A introduces C; y: C>B; } or { z: A>B; }'],
    [['not-introduced'], 'x: A>C; A introduces C;'],
    [['not-introduced'], 'par { A introduces C; } and { x: B>C; }'],
  ])('%j: %s', (codes, body) => {
    expect(errorsOf(source(body))).toEqual(codes);
  });
});

describe('limits', () => {
  test('a machine that doubles with each statement stops at the limit', () => {
    const either = 'choice at A { l: A>B; l: A>C; } or { r: A>B; r: A>C; }';
    const body = `rec X { choice at A { l: A>B; l: A>C; continue X; } or { r: A>B; r: A>C; continue X; }
      or { last: A>B; l: A>C; ${either.repeat(30)} end: A>C; } }`;
    expect(diagnosticsOf(source(body))).toMatchObject([
      { code: 'limit-exceeded', message: expect.stringContaining('machine of C') },
    ]);
  });

  test('a search that cannot finish is an error', () => {
    const body =
      'rec X { choice at A { x: A>B; n: C>D; } or { n: C>D; x: A>B; } choice at E { l: E>F; l: F>G; } or { r: E>F; r: E>G; } }';
    const pairs = Array.from({ length: 40 }, (_, i) => `role P${i}, role Q${i}`).join(', ');
    const loops = Array.from(
      { length: 40 },
      (_, i) => `rec Y { a() from P${i} to Q${i}; b() from Q${i} to P${i}; continue Y; }`,
    );
    const text = source(body)
      .replace(') {', `, ${pairs}) {`)
      .replace(/}$/, `${loops.join('\n')}}`);
    expect(diagnosticsOf(text).filter(({ severity }) => severity === 'error')).toMatchObject([
      { code: 'limit-exceeded', message: expect.stringContaining('search') },
    ]);
  });
});
