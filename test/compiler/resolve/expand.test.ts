import { describe, expect, test } from 'vitest';
import { compile } from '../../../compiler/compile.js';
import type { Choice, Parallel, Scope, Try } from '../../../compiler/resolve/global.js';
import { errorCodesOf, errorsOf, globalOf, protocolOf } from '../../support/compile.js';

const family = (body: string) => `const N = 3; protocol P(role M, role W[1..N]) { ${body} }`;
const arrows = (source: string, options = {}) =>
  globalOf(source, options)
    .messages.map(({ from, to }) => `${from}>${to}`.replace(/W\[|]/g, ''))
    .join(' ');

describe('do', () => {
  test('substitutes roles, messages and types by position', () => {
    const { messages } = globalOf(`protocol P(role A, role B) { do Q<m(int), string>(B, A); }
      aux protocol Q<sig M, type T>(role X, role Y) { M from X to Y; n(T) from Y to X; }`);
    expect(messages).toMatchObject([
      { id: 1, from: 'B', label: 'm', payload: [{ type: 'int' }] },
      { id: 2, from: 'A', label: 'n', payload: [{ type: 'string' }] },
    ]);
  });

  test('loops only when the arguments repeat', () => {
    expect(globalOf('protocol P(role A, role B) { m() from A to B; do P(B, A); }').body).toMatchObject([
      { kind: 'rec', id: 1, name: 'P', body: [{ from: 'A' }, { from: 'B' }, { kind: 'continue', target: 1 }] },
    ]);
  });

  test('tells two calls apart, but not two rounds of one call', () => {
    const source = family('m() from M to W[1]; foreach[i:1..N] { do Q(M, W[i]); } do Q(M, W[1]);');
    const { messages } = globalOf(`${source} aux protocol Q(role X, role Y) { q() from X to Y; }`);
    expect(messages.map(({ callSite }) => callSite)).toEqual([undefined, 1, 1, 1, 2]);
  });

  test('gives a family parameter the size of its argument', () => {
    const source =
      family('m() from M to W[1]; do Ring(W[N..2]);') +
      'aux protocol Ring(role R[1..K]) { t() from R[i:1..K] to R[i % K + 1]; }';
    expect(arrows(source)).toBe('M>1 3>2 2>3');
    expect(
      errorCodesOf(family('do Q(M, W);') + 'aux protocol Q(role M, role R[1..2]) { m() from M to R[1..2]; }'),
    ).toEqual(['wrong-arguments']);
  });

  test('with new starts a child, which is compiled as a subprotocol', () => {
    const source = `protocol P(role A, role B) { m() from A to B; do Q(new X, B); }
      aux protocol Q(role X, role Y) { n() from Y to X; do R(X, new V); }
      aux protocol R(role U, role V) { o() from U to V; do Q(U, new Y); }`;
    expect(globalOf(source).body[1]).toMatchObject({ kind: 'spawn', role: 'B', protocol: 'Q', as: 'Y' });
    expect(protocolOf(source).subprotocols.map(({ name }) => name)).toEqual(['Q', 'R']);
    expect(protocolOf(source.replace('o()', 'p()')).hash).not.toBe(protocolOf(source).hash);
  });

  test('a parent is not compiled when its child is invalid', () => {
    const { protocols, ok } = compile(`protocol P(role A, role B) { m() from A to B; do Q(A, new Y); }
      aux protocol Q(role X, role Y) { choice at X { a() from X to Y; } or { a() from X to Y; b() from X to Y; } }`);
    expect({ protocols, ok }).toEqual({ protocols: {}, ok: false });
  });

  test('a parameter of an outermost protocol stands for itself', () => {
    const { messages, types } = globalOf(
      'protocol P<sig M, type T>(role A, role B) { M from A to B; n(T) from B to A; }',
    );
    expect(messages[0]).not.toHaveProperty('payload');
    expect(types).toEqual([{ name: 'T', kind: 'unknown' }]);
  });
});

describe('a family', () => {
  test.each([
    ['m() from M to W[1..N];', 'M>1 M>2 M>3'],
    ['m() from W[N..1] to M;', '3>M 2>M 1>M'],
    ['m() from M to W[1]; m() from W[i:1..N-1] to W[i+1];', 'M>1 1>2 2>3'],
    ['m() from M to W[N]; m() from W[i+1] to W[i:N-1..1];', 'M>3 3>2 2>1'],
    ['foreach[i:1..N] { m() from M to W[(i - 2) % N + 1]; }', 'M>3 M>1 M>2'],
    ['m() from M to W[N / 2], W[2..3];', 'M>1 M>2 M>3'],
  ])('expands %s', (body, expected) => {
    expect(arrows(family(body))).toBe(expected);
  });

  test('takes its size from a parameter, with or without a default', () => {
    expect(arrows(family('m() from M to W[1..N];'), { params: { N: 2 } })).toBe('M>1 M>2');
    const open = 'protocol P(role M, role W[0..K]) { m() from M to W[0..K]; }';
    expect(globalOf(open, { params: { K: 0 } }).roles[1]).toMatchObject({
      name: 'W[0]',
      family: { name: 'W', index: 0 },
    });
    expect(errorCodesOf(open)).toEqual(['missing-parameter']);
  });

  test('repeats the branches that use the index', () => {
    const { body } = globalOf(`protocol P(role M, role W[1..2]) {
      par[i:1..2] { a() from M to W[i]; } and { b() from M to W[1]; }
      choice[i:1..2] at M { go() from M to W[i]; wait() from M to W[3 - i]; } or { stop() from M to W[1..2]; } }`);
    expect((body[0] as Parallel).branches.map(({ lane }) => lane)).toEqual([1, 2, 3]);
    expect((body[1] as Choice).branches.map(([first]) => first)).toMatchObject([
      { to: 'W[1]' },
      { to: 'W[2]' },
      { label: 'stop' },
    ]);
  });

  test.each([
    ['m() from M to W[1..N]; n() from W[i:1..N] to W[i+1];', 'index-out-of-range', 'there is no W[4]'],
    ['m() from M to W[1..N]; n() from W[1] to W[1..N];', 'self-message', 'W[1] cannot send a message to itself'],
    ['m() from M to W[1..2];', 'unused-role', 'W[3] takes no part in P'],
    ['m() from M to W;', 'bad-index', 'W is a family, so it needs an index'],
    ['m() from M to W[j];', 'unknown-name', 'j is neither a constant nor an index'],
    ['m() from M to W[1 / 0];', 'bad-number', 'this divides by zero'],
    ['m() from M to W[1.5];', 'bad-number', '1.5 is not a whole number'],
    ['foreach[i:1..50] { m() from M to W[i]; }', 'index-out-of-range', 'there is no W[4]'],
  ])('refuses %s', (body, code, message) => {
    expect(errorsOf(family(body))).toMatchObject([{ code, message }]);
  });

  test('cannot be sized by a constant that is defined by itself', () => {
    expect(errorCodesOf(family('m() from M to W[1..N];').replace('N = 3', 'N = N + 1'))).toEqual(['bad-number']);
    expect(errorCodesOf(family('m() from M to W[1..N];').replace('N = 3', 'N = K'))).toEqual(['unknown-name']);
  });
});

test('an interrupt goes to every other role of its scope, and is numbered after the body', () => {
  const [, scope] = globalOf(`protocol P(role A, role B, role C, role D) { hi() from A to D;
    interruptible S: { m() from B to A; } with { stop(int), pause() by C; } }`).body as Scope[];
  expect(scope).toMatchObject({ name: 'S', roles: ['A', 'B', 'C'] });
  expect(
    scope!.interrupts.flatMap(({ messages }) => messages.map(({ id, label, to }) => `${id} ${label} ${to}`)),
  ).toEqual(['3 stop A', '4 stop B', '5 pause A', '6 pause B']);
});

test('a loop is a scope whose members may exit', () => {
  const loop = (by: string) =>
    `protocol P(role A, role B, role C) { m() from A to C; loop L(int) among B, A { unreliable m() from A to B; continue L; } exit (bool) ${by}; }`;
  expect(globalOf(loop('')).body[1]).toMatchObject({
    escape: true,
    roles: ['A', 'B'],
    body: [{ kind: 'rec' }],
    interrupts: [{ by: 'A', label: 'exit' }, { by: 'B' }],
  });
  expect(globalOf(loop('by B')).body[1]).toMatchObject({
    interrupts: [{ by: 'B', messages: [{ payload: [{ type: 'boolean' }] }] }],
  });
  expect(errorCodesOf(loop('by C'))).toEqual(['not-a-member']);
});

test('a handler with an index variable stands for one handler for each member', () => {
  const [attempt] = globalOf(`protocol P(robust role M, role W[1..2]) {
    try { m() from M to W[1..2]; } handle (W[i:1..2]) { n() from M to W[3 - i]; } handle (W[2..1]) {} }`).body as Try[];
  expect(attempt!.handlers.map(({ crashed }) => crashed)).toEqual([['W[1]'], ['W[2]'], ['W[1]', 'W[2]']]);
});

describe('a local protocol', () => {
  const GLOBAL = 'global protocol P(role A, role B) { m(x: int) from A to B @{ x > 0 }; n() from B to A; }';

  test('has a machine for its own role only', () => {
    const { roles } = protocolOf(
      'local protocol P at User as U(role B) { m() to B; choice { a() from B; } or { b() from B to U; } }',
    );
    expect(roles.map(({ name, regions }) => [name, regions.length])).toEqual([
      ['User', 1],
      ['B', 0],
    ]);
  });

  test('keeps the assertion and the time of its own end', () => {
    const [message] = globalOf(
      'local protocol P(role A, self B) { m(x: int) from A within [0;1] using c @{ x > 0 }; }',
    ).messages;
    expect(
      Object.keys(message!)
        .filter((key) => /^(sender|receiver)/.test(key))
        .sort(),
    ).toEqual(['receiverAssertion', 'receiverTiming']);
  });

  test('cannot speak for others', () => {
    expect(errorCodesOf('local protocol P at A(role B, role C) { m() from B to C; }')).toEqual(['not-local']);
  });

  test('is checked against a global protocol of its name', () => {
    const local = (body: string) => `local protocol P at B(role A, role B) { m(x: int) from A @{ x > 0 }; ${body} }`;
    expect(Object.keys(compile(GLOBAL + local('n() to A;')).protocols)).toEqual(['P', 'P_B']);
    expect(errorCodesOf(GLOBAL + local('o() to A;'))).toEqual(['local-mismatch']);
    expect(errorCodesOf(local('o() to A;'), { against: [protocolOf(GLOBAL)] })).toEqual(['local-mismatch']);
  });

  test('gets a warning when what it projects is not there', () => {
    expect(compile('local protocol L at A(role B) projects P { m() to B; }').diagnostics).toMatchObject([
      { code: 'unchecked-projection' },
    ]);
  });
});
